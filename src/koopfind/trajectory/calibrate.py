"""Estimate from a fit what the user is not asked for: the noise, the model error, the step."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from koopfind.trajectory.shooting import Fit, Noise

KAPPAS = (1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
MODEL_ERROR_COST = 4.0  # of any κ but the least, since the equation may well be exact


def evidence(fit: Fit) -> float:
    """The fit's score with the prior of its noise, by which any two fits can be compared."""
    return fit.score + _noise_penalty(fit.guess.noise)


def calibrate(fit: Fit) -> Fit:
    """Alternate between the noise and the fit until κ settles."""
    for _ in range(4):
        noise = _likeliest_kappa(fit)
        settled = noise.kappa == fit.guess.noise.kappa
        if len(noise.levels) > 1:
            noise = _likeliest_levels(fit.under(noise))
        # A stricter κ is approached in stages, each of which starts close to its answer.
        noise = replace(noise, kappa=max(noise.kappa, fit.guess.noise.kappa / 30))
        fit = resolved(fit.shooting.refit(fit.under(noise).stepped()) or fit)
        if settled:
            break
    return fit


def resolved(fit: Fit) -> Fit:
    """The fit with enough steps that no term can earn its place by mending the integrator."""
    shooting = fit.shooting
    for _ in range(3):
        guess = fit.guess
        x, xi = guess.states[shooting.start], shooting.coefficients(guess.beta)
        error = shooting.flow.advance(x, shooting.dt, xi, 2 * guess.steps) - fit.advanced.states
        chi2 = np.sum(fit.whitener.whiten(error.reshape(-1, 1)) ** 2) / min(
            fit.linear.variance, 1e-2
        )
        # The error of a fourth-order method falls as steps⁴, and its square as steps⁸.
        factor = np.clip(np.nan_to_num(chi2 / 0.1, nan=np.inf) ** (1 / 8), 0.5, 4)
        steps = min(shooting.max_steps, int(np.ceil(guess.steps * factor)))
        if steps == guess.steps or (chi2 < 0.5 and steps > 0.7 * guess.steps):
            break
        fit = shooting.refit(replace(guess, steps=steps)) or fit
    return fit


def _noise_penalty(noise: Noise) -> float:
    """Equal relative noise is likeliest, but the tails are wide enough for any ratio."""
    logs = np.log(noise.levels)
    spread = 2 * np.sum(np.log1p((2 * (logs - logs.mean())) ** 2))
    return float(spread) + MODEL_ERROR_COST * (noise.kappa > KAPPAS[0])


def _predicted(fit: Fit, noise: Noise) -> float:
    try:
        return fit.under(noise).solution.score + _noise_penalty(noise)
    except np.linalg.LinAlgError:
        return np.inf


def _likeliest_kappa(fit: Fit) -> Noise:
    options = (replace(fit.guess.noise, kappa=kappa) for kappa in KAPPAS)
    return min(options, key=lambda noise: _predicted(fit, noise))


def _likeliest_levels(fit: Fit) -> Noise:
    def noise(logs: np.ndarray) -> Noise:
        logs = np.append(0.0, logs)
        return replace(fit.guess.noise, levels=np.exp(logs - logs.min()))

    start = np.log(fit.guess.noise.levels[1:] / fit.guess.noise.levels[0])
    best = minimize(
        lambda logs: min(_predicted(fit, noise(logs)), 1e100),
        start,
        method="L-BFGS-B",
        bounds=[(-7, 7)] * len(start),
        options={"maxiter": 6, "eps": 1e-4, "gtol": 1.0},
    )
    return noise(best.x)

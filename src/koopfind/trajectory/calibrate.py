"""Estimate from a fit what the user is not asked for: the noise, the model error, the step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from koopfind.trajectory.noise import KAPPAS, Noise
from koopfind.trajectory.shooting import Fit


def evidence(fit: Fit) -> float:
    """The fit's score with the prior of its noise, by which any two fits can be compared."""
    return fit.score + fit.guess.noise.penalty


def calibrate(fit: Fit) -> Fit:
    """Alternate between the noise and the fit until κ settles."""
    for _ in range(4):
        noise = _likeliest(fit, "kappa", KAPPAS)
        settled = noise.kappa == fit.guess.noise.kappa
        if len(fit.shooting.patterns) > 1:
            noise = _likeliest(fit.under(noise), "pattern", range(len(fit.shooting.patterns)))
        if len(noise.levels) > 1:
            noise = _likeliest_levels(fit.under(noise))
        # A stricter κ is approached in stages, each of which starts close to its answer.
        noise = replace(noise, kappa=max(noise.kappa, fit.guess.noise.kappa / 30))
        fit = resolved(fit.shooting.refit(replace(fit.guess, noise=noise)) or fit)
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
        variance = min(fit.linear.variance, 1e-2)  # A poor fit is no excuse for a poor integrator.
        chi2 = np.sum(fit.whitener.whiten(error.reshape(-1, 1)) ** 2) / variance
        # The error of a fourth-order method falls as steps⁴, and its square as steps⁸.
        factor = np.clip(np.nan_to_num(chi2 / 0.1, nan=np.inf) ** (1 / 8), 0.5, 4)
        steps = min(shooting.max_steps, int(np.ceil(guess.steps * factor)))
        steps = max(steps, shooting.stable_steps(guess))
        if steps == guess.steps or (chi2 < 0.5 and steps > 0.7 * guess.steps):
            break
        fit = shooting.refit(replace(guess, steps=steps)) or fit
    return fit


def _predicted(fit: Fit, noise: Noise) -> float:
    try:
        return fit.under(noise).solution.score + noise.penalty
    except np.linalg.LinAlgError:
        return np.inf


def _likeliest(fit: Fit, name: str, values: Sequence[Any]) -> Noise:
    options = (replace(fit.guess.noise, **{name: value}) for value in values)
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


def independence(fit: Fit) -> float:
    """The share of the residuals that are independent, judged by their autocorrelation.

    Real data departs from any equation in smooth ways. Counted as independent evidence, those
    departures would each earn a small term.
    """
    residuals = fit.linear.residual.reshape(len(fit.shooting.dt), -1)
    lags = np.arange(1, min(len(residuals) // 4, 50) + 1)
    power = np.abs(np.fft.rfft(residuals, 2 * len(residuals), axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)
    squares = np.mean((covariance[lags] / (covariance[0] + 1e-300)) ** 2, axis=1)
    by_chance = 2 / len(residuals)  # twice what white noise gives on average
    return 1 / (1 + 2 * max(0.0, float(np.sum(squares - by_chance))))

"""Fields with known equations, simulated without koopfind's own solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.fft import fftn, ifftn
from scipy.integrate import solve_ivp

from koopfind.arrays import Array


@dataclass(frozen=True)
class FieldCase:
    truth: Mapping[str, Any]  # the coefficients of each equation, by term
    fields: dict[str, Array]
    t: Array
    x: tuple[Array, ...]
    inputs: tuple[str, ...] = ()
    order: int = 1

    def noisy(self, level: float, seed: int) -> dict[str, Array]:
        rng = np.random.default_rng(seed)
        return {name: rng.normal(u, level * u.std()) for name, u in self.fields.items()}


class Box:
    """A periodic domain that is as long in every direction."""

    def __init__(self, length: float, *shape: int) -> None:
        self.axes = tuple(np.linspace(-length / 2, length / 2, n, endpoint=False) for n in shape)
        self.mesh = np.meshgrid(*self.axes, indexing="ij")
        each = [2j * np.pi * np.fft.fftfreq(n, length / n) for n in shape]
        self.ik = dict(zip("xy", np.meshgrid(*each, indexing="ij"), strict=False))
        self.square: Any = sum(ik**2 for ik in self.ik.values())

    def d(self, u: Array, letters: str) -> Array:
        return ifftn(fftn(u) * np.prod([self.ik[k] for k in letters], axis=0)).real

    def laplace(self, u: Array) -> Array:
        return ifftn(fftn(u) * self.square).real

    def random(self, seed: int, scale: float) -> Array:
        """A smooth field of unit spread."""
        white = np.random.default_rng(seed).normal(size=self.square.shape)
        u = ifftn(fftn(white) * np.exp(self.square * scale**2)).real
        return (u - u.mean()) / u.std()


def evolve(rate: Callable[..., Any], start: list[Any], t: Array) -> Array:
    """Variable × time × space."""
    shape = np.shape(start)

    def flat(_: float, y: Array) -> Array:
        return np.ravel(rate(*y.reshape(shape)))

    y = solve_ivp(flat, t[[0, -1]], np.ravel(start), t_eval=t, rtol=1e-6, atol=1e-8).y
    return np.moveaxis(y.reshape(*shape, -1), -1, 1)


def diffusion(u: str, rate: float) -> dict[str, float]:
    return {f"{u}_xx": rate, f"{u}_yy": rate}


def lambda_omega() -> FieldCase:
    """The spiral of Rudy et al. 2017."""
    box, t = Box(20, 128, 128), np.linspace(0, 9.9, 100)
    z = box.mesh[0] + 1j * box.mesh[1]
    start = np.tanh(abs(z)) * np.exp(1j * (np.angle(z) - abs(z)))

    def rate(u: Array, v: Array) -> list[Array]:
        a = u * u + v * v
        return [0.1 * box.laplace(u) + u - a * (u - v), 0.1 * box.laplace(v) + v - a * (u + v)]

    u, v = evolve(rate, [start.real, start.imag], t)
    truth = {
        "u": {"u": 1, "u**3": -1, "u*v**2": -1, "u**2*v": 1, "v**3": 1} | diffusion("u", 0.1),
        "v": {"v": 1, "u**3": -1, "u*v**2": -1, "u**2*v": -1, "v**3": -1} | diffusion("v", 0.1),
    }
    return FieldCase(truth, {"u": u, "v": v}, t, box.axes)


def navier_stokes() -> FieldCase:
    """Decaying turbulence. The velocity is given, and as noisy as the vorticity."""
    box, t = Box(2 * np.pi, 96, 96), np.linspace(0, 6, 60)

    def velocity(w: Array) -> tuple[Array, Array]:
        stream = ifftn(fftn(w) / np.where(box.square == 0, np.inf, -box.square)).real
        return box.d(stream, "y"), -box.d(stream, "x")

    def rate(w: Array) -> list[Array]:
        u, v = velocity(w)
        return [0.01 * box.laplace(w) - u * box.d(w, "x") - v * box.d(w, "y")]

    (w,) = evolve(rate, [2 * box.random(0, 0.25)], t)
    u, v = np.stack([velocity(each) for each in w], axis=1)
    truth = {"w": {"u*w_x": -1, "v*w_y": -1} | diffusion("w", 0.01)}
    return FieldCase(truth, {"w": w, "u": u, "v": v}, t, box.axes, ("u", "v"))


def burgers_2d() -> FieldCase:
    box, t = Box(2 * np.pi, 64, 64), np.linspace(0, 2, 40)

    def rate(u: Array, v: Array) -> list[Array]:
        return [0.1 * box.laplace(w) - u * box.d(w, "x") - v * box.d(w, "y") for w in (u, v)]

    u, v = evolve(rate, [0.6 * box.random(seed, 0.5) for seed in (1, 2)], t)
    truth = {
        "u": {"u*u_x": -1, "u_y*v": -1} | diffusion("u", 0.1),
        "v": {"u*v_x": -1, "v*v_y": -1} | diffusion("v", 0.1),
    }
    return FieldCase(truth, {"u": u, "v": v}, t, box.axes)


def gray_scott() -> FieldCase:
    box, t = Box(64, 64, 64), np.linspace(0, 600, 60)
    seeds = 1 / (1 + np.exp(4 - 4 * box.random(3, 3)))

    def rate(u: Array, v: Array) -> list[Array]:
        return [
            0.2 * box.laplace(u) - u * v * v + 0.03 * (1 - u),
            0.1 * box.laplace(v) + u * v * v - 0.085 * v,
        ]

    u, v = evolve(rate, [1 - seeds / 2, seeds / 4], t)
    truth = {
        "u": {"1": 0.03, "u": -0.03, "u*v**2": -1} | diffusion("u", 0.2),
        "v": {"v": -0.085, "u*v**2": 1} | diffusion("v", 0.1),
    }
    return FieldCase(truth, {"u": u, "v": v}, t, box.axes)


def allen_cahn_window() -> FieldCase:
    """A part of the domain, so nothing is known of its edges."""
    box, t = Box(20, 64, 64), np.linspace(0, 5, 30)
    (u,) = evolve(lambda u: [0.3 * box.laplace(u) + u - u**3], [0.4 * box.random(4, 0.8)], t)
    truth = {"u": {"u": 1, "u**3": -1} | diffusion("u", 0.3)}
    return FieldCase(truth, {"u": u[:, :48, :40]}, t, (box.axes[0][:48], box.axes[1][:40]))


def membrane() -> FieldCase:
    box, t = Box(10, 48, 48), np.linspace(0, 6, 50)
    start = [box.random(5, 0.6), box.random(6, 0.6)]
    u, _ = evolve(lambda u, v: [v, 0.5 * box.laplace(u) - 0.2 * v], start, t)
    return FieldCase({"u": {"u_t": -0.2} | diffusion("u", 0.5)}, {"u": u}, t, box.axes, order=2)


def fitzhugh_nagumo() -> FieldCase:
    box, t = Box(40, 128), np.linspace(0, 30, 100)

    def rate(u: Array, v: Array) -> list[Array]:
        return [box.laplace(u) + u - u**3 - v, 0.2 * u - 0.1 * v + 0.05]

    u, v = evolve(rate, [box.random(7, 1.5), 0.3 * box.random(8, 2)], t)
    truth = {"u": {"u_xx": 1, "u": 1, "u**3": -1, "v": -1}, "v": {"u": 0.2, "v": -0.1, "1": 0.05}}
    return FieldCase(truth, {"u": u, "v": v}, t, box.axes)


def ginzburg_landau() -> FieldCase:
    box, t = Box(50, 128), np.linspace(0, 25, 150)

    def rate(u: Array, v: Array) -> list[Array]:
        a = u + 1j * v
        change = a + (1 + 2j) * (box.laplace(u) + 1j * box.laplace(v)) - (1 - 1j) * abs(a) ** 2 * a
        return [change.real, change.imag]

    u, v = evolve(rate, [0.4 * box.random(seed, 1.2) for seed in (9, 10)], t)
    truth = {
        "u": {"u": 1, "u_xx": 1, "v_xx": -2, "u**3": -1, "u*v**2": -1, "u**2*v": -1, "v**3": -1},
        "v": {"v": 1, "v_xx": 1, "u_xx": 2, "u**3": 1, "u*v**2": 1, "u**2*v": -1, "v**3": -1},
    }
    return FieldCase(truth, {"u": u, "v": v}, t, box.axes)


def wave(terms: dict[str, float], force: Callable[[Array, Array], Array]) -> FieldCase:
    box, t = Box(20, 128), np.linspace(0, 12, 100)
    start = [1.5 * box.random(11, 0.7), box.random(12, 0.7)]
    u, _ = evolve(lambda u, v: [v, box.laplace(u) + force(u, v)], start, t)
    return FieldCase({"u": {"u_xx": 1} | terms}, {"u": u}, t, box.axes, order=2)


def scalar(terms: dict[str, float], rate: Callable[..., Array], mean: float = 0) -> FieldCase:
    """`rate` takes u and its first two derivatives."""
    box, t = Box(2 * np.pi, 128), np.linspace(0, 2, 60)
    start = [mean + 0.5 * box.random(13, 0.25)]
    (u,) = evolve(lambda u: [rate(u, box.d(u, "x"), box.laplace(u))], start, t)
    return FieldCase({"u": terms}, {"u": u}, t, box.axes)


def heated_rod() -> FieldCase:
    x, t = np.linspace(0, 1, 50), np.linspace(0, 0.5, 40)
    modes = (
        np.exp(-0.1 * (k * np.pi) ** 2 * t[:, None]) * np.sin(k * np.pi * x) for k in (1, 2, 5)
    )
    return FieldCase({"u": {"u_xx": 0.1}}, {"u": 1 + x + sum(modes)}, t, (x,))


CASES: dict[str, Callable[[], FieldCase]] = {
    "λ–ω": lambda_omega,
    "Navier–Stokes": navier_stokes,
    "2-D Burgers": burgers_2d,
    "Gray–Scott": gray_scott,
    "Allen–Cahn in a window": allen_cahn_window,
    "damped membrane": membrane,
    "FitzHugh–Nagumo": fitzhugh_nagumo,
    "Ginzburg–Landau": ginzburg_landau,
    "telegraph": lambda: wave({"u_t": -0.5}, lambda u, v: -0.5 * v),
    "Klein–Gordon": lambda: wave({"u": -1, "u**3": -0.5}, lambda u, v: -u - 0.5 * u**3),
    "sine-Gordon": lambda: wave({"sin(u)": -1}, lambda u, v: -np.sin(u)),
    "Burgers": lambda: scalar({"u*u_x": -1, "u_xx": 0.05}, lambda u, a, b: 0.05 * b - u * a),
    "KPZ": lambda: scalar({"u_x**2": 0.5, "u_xx": 0.1}, lambda u, a, b: 0.1 * b + 0.5 * a * a),
    "porous medium": lambda: scalar(
        {"u_x**2": 0.1, "u*u_xx": 0.1}, lambda u, a, b: 0.1 * (u * b + a * a), mean=1.3
    ),
    "heated rod": heated_rod,
}


@cache
def case(name: str) -> FieldCase:
    return CASES[name]()

"""Fields of each kind: whether their terms are found, with gaps too, and at what cost."""

import argparse
import math
import resource
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from threadpoolctl import threadpool_limits

import koopfind
from benchmarks.common import publish, timed
from benchmarks.field_cases import CASES, FieldCase, case
from koopfind.arrays import Mask
from koopfind.read import Reading, observe
from koopfind.terms import Vocabulary, build_library
from koopfind.weak.record import Record

NOISE = {"λ–ω": 0.1, "Navier–Stokes": 0.1, "Schrödinger": 0.2}
USUAL_NOISE = 0.05
MISSING = 0.3


def scattered(shape: tuple[int, ...], rng: np.random.Generator) -> Mask:
    return rng.random(shape) < MISSING


def blocks(share: float, shape: tuple[int, ...], rng: np.random.Generator) -> Mask:
    """Each covers this share of every axis, time included."""
    gaps, sizes = np.zeros(shape, bool), [max(2, int(share * n)) for n in shape]
    while gaps.mean() < MISSING:
        corner = rng.integers(np.subtract(shape, sizes) + 1)
        gaps[tuple(slice(at, at + size) for at, size in zip(corner, sizes, strict=True))] = True
    return gaps


def row(
    name: str, field: FieldCase, seeds: int, gaps: Callable[..., Mask] | None = None
) -> dict[str, Any]:
    level, errors, flagged, seconds = NOISE.get(name, USUAL_NOISE), [], 0, []
    for seed in range(seeds):
        data = field.noisy(level, seed)
        for u in data.values() if gaps else ():
            u[gaps(u.shape, np.random.default_rng(seed))] = np.nan  # type: ignore[misc]
        find = partial(koopfind.discover, data, field.t, x=field.x, inputs=field.inputs or None)
        model, cost = timed(find)
        found = {
            (variable, addend["term"]): addend["coefficient"]
            for variable, addends in model.to_dict()["equations"].items()
            for addend in addends
        }
        truth = {(v, term): c for v, terms in field.truth.items() for term, c in terms.items()}
        if found.keys() == truth.keys() and set(model.order.values()) == {field.order}:
            errors.append(max(abs(found[key] / truth[key] - 1) for key in truth))
        flagged += bool(model.warnings)
        seconds.append(cost)
    shape = next(iter(field.fields.values())).shape
    return {
        "field": name,
        "times × points": " × ".join(map(str, shape)),
        "noise": f"{level:.0%}",
        "exact": f"{len(errors)} of {seeds}",
        "largest error": f"{max(errors, default=math.nan):.1%}",
        "warned": flagged,
        "CPU s": f"{np.median(seconds):.1f}",
    }


def published(path: Path, values: str, times: str, truth: dict[str, Any]) -> FieldCase:
    arrays = loadmat(path)
    u = arrays[values].T
    fields = dict(zip(truth, (u.real, u.imag), strict=False))
    return FieldCase(truth, fields, arrays[times].ravel(), (arrays["x"].ravel(),))


def kinds(seeds: int, folder: Path | None) -> None:
    rows = [row(name, case(name), seeds) for name in CASES]
    if folder:
        truth = {
            "u": {"v_xx": -0.5, "v**3": -1, "u**2*v": -1},
            "v": {"u_xx": 0.5, "u**3": 1, "u*v**2": 1},
        }
        rows.append(row("Schrödinger", published(folder / "NLS.mat", "uu", "tt", truth), seeds))
    publish("field_kinds", "With default settings.", rows)


def gaps(seeds: int, folder: Path | None) -> None:
    truth = {"u": {"u*u_x": -1, "u_xx": 0.1}}
    field = published(folder / "burgers.mat", "usol", "t", truth) if folder else case("Burgers")
    patterns = {f"blocks of {s:.0%}": partial(blocks, s) for s in (0.03, 0.1, 0.25)}
    rows = [row(n, field, seeds, each) for n, each in ({"scattered": scattered} | patterns).items()]
    publish("field_gaps", f"Burgers with {MISSING:.0%} of its values missing.", rows)


def cost(seeds: int, folder: Path | None) -> None:
    """The peak is the whole process's, so this part runs first."""
    import pysindy as ps

    field = case("λ–ω")
    whole = row("λ–ω", field, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    data = observe(field.noisy(NOISE["λ–ω"], 0), field.t, Reading(x=field.x))
    vocabulary = Vocabulary(data.names, data.space.letters)
    monomials = [f"u**{i}*v**{j}" for i in range(4) for j in range(4 - i)]
    slopes = [f"{name}_{along}" for name in "uv" for along in ("x", "y", "xx", "xy", "yy")]
    terms = build_library(vocabulary, terms=monomials + slopes).terms

    def ours() -> int:
        record = Record(data, data, vocabulary)
        record.integrals(terms, {})
        return record.changes["u"].values.size

    def theirs() -> None:
        library = ps.WeakPDELibrary(
            ps.PolynomialLibrary(3, include_bias=False),
            derivative_order=2,
            spatiotemporal_grid=np.stack(np.meshgrid(*field.x, field.t, indexing="ij"), axis=-1),
            include_bias=True,
            include_interaction=False,
            K=windows,
        )
        values = np.moveaxis(data.space.fields(data.values), (0, 1), (-1, -2))
        values = ps.AxesArray(values, ps.utils.comprehend_axes(values))
        assert library.fit_transform([values])[0].shape == (windows, len(terms))
        library.convert_u_dot_integral(values)

    windows, seconds = timed(ours)
    peer = timed(theirs)[1]
    figures = {
        "discover, CPU s": whole["CPU s"],
        "peak GB": f"{peak:.2f}",
        "terms": len(terms),
        "windows": windows,
        "weak form, CPU s": f"{seconds:.1f}",
        "PySINDy's": f"{peer:.1f}",
        "ratio": f"{peer / seconds:.0f}",
    }
    publish("field_cost", "Two fields of 100 × 128 × 128 values.", [figures])


def main() -> None:
    parts = {"cost": cost, "kinds": kinds, "gaps": gaps}
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--data", type=Path, help="the folder of NLS.mat and burgers.mat")
    cli.add_argument("--seeds", type=int, default=3)
    cli.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = cli.parse_args()
    with threadpool_limits(1):
        for name, part in parts.items():
            if name in options.only:
                part(options.seeds, options.data)


if __name__ == "__main__":
    main()

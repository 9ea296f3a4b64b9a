"""koopfind beside PySINDy on identical records. Only PySINDy is given an oracle."""

import argparse
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pysindy as ps

from benchmarks.common import Case, on_all_cores, paper_cases, publish, timed
from koopfind.observations import Array
from koopfind.select import EbicElbow, Weak
from koopfind.select.derivative import THRESHOLDS
from koopfind.select.stlsq import stlsq_path
from koopfind.systems import score
from koopfind.trajectory import Trajectory

# Half-widths of the test functions as shares of the domain. PySINDy's default is 1/20.
TIME_WIDTHS = (1 / 80, 1 / 40, 1 / 20, 1 / 10, 1 / 5)
FIELD_WIDTHS = ((1 / 10, 1 / 10), (1 / 5, 1 / 10), (1 / 10, 1 / 4), (1 / 5, 1 / 4), (1 / 3, 1 / 3))
TEST_FUNCTIONS = 200

Regression = tuple[Array, Array]


def thresholds(case: Case) -> tuple[float, ...]:
    return THRESHOLDS["pde_20" if case.observed.grid else "ode"]


def strong_forms(case: Case) -> Iterator[Regression]:
    """With plain and with smoothed differences in time, and spectral derivatives in space."""
    (series,), library = case.observed.series, case.system.library
    for method in (ps.FiniteDifference(), ps.SmoothedFiniteDifference()):
        rates = np.asarray(method(series.y, series.t)).reshape(-1, len(case.observed.names))
        terms = library.evaluate(np.asarray(method.smoothed_x_), case.observed.grid)
        yield terms.reshape(len(terms), -1).T, rates


def weak_form(case: Case, width: Any) -> Regression:
    (series,), grid, names = case.observed.series, case.observed.grid, list(case.observed.names)
    if grid:
        mesh = np.stack(np.meshgrid(grid.x, series.t, indexing="ij"), axis=-1)
        y, sizes = series.y.T[:, :, None], np.ptp(mesh, axis=(0, 1)) * width
        options = {"derivative_order": 2, "differentiation_method": ps.SpectralDerivative}
    else:
        mesh, y, sizes, options = series.t, series.y, np.ptp(series.t) * width, {}
    library = ps.WeakPDELibrary(
        function_library=ps.PolynomialLibrary(2 if grid else 3, include_bias=False),
        spatiotemporal_grid=mesh,
        include_bias=True,
        K=TEST_FUNCTIONS,
        H_xt=sizes,
        **options,
    )
    data = ps.AxesArray(y, ps.utils.comprehend_axes(y))
    theta = np.asarray(library.fit_transform([data])[0])
    vocabulary = case.system.library.vocabulary
    spelt = (n.replace("_11", "_xx").replace("_1", "_x") for n in library.get_feature_names(names))
    terms = [
        vocabulary.parse(re.sub(r"(?<=[u\d])u_| ", lambda m: "*" + m[0].strip(), n)) for n in spelt
    ]
    columns = [terms.index(term) for term in case.system.library.terms]
    return theta[:, columns], np.asarray(library.convert_u_dot_integral(data))


def weak_forms(case: Case) -> Iterator[Regression]:
    (series,), grid = case.observed.series, case.observed.grid
    for width in FIELD_WIDTHS if grid else TIME_WIDTHS:
        # PySINDy cannot place a test function on fewer than a few snapshots.
        if np.ravel(width)[-1] * len(series.t) >= 1.5:
            yield weak_form(case, np.array(width))


def peer_path(case: Case, regression: Regression, ensemble: bool = False) -> list[Array]:
    path = []
    for threshold in thresholds(case):
        optimizer = ps.STLSQ(threshold, alpha=1e-8)
        if ensemble:
            optimizer = ps.EnsembleOptimizer(optimizer, bagging=True)
        path.append(optimizer.fit(*regression).coef_)
    return path


def oracle(case: Case, regressions: Iterable[Regression], ensemble: bool = False) -> Array:
    """The best of every threshold on every regression, for this one record."""
    models = [xi for regression in regressions for xi in peer_path(case, regression, ensemble)]
    return max(models, key=lambda xi: score(xi, case.system.truth))


def compare(case: Case) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    np.random.seed(0)  # noqa: NPY002 (PySINDy draws from the global generator)
    methods = {
        "PySINDy STLSQ": lambda: oracle(case, strong_forms(case)),
        "PySINDy ensemble": lambda: oracle(case, strong_forms(case), ensemble=True),
        "PySINDy weak": lambda: oracle(case, weak_forms(case)),
        "koopfind weak": lambda: Weak()(case.problem()).coefficients,
        "koopfind trajectory": lambda: Trajectory()(case.problem()).coefficients,
    }
    rows = []
    for method, fit in methods.items():
        coefficients, seconds = timed(fit)
        scores = score(coefficients, case.system.truth)._asdict()
        rows.append(scores | {"system": case.system.name, "method": method, "seconds": seconds})

    shared = EbicElbow().regression(case.problem())
    regression = shared.theta, shared.targets
    middle = np.array(FIELD_WIDTHS[3] if case.observed.grid else TIME_WIDTHS[3])
    parts = {
        "PySINDy path": lambda: peer_path(case, regression),
        "koopfind path": lambda: stlsq_path(*regression, thresholds(case)),
        "PySINDy one width": lambda: oracle(case, [weak_form(case, middle)]),
    }
    return rows + [
        {"system": case.system.name, "method": m, "seconds": timed(f)[1]} for m, f in parts.items()
    ]


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--seeds", type=int, default=2, help="in each cell of the paper's grids")
    cases = paper_cases(seeds=cli.parse_args().seeds)
    results = pd.DataFrame(row for rows in on_all_cores(compare, cases) for row in rows)
    accuracy = (
        results.dropna()
        .groupby(["system", "method"], sort=False)
        .agg(
            records=("score", "size"),
            score=("score", "mean"),
            exact=("f1", lambda f1: (f1 == 1).mean()),
            error=("coef_error", "median"),
            seconds=("seconds", "median"),
        )
    )
    publish(
        "peer_accuracy", "Mean score, median error and median CPU time.", accuracy.reset_index()
    )
    time = results.pivot_table("seconds", "system", "method", "median", sort=False)
    ratios = {
        "STLSQ path": time["PySINDy path"] / time["koopfind path"],
        "weak form, all widths": time["PySINDy weak"] / time["koopfind weak"],
        "weak form, one width": time["PySINDy one width"] / time["koopfind weak"],
    }
    speed = pd.DataFrame(ratios).map("{:.1f}".format).reset_index()
    publish("peer_speed", "PySINDy's median CPU time divided by koopfind's.", speed)


if __name__ == "__main__":
    main()

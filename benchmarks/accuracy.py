"""How often the default method is right, and whether it is honest when it is not."""

import argparse
import json
import tracemalloc
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import koopfind
from benchmarks.common import Case, jobs, on_all_cores, paper_cases, publish, timed
from koopfind.observations import Series
from koopfind.read import Reading, read
from koopfind.systems import System, score
from koopfind.trajectory import Trajectory

FIELDS: dict[str, dict[str, float]] = {
    "burgers.mat": {"u*u_x": -1, "u_xx": 0.1},
    "kdv.mat": {"u*u_x": -6, "u_xxx": -1},
    "kuramoto_sivishinky.mat": {"u*u_x": -1, "u_xx": -1, "u_xxxx": -1},
}


def judge(case: Case) -> dict[str, Any]:
    truth, true = case.system.truth, case.system.truth != 0
    model, seconds = timed(lambda: Trajectory()(case.problem()))
    told = Trajectory()(case.problem(replace(case.system.library, allowed=true, required=true)))
    scores = score(model.coefficients, truth)
    assert model.stderr is not None
    return scores._asdict() | {
        "system": case.system.name,
        "exact": scores.f1 == 1,
        "told_error": score(told.coefficients, truth).coef_error,
        "covered": (np.abs(model.coefficients - truth) <= 1.96 * model.stderr)[true],
        "warned": bool(model.warnings),
        "listed": any(np.array_equal(r.model.coefficients != 0, true) for r in model.rivals),
        "seconds": seconds,
    }


def summary(label: str, results: pd.DataFrame) -> dict[str, Any]:
    right, wrong = results[results.exact], results[~results.exact]
    return {
        "cases": label,
        "records": len(results),
        "score": results.score.mean(),
        "exact": results.exact.mean(),
        "error": f"{results.coef_error.median():.4f}",
        "error / told": results.coef_error.median() / results.told_error.median(),
        "coverage": np.concatenate(list(right.covered)).mean(),
        "wrong but flagged": f"{(wrong.warned | wrong.listed).sum()} of {len(wrong)}",
        "right but warned": right.warned.mean(),
        "CPU s": results.seconds.median(),
    }


def grids(first_seed: int) -> None:
    results = pd.DataFrame(on_all_cores(judge, paper_cases(first_seed)))
    rows = [summary(str(name), group) for name, group in results.groupby("system", sort=False)]
    publish(f"grids_{first_seed}", f"The paper's grids, with seeds from {first_seed}.", rows)


def odebench(folder: Path) -> None:
    entries = json.loads((folder / "odebench_polynomial.json").read_text(encoding="utf-8"))

    def case(entry: dict[str, Any], runs: int, seed: int) -> Case:
        rng, series = np.random.default_rng(seed), []
        for initial in entry["inits"][:runs]:
            equations = {f"x_{i}": rhs for i, rhs in enumerate(entry["rhs"])}
            system = System(
                name=entry["name"], equations=equations, initial=initial, duration=10, dt=10 / 49
            )
            (clean,) = system.simulate().series
            series.append(Series(clean.t, rng.normal(clean.y, 0.03 * clean.y.std(axis=0))))
        return Case(system, system.simulate().with_series(series))

    rows = []
    for runs, label in ((1, "first initial state"), (2, "both initial states")):
        cases = [case(entry, runs, seed) for entry in entries for seed in range(5)]
        rows.append(summary(label, pd.DataFrame(on_all_cores(judge, cases))))
    publish("odebench", "ODEBench: 50 samples on [0, 10], 3% noise, five seeds.", rows)


def sparse_field(task: tuple[Path, int]) -> dict[str, Any]:
    path, seed = task
    data = read(path, Reading())
    assert data.grid
    kept = np.linspace(0, len(data.values) - 1, 26).round().astype(int)
    u = np.random.default_rng(seed).normal(data.values[kept], 0.05 * data.values[kept].std())
    t, x = data.series[0].t[kept], data.grid.x
    model, seconds = timed(lambda: koopfind.discover(u, t, x=x))
    truth = np.array([[FIELDS[path.name].get(term, 0.0) for term in model.terms]])
    return score(model.coefficients, truth)._asdict() | {"file": path.name, "seconds": seconds}


def fields(folder: Path) -> None:
    tasks = [(folder / name, seed) for name in FIELDS for seed in range(5)]
    rows = [
        {
            "file": name,
            "exact": f"{(group.f1 == 1).sum()} of {len(group)}",
            "largest error": f"{group.coef_error.max():.4f}",
            "CPU s": group.seconds.median(),
        }
        for name, group in pd.DataFrame(on_all_cores(sparse_field, tasks)).groupby("file")
    ]
    publish("fields", "26 snapshots at 5% noise, default settings, five seeds.", rows)


def refuses(task: tuple[bool, int]) -> bool:
    walk, seed = task
    y = np.random.default_rng(seed).normal(size=(100, 1 + seed % 3))
    model = koopfind.discover(y.cumsum(axis=0) if walk else y, 0.1)
    return any(warning.startswith("No sparse model") for warning in model.warnings)


def no_equation() -> None:
    rows = [
        {
            "data": label,
            "warned": f"{sum(on_all_cores(refuses, [(walk, s) for s in range(30)]))} of 30",
        }
        for label, walk in (("white noise", False), ("random walk", True))
    ]
    publish("no_equation", "100 samples of 1 to 3 variables: warnings of no sparse model.", rows)


def scaling() -> None:
    rows = []
    for job in jobs("system=van_der_pol,lorenz,burgers", "preprocessor=baseline"):
        row: dict[str, Any] = {"system": job.system.name}
        for samples in (100, 1000, 10_000)[: 2 if job.system.nx else 3]:
            system = job.system.model_copy(update={"dt": job.system.duration / samples})
            case = Case(system, job.sampling.observe(system.simulate(), 1, 0.03, 0)[0])
            seconds = timed(lambda case=case: Trajectory()(case.problem()))[1]  # type: ignore[misc]
            tracemalloc.start()
            Trajectory()(case.problem())
            row[f"{samples} samples"] = (
                f"{seconds:.1f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
            )
            tracemalloc.stop()
        rows.append(row)
    publish("scaling", "CPU time and peak allocation at 3% noise.", pd.DataFrame(rows).fillna(""))


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--data", type=Path, help="the folder of ODEBench and the three .mat fields")
    cli.add_argument("--first-seed", type=int, default=0)
    parts = ("grids", "odebench", "fields", "no_equation", "scaling")
    cli.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = cli.parse_args()
    if "grids" in options.only:
        grids(options.first_seed)
    for outside in (odebench, fields):
        if outside.__name__ in options.only and options.data:
            outside(options.data)
    if "no_equation" in options.only:
        no_equation()
    if "scaling" in options.only:
        with threadpool_limits(1):
            scaling()


if __name__ == "__main__":
    main()

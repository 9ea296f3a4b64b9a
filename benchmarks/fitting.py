"""Race `koopfind.fit` against SciPy's least squares from 20 random starts, on textbook models.

`+experiment=textbook` measures how often the fit is right, and its error bars, on more records.
"""

import argparse
from typing import Any

import pandas as pd

import koopfind
from benchmarks.common import jobs, on_all_cores, publish, timed
from koopfind.arrays import Array
from koopfind.systems.textbook import AS_GOOD, Draw, Textbook

STARTS, START_DECADES = 20, 1.5  # SciPy's starts lie around the truth, which koopfind is not told


def random_start(draw: Draw) -> Array:
    start = draw.truth * 10 ** draw.rng.uniform(-START_DECADES, START_DECADES, len(draw.truth))
    for index, name in enumerate(draw.free, start=len(draw.constants)):
        if name in draw.measured:
            start[index] = draw.y[0, draw.measured.index(name)]
    return start


def race(system: Textbook) -> dict[str, Any]:
    draw = system.draw
    frame = pd.DataFrame(draw.y, columns=draw.measured).assign(t=draw.t)
    model, seconds = timed(
        lambda: koopfind.fit(frame, draw.equations, initial=draw.told, noise="plain")
    )
    starts = [random_start(draw) for _ in range(STARTS)]
    theirs, their_seconds = timed(lambda: min(map(draw.least_squares, starts)))
    ours = draw.squares(model)
    best = min(ours, theirs, draw.least_squares(draw.truth))
    return {
        "model": system.name,
        "records": 1,
        "koopfind right": int(ours < AS_GOOD * best),
        "SciPy right": int(theirs < AS_GOOD * best),
        "koopfind CPU s": seconds,
        "SciPy CPU s": their_seconds,
    }


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--seeds", type=int, default=1)
    cli.add_argument("--first-seed", type=int, default=0)
    options = cli.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    systems = [job.system.drawn(seed) for job in jobs("+experiment=textbook") for seed in seeds]
    results = pd.DataFrame(on_all_cores(race, systems))
    table = pd.concat([results, results.assign(model="all")]).groupby("model", sort=False).sum()
    table["times faster"] = table["SciPy CPU s"] / table["koopfind CPU s"]
    publish("fitting", "Totals over each model's records.", table.reset_index())


if __name__ == "__main__":
    main()

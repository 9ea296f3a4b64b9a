"""Search the upsampling factor q and the POD rank for the best mean score."""

import math
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from koopfind.pipeline import Component
from koopfind.study.command import explained, parser, print_table
from koopfind.study.compose import Composer
from koopfind.study.job import Job
from koopfind.study.plan import Plan, make_plans
from koopfind.study.sweep import Finished, open_sweep
from koopfind.study.validate import build
from sweeps.trials import JOURNAL, Trials, grid_points, label

Values = Annotated[tuple[PositiveInt, ...], Field(min_length=1)]


class Search(Component):
    sampler: Literal["grid", "tpe"]
    q: Values  # a grid's values, or the ends of TPE's range
    rank: Values
    trials: PositiveInt = 30
    seed: NonNegativeInt = 0

    def space(self, job: Job) -> dict[str, list[int]]:
        """Those of q and rank that the job's preprocessor has."""
        fields = type(job.preprocessor).model_fields
        return {key: sorted(set(getattr(self, key))) for key in ("q", "rank") if key in fields}


def mean_score(done: Finished) -> float:
    score = done.row.get("score", math.nan)
    return 0.0 if math.isnan(score) else score  # Every record failed.


def run(plan: Plan, whole: Search | None) -> None:
    """The experiment is partial until it has the `whole` grid, whatever part is run here."""
    searches = [build(Search, job.config["search"], "search") for job in plan.jobs]
    expected = plan.expected + [
        {"system": job.system.name, "method": job.method, "variant": label(params)}
        for job, search in zip(plan.jobs, searches, strict=True)
        if search.sampler == "grid"
        for params in grid_points((whole or search).space(job))
    ]
    command = f"python -m {__spec__.name}" + " search=tpe" * (searches[0].sampler == "tpe")
    best = []
    plan = replace(plan, expected=expected, command=command)
    with plan.executor.start() as dispatcher, open_sweep(plan, dispatcher) as sweep:
        for job, search in zip(plan.jobs, searches, strict=True):
            trials = Trials(sweep, job, "score", mean_score, "maximize")
            if not (space := search.space(job)):
                finished = list(sweep.run([job]))
            elif search.sampler == "grid":
                finished = trials.grid(space)
            else:
                finished = trials.tpe(space, search.trials, search.seed)
            best.append(max(finished, key=mean_score))
    print_table(f"{plan.experiment}: best trials", [(done.job.name, done.row) for done in best])
    print(f"See the studies with: optuna-dashboard {JOURNAL}")


def main(arguments: list[str] | None = None) -> None:
    options = parser(__doc__).parse_intermixed_args(arguments)
    with explained():
        with Composer.open("qr_sensitivity", options.config_dir) as composer:
            plans = make_plans(composer, options.overrides, multirun=True)
            usual = composer.compose({})
        grids = {usual["name"]: build(Search, usual["search"], "search")}
        for plan in plans:
            run(plan, grids.get(plan.experiment))


if __name__ == "__main__":
    main()

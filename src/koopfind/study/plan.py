"""What a command asks for: its checked jobs, by experiment, before any of them runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from koopfind.errors import InputError
from koopfind.study.compose import Composer, Point, narrow
from koopfind.study.executors import Executor
from koopfind.study.job import Job, differences
from koopfind.study.validate import Root, build, build_executor, build_job

GROUPS = {"system": "system", "preprocessor": "method", "selector": "selector"}  # key: setting
NOT_SETTINGS = ("executor", "fresh", "name", "hydra")


@dataclass(frozen=True)
class Plan:
    experiment: str
    jobs: list[Job]
    expected: list[Point]  # settings that identify each row of the whole experiment
    command: str  # runs the whole experiment
    executor: Executor
    fresh: bool


def make_plans(composer: Composer, overrides: Sequence[str], multirun: bool) -> list[Plan]:
    """Without `multirun`, the plan is only the first job of the sweep."""
    requests = composer.expand(overrides)
    if len(requests) > 1 and not multirun:
        raise InputError("An override lists several values. Add -m to sweep over them.")
    plans: dict[str, Plan] = {}
    for asked in requests:
        config = composer.compose(asked)
        root = build(Root, config)
        points = composer.grid_points(root.grids) or [{}]
        identity = " ".join(f"{k}={asked[k]}" for k in ("+experiment", "name") if k in asked)
        plan = plans.setdefault(
            root.name,
            Plan(
                experiment=root.name,
                jobs=[],
                expected=[_identity(point, root.variant) for point in points],
                command=f"python -m src.run {identity} -m" if "+experiment" in asked else "",
                executor=build_executor(config),
                fresh=root.fresh,
            ),
        )
        for point in narrow(_for_system(composer, points, asked), asked)[: None if multirun else 1]:
            job = job_at(composer, point, asked, root.variant)
            if job not in plan.jobs:
                plan.jobs.append(job)
    return list(plans.values())


def job_at(composer: Composer, point: Point, asked: Point, variant: str | None = None) -> Job:
    """The job at an experiment's point, labelled with the settings that the user changed."""
    job = build_job(composer.compose(point | asked))
    free = (*GROUPS, "+experiment", variant)
    plain = {k: v for k, v in asked.items() if k in free or k.split(".")[0] in NOT_SETTINGS}
    try:
        usual = job if plain == asked else build_job(composer.compose(point | plain))
        changes = differences(job.settings, usual.settings)
    except InputError:  # The job is valid only with the user's changes.
        changes = " ".join(f"{k.lstrip('+')}={v}" for k, v in asked.items() if k not in plain)
    return replace(job, variant=job.settings.get(variant or "", ""), changes=changes)


def _for_system(composer: Composer, points: list[Point], asked: Point) -> list[Point]:
    """A system that an experiment lacks takes the jobs of its kind, ODE or PDE, but not the
    settings that were meant for other systems.
    """
    listed = {point["system"] for point in points if "system" in point}
    if not listed or asked.get("system") in (None, *listed):
        return points

    def is_ode(system: str) -> bool:
        return composer.compose(asked | {"system": system})["system"]["nx"] is None

    alike = {system for system in listed if is_ode(system) == is_ode(asked["system"])} or listed
    return [
        {key: value for key, value in point.items() if not key.startswith("system.")}
        for point in points
        if point.get("system") in alike
    ]


def _identity(point: Point, variant: str | None) -> Point:
    return {GROUPS.get(k, k): value for k, value in point.items() if k in GROUPS or k == variant}

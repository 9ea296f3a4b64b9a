"""Build checked objects from a composed config. Every error names its key."""

from typing import Any, TypeVar

from hydra.utils import get_class
from pydantic import PositiveFloat, PositiveInt, ValidationError

from koopfind.errors import InputError
from koopfind.pipeline import Component, OracleSelector, Preprocessor, Selector
from koopfind.preprocess.pod import Rank
from koopfind.preprocess.propagation import Propagation
from koopfind.preprocess.strategies import StrategyName
from koopfind.select.derivative import Thresholds
from koopfind.study.compose import Config
from koopfind.study.executors import Executor
from koopfind.study.job import Job
from koopfind.systems import Sampling, System

C = TypeVar("C", bound=Component)


class SystemDefaults(Component):
    """Keys of a system's file that only supply defaults to other groups."""

    sparse_factors: Any
    noise: Any
    seeds: Any
    rank: Any
    centres: Any
    thresholds: Any
    max_rows: Any


class SharedByPreprocessors(Component):
    """Options that one override sets for a whole sweep. Each preprocessor takes those it has."""

    q: PositiveInt
    strategy: StrategyName
    propagation: Propagation
    rank: Rank
    centres: PositiveInt


class SharedBySelectors(Component):
    thresholds: Thresholds
    max_rows: PositiveInt | None


class Root(Component):
    name: str
    variant: str | None
    grids: list[dict[str, Any]]
    time_limit: PositiveFloat
    fresh: bool
    system: Config
    sampling: Config
    preprocessor: Config
    selector: Config
    executor: Config
    search: Config | None = None  # these two are read by the Optuna studies
    record: Config | None = None


def build(kind: type[C], values: Config, group: str = "") -> C:
    try:
        return kind(**values)
    except ValidationError as error:
        messages: dict[str, str] = {}
        for problem in error.errors():
            key = ".".join(filter(None, [group, *map(str, problem["loc"][:1])]))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                message = f"unknown option. The options are {', '.join(kind.model_fields)}"
            elif problem["loc"] and problem["type"] != "missing":
                message += f" (got {problem['input']!r})"
            messages.setdefault(key, message)
        raise InputError("\n".join(f"{key}: {text}" for key, text in messages.items())) from None


def build_job(config: Config) -> Job:
    root = build(Root, config)
    system = {k: v for k, v in root.system.items() if k not in SystemDefaults.model_fields}
    preprocessor = _target(root.preprocessor, "preprocessor", Preprocessor, SharedByPreprocessors)
    job = Job(
        system=build(System, system, "system"),
        sampling=build(Sampling, root.sampling, "sampling"),
        preprocessor=preprocessor,
        selector=_target(root.selector, "selector", Selector | OracleSelector, SharedBySelectors),
        method=root.preprocessor["name"],
        selector_name=root.selector["name"],
        time_limit=root.time_limit,
        config=config,
    )
    job.check()
    return job


def build_executor(config: Config) -> Executor:
    return _target(config["executor"], "executor", Executor, Component)


def _target(values: Config, group: str, base: Any, shared: type[Component]) -> Any:
    """The component that `_target_` names, given its own options and the shared ones it has."""
    if missing := {"name", "_target_"} - values.keys():
        raise InputError(f"{group}.{missing.pop()}: the {group}'s file must give it.")
    try:
        kind = get_class(values["_target_"])
    except (ImportError, ValueError) as error:
        raise InputError(f"{group}._target_: {error}") from None
    if not (issubclass(kind, base) and issubclass(kind, Component)):
        raise InputError(f"{group}._target_: {values['_target_']} is not a {group}.")
    build(shared, {key: values.get(key) for key in shared.model_fields}, group)
    unused = {"name", "_target_", *(shared.model_fields.keys() - kind.model_fields.keys())}
    return build(kind, {key: value for key, value in values.items() if key not in unused}, group)

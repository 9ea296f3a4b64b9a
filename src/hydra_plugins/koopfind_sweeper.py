"""The sweeper of `koopfind study`. Every Hydra application loads this file, so it is light."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.utils import run_job
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class StudySweeper(Sweeper):
    """Hands the whole sweep to the task as one Hydra job.

    The task can then check every job before the first runs, and keep all cores busy across jobs.
    """

    def __init__(self, params: Mapping[str, str] | None, show: bool) -> None:
        self.params, self.show = params or {}, show

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.hydra_context, self.task, self.config = hydra_context, task_function, config

    def sweep(self, arguments: list[str]) -> Any:
        assert self.config is not None and self.hydra_context is not None
        listed = [f"{key}={values}" for key, values in self.params.items()]
        self.config.hydra.overrides.task = [*listed, *arguments]
        job = run_job(self.task, self.config, "hydra.sweep.dir", None, self.hydra_context)
        return job.return_value


@dataclass
class StudySweeperConfig:
    _target_: str = f"{__name__}.StudySweeper"
    # Overrides to sweep over, as in Hydra's own sweeper. The command line cannot add to a None.
    params: dict[str, str] | None = field(default_factory=dict)
    show: bool = False  # print each job's config, and run nothing


ConfigStore.instance().store("study", StudySweeperConfig, "hydra/sweeper", provider="koopfind")

"""The executors, under the names that configs give as `_target_`."""

from koopfind.study.execution.cluster import Dask
from koopfind.study.execution.executors import Executor, Local

__all__ = ["Dask", "Executor", "Local"]

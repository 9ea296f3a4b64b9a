"""The paper's statistics over records."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from koopfind.study.execution.record import Record
from koopfind.study.job import Job

AVERAGES: dict[str, Callable[..., Any]] = {
    "f1": np.nanmean,
    "coef_error": np.nanmedian,
    "score": np.nanmean,
}


def headline(jobs: Sequence[Job]) -> list[str]:
    """The figures that are shown first for these jobs, in a terminal and in MLflow."""
    return ["records", "failed", "f1", "coef_error", "score", "exact_rate"]


def summarise(records: Sequence[Record]) -> dict[str, float]:
    """Means of F1 and score and the median error, over the records that did not fail.

    A failed record counts in `failed`, and as not exact.
    """
    valid = [record for record in records if record["status"] == "ok"]
    summary: dict[str, float] = {"records": len(records), "failed": len(records) - len(valid)}
    for key, average in AVERAGES.items():
        summary[key] = float(average([record[key] for record in valid])) if valid else np.nan
    exact = sum(record["f1"] == 1 for record in valid)
    summary["exact_rate"] = exact / len(records) if records else np.nan
    summary["seconds"] = float(np.median([r["seconds"] for r in valid])) if valid else np.nan
    return summary

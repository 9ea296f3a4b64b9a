"""Write each experiment's tables to reports/tables, as CSV, Markdown and LaTeX."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from koopfind.study.analysis.published import DEFAULT_VARIANT, POOLS
from koopfind.study.analysis.render import Table
from koopfind.study.analysis.rows import Row, job_row, load, load_all, pools, rows_of
from koopfind.study.analysis.trust import trust_tables
from koopfind.study.execution.record import Record
from koopfind.study.tracking.results import JobResult, Results
from koopfind.study.tracking.store import Store
from koopfind.study.tracking.summary import summarise

BEST = {"f1": "max", "coef_error": "min", "score": "max", "exact_rate": "max"}
BEST |= {"r2_same": "max", "r2_other": "max", "forecast_error": "min"}
TIMED = {"discovery", "odebench", "chaos", "measured", "fields", "peer", "textbook"}
TIMED |= {"missing_states", "field_kinds", "field_gaps"}
POOL_NOTE = " ".join(f"{name} pools {' and '.join(pair)}." for name, pair in POOLS.items())


def tables_of(experiment: Results) -> list[Table]:
    """The main table, then those others that have something to show."""
    tables = [
        main_table(experiment),
        *trust_tables(experiment),
        win_rates(experiment),
        *errors_by(experiment, "noise"),
        *errors_by(experiment, "sparse_factor"),
        default_and_best(experiment),
    ]
    mark = ""
    if experiment.partial:
        mark = f"PARTIAL: finish it with {experiment.command or 'the command that started it'}. "
    if experiment.mixed_code:
        mark += "MIXED: the numerical code changed between rows. Run them again. "
    return [replace(t, caption=mark + t.caption) for t in tables if not t.frame.empty]


def main_table(experiment: Results) -> Table:
    lines = []
    for row in rows_of(experiment):
        line = row.labels | summarise(row.records) | _extras(row)
        if experiment.name not in TIMED:
            del line["seconds"]  # It would make equal runs give unequal tables.
        lines.append(line | {"partial": experiment.partial})
    caption = (
        f"{experiment.name}: mean F1, median coefficient error and mean score over the records "
        "that did not fail, and the share of all records with exactly the true terms."
    )
    frame = pd.DataFrame(lines)
    if frame["score"].notna().any() and frame["f1"].isna().all():
        frame = frame.drop(columns=["f1", "coef_error", "exact_rate"])
        caption = f"{experiment.name}: mean score over the records that did not fail."
    if "forecast_error" in frame:
        caption += " The forecast's error is in standard deviations, and rmse in the data's units."
        frame = frame.fillna({"rmse": "", "equations": ""})
    if frame["system"].isin(POOLS).any():
        caption += f" {POOL_NOTE}"
    return Table(experiment.name, caption, frame, BEST, _competing(experiment))


def win_rates(experiment: Results) -> Table:
    """Each method against the baseline, on the very same noisy records."""
    baselines = {_data(job): job for job in experiment.jobs if job.settings["method"] == "baseline"}
    rows = []
    for job in experiment.jobs:
        if (baseline := baselines.get(_data(job), job)) is not job:
            theirs = {_identity(r): r for r in baseline.records if r["status"] == "ok"}
            wins = [
                {"score": r["score"] > b["score"]}
                | ({"coef_error": r["coef_error"] < b["coef_error"]} if "f1" in r else {})
                for r in job.records
                if r["status"] == "ok" and (b := theirs.get(_identity(r)))
            ]
            rows.append(replace(job_row(job), records=wins))
    lines = [
        row.labels
        | {"matched": len(row.records)}
        | {f"{k}_win_rate": statistics.fmean(r[k] for r in row.records) for k in row.records[0]}
        for row in [*rows, *pools(rows)]
        if row.records
    ]
    caption = f"{experiment.name}: share of matched records that beat the baseline. {POOL_NOTE}"
    best = {"score_win_rate": "max", "coef_error_win_rate": "max"}
    return Table(f"{experiment.name}_win_rates", caption, pd.DataFrame(lines), best)


def errors_by(experiment: Results, axis: str) -> Iterator[Table]:
    rows = rows_of(experiment)
    if all(len({record[axis] for record in row.records}) < 2 for row in rows):
        return
    levels = {level: f"{level:g}" for level in sorted({r[axis] for w in rows for r in w.records})}
    lines = [
        row.labels
        | {
            column: summarise([r for r in row.records if r[axis] == level])["coef_error"]
            for level, column in levels.items()
        }
        for row in rows
    ]
    caption = f"{experiment.name}: median coefficient error by {axis.replace('_', ' ')}."
    best = dict.fromkeys(levels.values(), "min")
    name = f"{experiment.name}_by_{axis}"
    yield Table(name, caption, pd.DataFrame(lines), best, _competing(experiment))


def default_and_best(experiment: Results) -> Table:
    """For a search over q and r. The best has the highest score, then the lowest error."""
    searches: dict[tuple[str, ...], list[dict[str, Any]]] = defaultdict(list)
    for row in rows_of(experiment):
        summary = summarise(row.records)
        if row.variant.startswith("q=") and summary["failed"] < summary["records"]:
            line = row.labels | {key: summary[key] for key in ("f1", "coef_error", "score")}
            searches[row.system, row.method, row.selector, row.settings].append(line)
    lines = []
    for (system, *_), trials in searches.items():
        lines += [
            {"point": "default"} | t for t in trials if t["variant"] == DEFAULT_VARIANT.get(system)
        ]
        lines.append({"point": "best"} | max(trials, key=lambda t: (t["score"], -t["coef_error"])))
    caption = f"{experiment.name}: the paper's default q and r, and the best that was tried."
    best = {key: BEST[key] for key in ("f1", "coef_error", "score")}
    return Table(f"{experiment.name}_best", caption, pd.DataFrame(lines), best)


def _extras(row: Row) -> dict[str, Any]:
    """The sizes of single equations, what a file's first record found, and the tuned values."""
    valid = [record for record in row.records if record["status"] == "ok"]
    extras: dict[str, Any] = {}
    if valid and "size" in valid[0]:
        extras["true_size"] = valid[0]["true_size"]
        extras["selected_size"] = statistics.median_low(r["size"] for r in valid)
        extras["right_size"] = sum(r["size"] == r["true_size"] for r in valid)
    if valid and "rmse" in valid[0]:
        extras["rmse"] = ", ".join(f"{name} {e:.3g}" for name, e in valid[0]["rmse"].items())
        extras["equations"] = "; ".join(valid[0]["text"])
    tunings = [record["tuning"] for record in valid if record["tuning"]]
    median = statistics.median_low(t["chosen"] for t in tunings) if tunings else None
    return extras | {"median_tuned": f"{tunings[0]['name']}={median:g}" if tunings else ""}


def _competing(experiment: Results) -> tuple[str, ...]:
    return ("system", "variant") if experiment.name == "model_selection" else ("system",)


def _data(job: JobResult) -> tuple[tuple[str, str], ...]:
    """Jobs with equal values here were given the same records and the same selector."""
    groups = ("system", "sampling", "selector")
    return tuple(sorted(item for item in job.settings.items() if item[0].startswith(groups)))


def _identity(record: Record) -> tuple[int, float, int]:
    return record["sparse_factor"], record["noise"], record["seed"]


def write_tables(store: Store, names: Sequence[str], folder: Path) -> Iterator[Table]:
    """Of the experiments named, or of all. Yields those to show: the main one, and any summary."""
    for experiment in [load(store, name) for name in names] or load_all(store).values():
        tables = tables_of(experiment)
        for table in tables:
            table.write(folder)
        yield from (t for t in tables if t.name in (experiment.name, f"{experiment.name}_summary"))

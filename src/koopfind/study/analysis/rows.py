"""Group an experiment's records into the rows of its table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from koopfind.errors import InputError
from koopfind.study.analysis.published import POOLS
from koopfind.study.config.compose import command, config_folder
from koopfind.study.execution.record import Record
from koopfind.study.tracking import results
from koopfind.study.tracking.results import JobResult, Results
from koopfind.study.tracking.store import Store

SWEEPS = ("qr_sensitivity", "validation")


@dataclass(frozen=True)
class Row:
    """Records that share every setting, or in a pool every setting but the system."""

    system: str
    method: str
    variant: str
    selector: str
    settings: str  # those that differ from the experiment as defined
    records: list[Record]
    complete: bool

    @property
    def key(self) -> tuple[str, str, str]:
        return self.system, self.method, self.variant

    @property
    def labels(self) -> dict[str, str]:
        return {
            k: getattr(self, k) for k in ("system", "method", "variant", "selector", "settings")
        }


def command_for(name: str) -> str | None:
    if name in SWEEPS:
        return command(config_name=name)
    defined = (config_folder() / "experiment" / f"{name}.yaml").exists()
    return command(f"+experiment={name} -m") if defined else None


def load(store: Store, name: str) -> Results:
    if found := results.load(store, name):
        return found
    if how := command_for(name):
        raise InputError(f"The experiment {name} has not run. Run it with: {how}")
    raise InputError(f"There is no experiment {name!r}. The store has {list(store.experiments())}.")


def load_all(store: Store) -> dict[str, Results]:
    found = {name: r for name in store.experiments() if (r := results.load(store, name))}
    if not found:
        raise InputError(f"No study has run in {store}. Run one with: {command_for('pde_main')}")
    return found


def rows_of(experiment: Results) -> list[Row]:
    """The rows as the paper lays them out."""
    rows = [job_row(job) for job in experiment.jobs]
    if experiment.name == "model_selection":
        return [part for row in rows for part in _by_equation(row)]
    if experiment.name == "strategy_ablation":
        return [*pools(rows), *rows]
    return rows


def job_row(job: JobResult) -> Row:
    system, method, variant, selector = (
        job.settings[key] for key in ("system", "method", "variant", "selector")
    )
    return Row(system, method, variant, selector, job.changes, job.records, job.complete)


def pools(rows: Sequence[Row]) -> Iterator[Row]:
    """Merge the rows of the systems that the paper pools, where all of them are there."""
    for name, systems in POOLS.items():
        groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
        for row in rows:
            if row.system in systems:
                groups[row.method, row.variant, row.selector, row.settings].append(row)
        for group in groups.values():
            if len(group) == len(systems):
                records = [record for row in group for record in row.records]
                complete = all(row.complete for row in group)
                yield replace(group[0], system=name, records=records, complete=complete)


def _by_equation(row: Row) -> list[Row]:
    names = dict.fromkeys(name for r in row.records for name in r.get("by_equation", ()))
    return [
        replace(
            row,
            variant=name,
            records=[r | r.get("by_equation", {}).get(name, {}) for r in row.records],
        )
        for name in names
    ] or [row]

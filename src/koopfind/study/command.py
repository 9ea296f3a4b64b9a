"""The command line of a study, in Hydra's grammar."""

import argparse
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import yaml
from rich.console import Console
from rich.table import Column, Table

from koopfind.errors import InputError, NumericalError
from koopfind.study.compose import Composer, config_folder
from koopfind.study.location import Location
from koopfind.study.plan import Plan, make_plans
from koopfind.study.record import tasks_of


def parser(description: str | None) -> argparse.ArgumentParser:
    """The arguments that every command configured by Hydra takes."""
    groups = sorted(folder for folder in config_folder().iterdir() if folder.is_dir())
    options = (f"  {g.name}: {', '.join(sorted(f.stem for f in g.glob('*.yaml')))}" for g in groups)
    result = argparse.ArgumentParser(
        description=description,
        epilog="config groups:\n" + "\n".join(options),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    result.add_argument("overrides", nargs="*", help="such as system=burgers or preprocessor.q=3")
    result.add_argument("-m", "--multirun", action="store_true", help="run every job of a study")
    result.add_argument("--config-dir", "-cd", type=Path, help="a folder with more config groups")
    return result


@contextmanager
def explained() -> Iterator[None]:
    """Turn what a user can cause or cure into a message and an exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    again = "again without fresh=true" if "fresh=true" in sys.argv else "again"
    resume = f"Finished cells are kept. Run the same command {again} to compute the rest."
    try:
        yield
    except (InputError, NumericalError) as error:
        _exit(2, f"Error: {error}")
    except KeyboardInterrupt:
        print(f"Interrupted. {resume}", file=sys.stderr, flush=True)
        sys.stdout.flush()
        os._exit(130)  # A thread of MLflow's that was cut short would be waited for forever.
    except Exception as error:
        origin = type(error).__module__.split(".")[0]
        if not isinstance(error, OSError) and origin not in (
            *("mlflow", "sqlalchemy", "sqlite3"),
            *("distributed", "concurrent"),
        ):
            raise
        cause = str(error).split("\n")[0] or type(error).__name__
        if "No space left" in str(error) or "disk is full" in str(error):
            cause = "the disk is full. Free some space"
        _exit(1, f"Stopped: {cause.rstrip('.')}. {resume}")


def run_study(arguments: list[str] | None) -> None:
    cli = parser("Run benchmark jobs, log them to MLflow and print their table.")
    cli.add_argument("-c", "--cfg", choices=["job"], help="print the resolved configs and stop")
    options = cli.parse_intermixed_args(arguments)
    with explained():
        with Composer.open(config_dir=options.config_dir) as composer:
            plans = make_plans(composer, options.overrides, options.multirun)
        for plan in plans:
            if options.cfg:
                print(yaml.safe_dump_all((j.config for j in plan.jobs), sort_keys=False), end="")
            else:
                _run(plan)


def _run(plan: Plan) -> None:
    with plan.executor.start() as dispatcher:
        # Loading MLflow and creating a store take seconds, in which the workers need not wait.
        if plan.fresh or not Location().exists:
            dispatcher.head_start(task for job in plan.jobs for task in tasks_of(job, job.cells))
        from koopfind.study.sweep import open_sweep

        with open_sweep(plan, dispatcher) as sweep:
            rows = {done.job.fingerprint: done.row for done in sweep.run(plan.jobs)}
    print_table(plan.experiment, [(job.name, rows[job.fingerprint]) for job in plan.jobs])
    print(sweep.store.where_to_look(sweep.experiment))


def print_table(title: str, rows: Sequence[tuple[str, dict[str, float]]]) -> None:
    formats = dict.fromkeys(("records", "failed"), ".0f")
    formats |= dict.fromkeys(("f1", "coef_error", "score", "exact_rate"), ".3f")
    columns = (Column(key, justify="right") for key in formats)
    table = Table("job", *columns, title=title, title_justify="left", box=None)
    for name, row in rows:
        table.add_row(name, *(format(row.get(k, float("nan")), f) for k, f in formats.items()))
    Console(markup=False, width=None if sys.stdout.isatty() else 250).print(table)


def _exit(status: int, message: str) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)

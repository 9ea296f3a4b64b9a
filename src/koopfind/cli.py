"""The `koopfind` command. Each subcommand imports what it needs, so that --help is instant."""

import csv
import json
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from koopfind.errors import InputError, NumericalError

if TYPE_CHECKING:
    from rich.status import Status

    from koopfind.observations import Observations

app = typer.Typer(
    help="Find the differential equation behind sparse, noisy measurements.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


class Method(StrEnum):
    trajectory = "trajectory"
    weak = "weak"
    paper = "paper"


class Decimal(StrEnum):
    point = "."
    comma = ","


File = Annotated[Path, Argument(help="A CSV, TSV, text, Excel, .mat or .npz file.")]
Time = Annotated[str | None, Option(metavar="COL", help="The column or array of times.")]
Step = Annotated[float | None, Option(help="The time between rows, if no column holds times.")]
Columns = Annotated[str | None, Option(metavar="A,B", help="The variables, or a field's array.")]
Group = Annotated[str | None, Option(metavar="COL", help="The column that tells runs apart.")]
Space = Annotated[str | None, Option(metavar="COL", help="The column or array of positions.")]
Axis = Annotated[int | None, Option(min=0, max=1, help="The axis of an array that is time.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The code page, such as cp1251.")]
Mark = Annotated[Decimal | None, Option(help="The decimal mark.")]
Dates = Annotated[str | None, Option(metavar="FORMAT", help="How dates read, such as %d/%m/%Y.")]
TERM = "[VAR:]EXPR"


@app.command()
def discover(
    file: File,
    time: Time = None,
    columns: Columns = None,
    group: Group = None,
    degree: Annotated[int | None, Option(help="The default terms' highest degree [3].")] = None,
    term: Annotated[list[str] | None, Option(metavar=TERM, help="Add a candidate.")] = None,
    only: Annotated[
        list[str] | None, Option(metavar=TERM, help="Use these candidates alone.")
    ] = None,
    keep: Annotated[list[str] | None, Option(metavar=TERM, help="A term that must stay.")] = None,
    known: Annotated[list[str] | None, Option(metavar="VAR=EXPR", help="A known equation.")] = None,
    method: Annotated[Method, Option(help="How to choose the terms.")] = Method.trajectory,
    as_json: Annotated[bool, Option("--json", help="Print the model as JSON.")] = False,
    report: Annotated[Path | None, Option(metavar="OUT.html", help="Write a report.")] = None,
    save: Annotated[Path | None, Option(metavar="OUT.json", help="Save the model.")] = None,
    track: Annotated[bool, Option("--track", help="Log the run to MLflow.")] = False,
    periodic: Annotated[bool | None, Option(help="Whether a field is periodic.")] = None,
    space: Space = None,
    time_axis: Axis = None,
    dt: Step = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Mark = None,
    date_format: Dates = None,
) -> None:
    """Find the equations behind a file of measurements."""
    given = dict(locals())
    from rich.console import Console

    from koopfind import api

    _check_outputs(file, report, save)
    data, notes = _read(given)
    print(*notes, "", sep="\n", file=sys.stderr if as_json else sys.stdout, flush=True)
    with Console(stderr=True).status("Fitting") as status:
        model = api.discover(
            data,
            degree=degree,
            terms=_by_variable(only, data) if only else None,
            extra_terms=_by_variable(term or (), data),
            keep=_by_variable(keep or (), data),
            known=_equations(known or (), data),
            method=method.value,
            progress=_progress(status),
        )
    print(json.dumps(model.to_dict(), indent=2) if as_json else model, flush=True)
    if save:
        model.save(save)
        print(f"Saved the model to {save}", file=sys.stderr)
    if report:
        from koopfind.io.report import write_report

        write_report(report, model, data, file.name, notes)
        print(f"Wrote the report to {report}", file=sys.stderr)
    if track:
        from koopfind.study.discovery import log_discovery

        print(log_discovery(model, data, file, notes, given), file=sys.stderr)


@app.command()
def upsample(
    file: File,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .csv, .tsv or .npz file.")
    ] = None,
    q: Annotated[int, Option("--q", "-q", min=1, help="Steps in each measured interval.")] = 5,
    time: Time = None,
    columns: Columns = None,
    group: Group = None,
    space: Space = None,
    time_axis: Axis = None,
    dt: Step = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Mark = None,
    date_format: Dates = None,
) -> None:
    """Write the Koopman reconstruction, by default to FILE_upsampled.csv in this folder."""
    given = dict(locals(), periodic=False)  # so that every point of a field is kept
    from koopfind import api
    from koopfind.io.write import check_suffix, write

    output = output or Path(f"{file.stem}_upsampled.csv")
    _check_outputs(file, output)
    check_suffix(output)
    data, notes = _read(given)
    write(dense := api.reconstruct(data, q), output)
    print(
        *(n for n in notes if "periodic" not in n),
        f"Wrote {len(dense.values)} times to {output}",
        sep="\n",
    )


@app.command(
    add_help_option=False,
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)
def study(context: typer.Context) -> None:
    """Run benchmark studies, such as: koopfind study +experiment=smoke -m"""
    from koopfind.study import main

    main(context.args)


@app.command()
def ui(port: Annotated[int, Option(min=1, max=65535)] = 5000) -> None:
    """Open MLflow's UI on this folder's store, on loopback."""
    from koopfind.study.ui import serve

    serve(port)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app()
    except (InputError, NumericalError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def _read(given: dict[str, Any]) -> tuple["Observations", list[str]]:
    from koopfind.io.options import Reading
    from koopfind.io.read import read

    options = {field.name: given[field.name] for field in fields(Reading) if field.name in given}
    if given["columns"]:
        options["columns"] = next(csv.reader([given["columns"]], skipinitialspace=True))
    reading = Reading(**options)
    return read(given["file"], reading), reading.notes


def _check_outputs(source: Path, *outputs: Path | None) -> None:
    """Before the work, so that neither the input nor the work is lost."""
    paths = [path for path in outputs if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("Two outputs name the same file.")
    for path in paths:
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is the input file, and will not be overwritten.")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"Cannot write to {path}.")


def _by_variable(texts: Sequence[str], data: "Observations") -> dict[str, list[str]]:
    """`sin(x)` is for every equation, and `v: sin(x)` for that of v alone."""
    terms: dict[str, list[str]] = {}
    for text in texts:
        target, _, expression = text.rpartition(":")
        for name in [_variable(target, data)] if target else data.names:
            terms.setdefault(name, []).append(expression)
    return terms


def _equations(texts: Sequence[str], data: "Observations") -> dict[str, str]:
    equations = {}
    for text in texts:
        left, equals, right = text.rpartition("=")
        if not equals:
            raise InputError(f'--known takes an equation such as "x\' = v", not {text!r}.')
        if (name := _variable(left, data)) in equations:
            raise InputError(f"--known gives two equations for {name!r}.")
        equations[name] = right
    return equations


def _variable(text: str, data: "Observations") -> str:
    """The variable that x, x', x_t or dx/dt names."""
    from koopfind.terms import Vocabulary

    text = text.strip()
    bare = text if text in data.names else re.sub(r"^d(.+)/dt$|^(.+?)\s*(?:'|_t)$", r"\1\2", text)
    return data.names[Vocabulary(data.names).index(bare)]


def _progress(status: "Status") -> Callable[[str], None]:
    """A spinner on a terminal. Elsewhere, a line for each stage once the fit turns out long."""
    started = monotonic()

    def show(stage: str) -> None:
        status.update(stage)
        if not status.console.is_terminal and monotonic() - started > 5:
            print(f"{stage} ({monotonic() - started:.0f} s)", file=sys.stderr, flush=True)

    return show

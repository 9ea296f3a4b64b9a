"""`koopfind discover`."""

import json
import re
import sys
from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated

from typer import Option

from koopfind.cli.options import (
    Axis,
    Columns,
    Dates,
    Encoding,
    File,
    Group,
    Mark,
    Sheet,
    Space,
    Step,
    Time,
    check_outputs,
    read_file,
)
from koopfind.errors import InputError

if TYPE_CHECKING:
    from rich.status import Status

    from koopfind.observations import Observations

TERM = "[VAR:]EXPR"


class Method(StrEnum):
    trajectory = "trajectory"
    weak = "weak"
    paper = "paper"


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

    check_outputs(file, report, save)
    data, notes = read_file(given)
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
        from koopfind.report.model_page import write_report

        write_report(report, model, data, file.name, notes)
        print(f"Wrote the report to {report}", file=sys.stderr)
    if track:
        from koopfind.study.tracking.discovery import log_discovery

        print(log_discovery(model, data, file, notes, given), file=sys.stderr)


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

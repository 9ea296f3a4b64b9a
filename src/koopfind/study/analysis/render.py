"""Write a table as CSV, Markdown and LaTeX, with the best values in bold."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from koopfind.files import as_cell, replacing

LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    frame: pd.DataFrame
    best: Mapping[str, str] = field(default_factory=dict)  # "max" or "min", by column
    within: Sequence[str] = ("system",)  # rows compete only if they agree on these

    @property
    def columns(self) -> list[str]:
        """Those worth showing to a person. The CSV has them all."""
        frame = self.frame
        dull = {key for key in frame if (frame[key] == "").all()}
        dull |= {"partial"} if "partial" in frame and not frame["partial"].any() else set()
        if "selector" in frame and (
            frame["selector"].nunique() == 1 or frame["selector"].equals(frame["variant"])
        ):
            dull.add("selector")
        return [key for key in frame if key not in dull]

    def is_number(self, column: str) -> bool:
        return self.frame[column].dtype.kind in "if"

    def cells(self) -> list[list[tuple[str, bool]]]:
        """Each cell's text, and whether it is the best at the precision shown."""
        text = self.frame[self.columns].map(_format)
        bold = pd.DataFrame(False, index=text.index, columns=text.columns)
        for column, pick in self.best.items():
            if column not in text:
                continue
            shown = pd.to_numeric(text[column], errors="coerce")
            groups = shown.groupby([self.frame[key] for key in self.within])
            bold[column] = (shown == groups.transform(pick)) & (groups.transform("size") > 1)
        return [
            list(zip(*pair, strict=True)) for pair in zip(text.values, bold.values, strict=True)
        ]

    def markdown(self) -> str:
        def escape(text: str) -> str:
            return re.sub(r"([\\`*\[\]<>|&]|\b_|_\b)", r"\\\1", text)

        rule = ["---:" if self.is_number(column) else "---" for column in self.columns]
        header, *body = self._lines(escape, "**{}**")
        lines = (f"| {' | '.join(line)} |" for line in [header, rule, *body])
        return "\n".join([escape(self.caption), "", *lines, ""])

    def latex(self) -> str:
        def escape(text: str) -> str:
            return "".join(LATEX.get(character, character) for character in text)

        align = "".join("r" if self.is_number(column) else "l" for column in self.columns)
        header, *body = (
            " & ".join(line) + r" \\" for line in self._lines(escape, r"\textbf{{{}}}")
        )
        opening = [r"\begin{table}", r"\centering", rf"\caption{{{escape(self.caption)}}}"]
        rules = [rf"\begin{{tabular}}{{{align}}}", r"\toprule", header, r"\midrule", *body]
        return "\n".join([*opening, *rules, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])

    def csv(self) -> str:
        safe = self.frame.map(lambda value: as_cell(value) if isinstance(value, str) else value)
        return str(safe.to_csv(index=False, lineterminator="\n"))

    def write(self, folder: Path) -> None:
        stem = re.sub(r"[^\w.-]", "_", self.name)
        for suffix, text in (("csv", self.csv()), ("md", self.markdown()), ("tex", self.latex())):
            with replacing(folder / f"{stem}.{suffix}") as draft:
                draft.write_text(text, encoding="utf-8")

    def _lines(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        body = [[bold.format(t) if best else escape(t) for t, best in row] for row in self.cells()]
        return [[escape(column) for column in self.columns], *body]


def _format(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if pd.isna(value):
            return "--"
        return f"{value:.3f}" if abs(value) < 1000 else f"{value:.2e}"
    return str(value)

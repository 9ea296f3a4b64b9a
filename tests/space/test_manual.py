"""The examples of docs/fields.md run, and print what it says."""

import re

from tests.helpers import ROOT


def test_the_examples_print_what_is_shown(capsys):
    page, names = (ROOT / "docs" / "fields.md").read_text("utf-8"), {}
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 2
    for code, shown in examples:
        exec(code, names)
        # The third digit of a coefficient may differ between machines.
        printed, shown = (
            re.sub(r"\((\S+) ± \S+\)", lambda match: f"{float(match[1]):.2g}", text)
            for text in (capsys.readouterr().out, shown)
        )
        assert printed == shown

"""The manual's examples run, and print what it says."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.helpers import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def examples():
    shutil.copytree(ROOT / "examples", "examples")


@pytest.mark.parametrize(
    "example",
    [e for page in PAGES for block in blocks(page, "console") for e in block.split("$ ")[1:]],
    ids=lambda example: example.splitlines()[0],
)
def test_commands(example):
    command, _, shown = example.partition("\n")
    output = run(*shlex.split(command)).stdout
    assert output == shown if shown else ("prey' = " in output or "Wrote" in output)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert "' = " in capsys.readouterr().out


def test_adding_a_system_and_a_preprocessor():
    files = ("mine/system/duffing.yaml", "mine/preprocessor/pchip.yaml", "my_methods.py")
    texts = blocks("docs/studies.md", "yaml") + blocks("docs/studies.md", "python")
    for file, text in zip(map(Path, files), texts, strict=True):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    overrides = ["system=duffing", "preprocessor=pchip", "sampling.noise=[0]", "sampling.seeds=[0]"]
    output = run("koopfind", "study", "--config-dir", "mine", *overrides).stdout
    assert re.search(r"duffing pchip .* 4 +0 +1\.000", output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

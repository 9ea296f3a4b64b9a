from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from koopfind.study.analysis.compare import bootstrap
from koopfind.study.analysis.render import Table
from tests.study.stores import (
    koopfind,
    study,
    table,
)


def test_the_report_meets_the_papers_small_experiments(moved):
    study("+experiment=fisher_front,model_selection", "-m")
    koopfind("report")
    for name, count in (("fisher_front", 2), ("model_selection", 8)):
        assert list(table(f"{name}_vs_paper").met) == ["yes"] * count
    assert list(table("model_selection").query("method != 'baseline'").right_size) == [5] * 4
    assert table("claims").verdict.value_counts()["holds"] == 2
    page = Path("reports/index.html").read_text()
    assert "10 are met" in page and "+experiment=classical -m" in page and "data:image/png" in page
    assert Path("reports/figures/pareto.pdf").read_bytes().startswith(b"%PDF")


def test_text_stays_text_in_every_format():
    written = Table(
        "t", "50%", pd.DataFrame({"system": ["=1+1", r"<b>|\x_1"], "score": [0.5, 1.0]})
    )
    assert "'=1+1" in written.csv()
    assert r"\<b\>\|\\x_1" in written.markdown()
    assert r"\textless{}b\textgreater{}\textbar{}\textbackslash{}x\_1" in written.latex()


def test_the_bootstrap_resamples_whole_seeds():
    values = np.random.default_rng(0).normal(size=50)
    low, high = bootstrap(
        [{"seed": s, "score": v} for s, v in enumerate(values) for _ in range(9)], "score"
    )
    assert high - low == pytest.approx(2 * 1.96 * values.std() / np.sqrt(50), rel=0.1)

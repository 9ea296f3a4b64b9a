"""Write every table and figure, and reports/index.html, which holds them all."""

from pathlib import Path

from koopfind.report.page import embedded, write_page
from koopfind.study.analysis.claims import claims_table
from koopfind.study.analysis.compare import comparison, win_rate_comparison
from koopfind.study.analysis.figures import draw_all
from koopfind.study.analysis.published import ROWS
from koopfind.study.analysis.rows import command_for, load_all
from koopfind.study.analysis.tables import tables_of
from koopfind.study.tracking.store import Store

ORDER = (*ROWS, "discovery")


def write_report(store: Store, folder: Path) -> Path:
    experiments = load_all(store)
    names = [*(n for n in ORDER if n in experiments), *(n for n in experiments if n not in ORDER)]
    compared = {name: comparison(experiments[name]) for name in names}
    sections = {name: [compared[name], *tables_of(experiments[name])] for name in names}
    claims, wins = claims_table(experiments), win_rate_comparison(experiments)
    for table in [claims, wins, *(table for tables in sections.values() for table in tables)]:
        if not table.frame.empty:
            table.write(folder / "tables")
    verdicts = [met for table in compared.values() for met in table.frame.get("met", ())]
    write_page(
        folder / "index.html",
        Path(__file__).parent / "templates" / "index.html",
        met=verdicts.count("yes"),
        missed=verdicts.count("NO"),
        published=sum(p.tolerance is not None for rows in ROWS.values() for p in rows.values()),
        contradicted=claims.frame.query("verdict == 'CONTRADICTED'").to_dict("records"),
        absent={name: command_for(name) for name in ORDER if name not in experiments},
        partial=[name for name in names if experiments[name].partial],
        claims=claims,
        wins=wins,
        sections=sections,
        figures=[
            (embedded(path.read_bytes()), caption)
            for path, caption in draw_all(experiments, folder / "figures")
        ],
    )
    return folder / "index.html"

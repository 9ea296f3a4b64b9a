"""The paper's qualitative claims, each put as a test of our results."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from koopfind.study.analysis.compare import paper_rows
from koopfind.study.analysis.published import PDES, POOLS, ROWS
from koopfind.study.analysis.render import Table
from koopfind.study.analysis.rows import Row
from koopfind.study.tracking.results import Results
from koopfind.study.tracking.summary import summarise

Rows = Mapping[tuple[str, str, str], Row]
Check = Callable[[Rows], tuple[float, str]]  # the margin by which it holds, and the evidence


@dataclass(frozen=True)
class Claim:
    experiment: str
    text: str
    check: Check


def ranks(place: str, name: str, metric: str, *systems: str, among: str = "") -> Check:
    """On each system, the method or variant `name` is best or worst, at three decimals."""

    def check(rows: Rows) -> tuple[float, str]:
        pick = max if (place == "best") != (metric == "coef_error") else min
        margins, evidence = [], []
        for system in systems:
            values = {
                variant or method: round(summarise(row.records)[metric], 3)
                for (where, method, variant), row in rows.items()
                if where == system and among in ("", method)
            }
            own = values.pop(name)
            other = pick(values, key=values.__getitem__)
            margins.append((own - values[other]) * pick(1, -1))
            evidence.append(f"{system}: {own:.3f}, against {values[other]:.3f} for {other}")
        return min(margins), "; ".join(evidence)

    return check


def best_pooled_score(rows: Rows) -> tuple[float, str]:
    scores = {
        method: summarise([r for s in PDES for r in rows[s, method, ""].records])["score"]
        for method in ("baseline", "linear", "spline", "pod_edmd_rbf")
    }
    evidence = ", ".join(f"{method} {score:.3f}" for method, score in scores.items())
    return round(scores.pop("pod_edmd_rbf") - max(scores.values()), 3), evidence


def true_sizes(rows: Rows) -> tuple[float, str]:
    records = [r for row in rows.values() if row.method != "baseline" for r in row.records]
    right = sum(r["status"] == "ok" and r["size"] == r["true_size"] for r in records)
    return 1 if right == len(records) else -1, f"{right} of {len(records)} equations"


CLAIMS = (
    Claim(
        "ode_main",
        "Polynomial EDMD has the best score on both ODEs.",
        ranks("best", "edmd_poly", "score", *POOLS["ode"]),
    ),
    Claim(
        "ode_main",
        "Polynomial EDMD has the lowest error on both ODEs.",
        ranks("best", "edmd_poly", "coef_error", *POOLS["ode"]),
    ),
    Claim(
        "pde_main",
        "Both Koopman methods beat the baseline on Burgers and advection-diffusion.",
        ranks("worst", "baseline", "score", "burgers", "advection_diffusion"),
    ),
    Claim(
        "pde_main",
        "optDMD has the best score on Fisher-KPP.",
        ranks("best", "optdmd", "score", "fisher_kpp"),
    ),
    Claim(
        "pde_main",
        "optDMD has the lowest error on advection-diffusion.",
        ranks("best", "optdmd", "coef_error", "advection_diffusion"),
    ),
    Claim(
        "pde_main",
        "POD-EDMD-RBF has the best score on advection-diffusion.",
        ranks("best", "pod_edmd_rbf", "score", "advection_diffusion"),
    ),
    Claim(
        "fisher_front",
        "Upsampling helps on a steep Fisher-KPP front.",
        ranks("best", "pod_edmd_rbf", "score", "fisher_kpp_front"),
    ),
    Claim(
        "model_selection",
        "With upsampling, the elbow finds the true size in every seed.",
        true_sizes,
    ),
    Claim(
        "strategy_ablation",
        "Global rollout is the worst strategy for polynomial EDMD.",
        ranks("worst", "global_rollout", "score", "ode", among="edmd_poly"),
    ),
    Claim(
        "strategy_ablation",
        "Global rollout is the worst strategy for RBF EDMD on the ODEs.",
        ranks("worst", "global_rollout", "score", "ode", among="edmd_rbf"),
    ),
    Claim(
        "strategy_ablation",
        "Residual correction gives polynomial EDMD its lowest error.",
        ranks("best", "residual_corrected", "coef_error", "ode", among="edmd_poly"),
    ),
    Claim(
        "strategy_ablation",
        "Two-sided interpolation is the best strategy on the PDEs.",
        ranks("best", "two_sided", "score", "pde", among="pod_edmd_rbf"),
    ),
    Claim(
        "classical",
        "Polynomial EDMD beats lines and splines on both ODEs.",
        ranks("best", "edmd_poly", "score", *POOLS["ode"]),
    ),
    Claim(
        "classical",
        "POD-EDMD-RBF has the best score over the three PDEs together.",
        best_pooled_score,
    ),
    Claim(
        "classical",
        "POD-EDMD-RBF beats lines and splines on Burgers.",
        ranks("best", "pod_edmd_rbf", "score", "burgers"),
    ),
    Claim(
        "classical",
        "POD-EDMD-RBF beats lines and splines on advection-diffusion.",
        ranks("best", "pod_edmd_rbf", "score", "advection_diffusion"),
    ),
    Claim(
        "qr_sensitivity",
        "On Lorenz, q = 5 gives polynomial EDMD its lowest error.",
        ranks("best", "q=5", "coef_error", "lorenz", among="edmd_poly"),
    ),
    Claim(
        "qr_sensitivity",
        "On Burgers, the best point is q = 1, r = 6.",
        ranks("best", "q=1 r=6", "score", "burgers"),
    ),
    Claim(
        "qr_sensitivity",
        "On advection-diffusion, the best point is q = 3, r = 4.",
        ranks("best", "q=3 r=4", "score", "advection_diffusion"),
    ),
    Claim(
        "qr_sensitivity",
        "On Fisher-KPP, no point beats the default q = 5, r = 2.",
        ranks("best", "q=5 r=2", "score", "fisher_kpp"),
    ),
)


def claims_table(experiments: Mapping[str, Results]) -> Table:
    lines = []
    for claim in CLAIMS:
        experiment, verdict, evidence = experiments.get(claim.experiment), "not tested", ""
        rows = paper_rows(experiment) if experiment else {}
        if (
            rows.keys() >= ROWS[claim.experiment].keys()
            and not experiments[claim.experiment].partial
        ):
            with suppress(KeyError):  # A row that the claim needs ran with other settings.
                margin, evidence = claim.check(rows)
                verdict = "holds" if margin > 0 else "CONTRADICTED" if margin < 0 else "a tie"
        lines.append({"claim": claim.text, "verdict": verdict, "evidence": evidence})
    caption = (
        "The paper's claims against our point estimates, at the three decimals that it prints."
    )
    return Table("claims", caption, pd.DataFrame(lines))

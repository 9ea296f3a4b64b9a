"""From scored subsets to an honest model: the best, its rivals, and reasons for doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from koopfind.evidence.prior import Prior, timescales
from koopfind.evidence.subsets import Subset
from koopfind.model import Model, ParetoCurve, Rival
from koopfind.observations import Array
from koopfind.pipeline import Problem

RULED_OUT = 10.0  # a score this much worse is odds of 150 to 1 against
MAX_RIVALS = 10
DECIDED = 0.8  # the best subset's share of the evidence, below which the data has not decided


@dataclass(frozen=True)
class Diagnosis:
    """What a method found out about its best fit."""

    residuals: float  # how many independent ones there are
    noise: Array  # the standard deviation of each variable's
    unexplained: float  # the share of the motion that is neither the equations' nor noise
    systematic: bool  # the misfit is more than independent noise
    undersampled: bool = False
    converged: bool = True


def conclude(
    problem: Problem,
    prior: Prior,
    subsets: Sequence[Subset],
    diagnosis: Diagnosis,
    method: str,
) -> Model:
    def model(subset: Subset) -> Model:
        return problem.model(
            prior.table(subset.beta), stderr=prior.table(subset.stderr), method=method
        )

    # A subset that blew up has no score, and would upset the order of the others.
    worst_first = sorted((s for s in subsets if np.isfinite(s.score)), key=lambda s: -s.score)
    best, *others = sorted(
        {s.support.tobytes(): s for s in worst_first}.values(), key=lambda s: s.score
    )
    rivals = [s for s in others if s.score < best.score + RULED_OUT and not _padded(s, best)]
    share = 1 / (1 + sum(np.exp((best.score - rival.score) / 2) for rival in rivals))
    sizes = dict(sorted({int(s.support.sum()): s.score - best.score for s in worst_first}.items()))
    return replace(
        model(best),
        noise=dict(zip(problem.observed.names, diagnosis.noise.tolist(), strict=True)),
        rivals=tuple(Rival(model(s), s.score - best.score) for s in rivals[:MAX_RIVALS]),
        pareto=(
            ParetoCurve(
                "all equations", tuple(sizes), tuple(sizes.values()), int(best.support.sum())
            ),
        ),
        warnings=tuple(_warnings(problem, prior, best, share, diagnosis)),
    )


def _padded(subset: Subset, best: Subset) -> bool:
    """Any model can be given an extra term that is zero within its error. That is no rival."""
    extra = subset.support & ~best.support
    idle = np.abs(subset.beta[extra]) < 2 * subset.stderr[extra]
    return bool(idle.any() and subset.support[best.support].all())


def _warnings(
    problem: Problem, prior: Prior, best: Subset, share: float, diagnosis: Diagnosis
) -> Iterator[str]:
    data, size = problem.observed.without_gaps(), int(best.support.sum())
    longest = prior.mask(best.support & ~prior.required).sum(axis=1).max()
    noisy = ", ".join(np.array(data.names)[diagnosis.noise > 0.6 * data.spreads])
    advice = "A variable or a term may be missing, or the motion may be partly random."
    if size == 0 and not problem.library.known.any():
        yield f"No sparse model explains the data: no term is better than none. {advice}"
    elif noisy:
        yield f"No sparse model explains the data: most of {noisy} looks like noise."
    elif diagnosis.unexplained > 0.2:
        yield f"No sparse model explains the data: much of the motion is left over. {advice}"
    elif longest > 5:
        yield f"No sparse model explains the data: an equation needs {longest} terms. {advice}"
    elif diagnosis.systematic:
        yield f"The equations are approximate: they miss the data by more than its noise. {advice}"

    if not diagnosis.converged:
        yield "The search did not converge, so a better equation may exist. Try fewer terms."

    if (values := round(diagnosis.residuals)) < 5 * max(size, 2):
        yield f"The data is too sparse to decide: {values} values support {size} coefficients."
    elif diagnosis.undersampled or (timescales(data) < data.interval / 1.25).all():
        yield "The data may be too sparse to decide: it changes much from one snapshot to the next."
    yield from data.space.doubts(data.values, diagnosis.noise)
    if share < DECIDED:
        yield (
            f"The data is too sparse or too noisy to decide: this answer has {share:.0%} of the "
            "evidence, and its rivals the rest. A run from another initial state helps most."
        )

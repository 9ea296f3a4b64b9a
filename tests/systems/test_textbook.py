from dataclasses import replace

import numpy as np
import pytest

import koopfind
from koopfind.systems import Textbook

DECAY = Textbook(
    name="decay", equations=["x' = -k*x"], constants={"k": "0.5/T"}, free={"x": "3*X"}, duration=6
)


def test_each_seed_draws_its_own_units_and_solves_its_own_equation():
    draws = [DECAY.drawn(seed).draw for seed in range(6)]
    assert np.ptp(np.log10([draw.constants["k"] for draw in draws])) > 2
    for draw in draws:
        clean = draw.free["x"] * np.exp(-draw.constants["k"] * draw.t)
        assert np.std(draw.y[:, 0] - clean) == pytest.approx(0.03 * clean.std(), rel=0.3)


def test_only_the_best_optimum_is_right():
    draw = DECAY.draw
    model = koopfind.fit(draw.y, draw.equations, draw.t, noise="plain")
    worse = replace(model, trajectory=model.trajectory.with_values(1.01 * model.trajectory.values))
    assert DECAY.judge(model)["accepted"] and not DECAY.judge(worse)["accepted"]

"""A field whose action is where its two ends would meet."""

import numpy as np
import pytest

import koopfind
from tests.helpers import assert_equations, noisy, periodic_field

X, T = np.linspace(0, 2 * np.pi, 96, endpoint=False), np.linspace(0, 3, 30)
FRONT = periodic_field(lambda u, a, b, c, d: 0.08 * b - u * a, 0.2 * np.sin(2 * X) - np.sin(X), T)
BURGERS = {"u": {"u*u_x": -1, "u_xx": 0.08}}


@pytest.mark.parametrize("shift", [-4, 3])
def test_a_front_at_the_join_leaves_the_field_periodic(shift):
    u = np.roll(noisy(FRONT, 0.03, axis=None), shift, axis=1)
    model = koopfind.discover(u, T, x=X, method="weak")
    assert model.grid.periodic and "periodic after all" in str(model)
    assert_equations(model, BURGERS, rel=0.03)


def test_ends_that_only_nearly_meet_are_not_joined():
    u = np.roll(noisy(FRONT, 0.01, axis=None), 5, axis=1)
    model = koopfind.discover(u[:, :-2], T, x=X[:-2], method="weak")
    assert model.grid.axes[0].may_join and not model.grid.periodic


def test_a_front_near_an_edge_is_seen():
    u = np.roll(noisy(FRONT, 0.03, axis=None), 4, axis=1)
    model = koopfind.discover(u, T, x=X, method="weak", periodic=False)
    assert_equations(model, BURGERS, rel=0.02)
    assert model.stderr[0, model.terms.index("u_xx")] < 0.001

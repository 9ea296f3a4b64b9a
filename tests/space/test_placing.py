"""What is detected of a field's edges."""

import numpy as np
import pytest

from koopfind.errors import InputError
from koopfind.read import Reading, observe
from tests.helpers import noisy

T = np.linspace(0, 1, 30)[:, None]
ROD, CELLS = np.linspace(0, 1, 40), (np.arange(40) + 0.5) / 40 - 0.5


def axis_of(x, wave, ks, level, origin=0):
    u = sum(np.exp(-0.03 * (k * np.pi) ** 2 * T) * wave(k * np.pi * (x - origin)) for k in ks)
    return observe(noisy(u, level, axis=None), T.ravel(), Reading(x=x)).grid.axes[0]


@pytest.mark.parametrize("level", [0, 0.02])
@pytest.mark.parametrize(
    ("wave", "ks", "edges"),
    [
        (np.sin, (1, 2, 3), ("fixed", "fixed")),
        (np.cos, (1, 2, 3), ("no-flux", "no-flux")),
        (np.sin, (0.5, 1.5, 3.5), ("fixed", "no-flux")),
        (lambda phase: np.sin(phase + 1), (1.3, 2.2), ("unknown", "unknown")),
    ],
)
def test_edges_are_detected(wave, ks, edges, level):
    axis = axis_of(ROD, wave, ks, level)
    assert axis.edges == edges and not axis.centred


def test_a_wall_half_a_step_outside_is_noticed():
    assert axis_of(CELLS, np.cos, (1, 2, 3), 0.001, origin=-0.5).centred


@pytest.mark.parametrize("level", [0, 0.01, 0.2])
def test_a_peak_at_the_join_is_neither_a_break_nor_a_repeated_point(level):
    x = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    axis = axis_of(x, lambda phase: np.exp(2 * np.cos(phase)), [1 / np.pi], level)
    assert axis.periodic and len(axis) == 64


@pytest.mark.parametrize("level", [0.03, 0.1])
def test_noise_does_not_hide_a_wall_beside_short_waves(level):
    assert axis_of(np.linspace(0, 1, 80), np.cos, (1, 4, 7), level).edges == ("no-flux",) * 2


def test_an_edge_that_the_field_does_not_reach_is_like_the_other():
    u = np.exp(-(ROD**2) / (0.01 + 0.05 * T)) / np.sqrt(0.01 + 0.05 * T)
    data = observe(noisy(u, 0.02, axis=None), T.ravel(), Reading(x=ROD))
    assert data.grid.axes[0].edges == ("no-flux",) * 2


def test_positions_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="order of the array's axes"):
        observe(np.ones((30, 20, 40)), T.ravel(), Reading(x=(ROD, ROD[:20])))


@pytest.mark.parametrize("both_ends", [False, True])
def test_where_noise_hides_a_repeated_point_a_round_period_tells(both_ends):
    x = np.linspace(0, 2 * np.pi, 128 + both_ends, endpoint=both_ends)
    assert len(axis_of(x, np.sin, [1 / np.pi], 0.08)) == 128

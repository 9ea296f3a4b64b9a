import numpy as np
import pytest
from scipy.interpolate import UnivariateSpline
from scipy.linalg import expm

from koopfind import preprocess
from koopfind.observations import Observations, Series
from koopfind.preprocess.strategies import STRATEGIES
from tests.helpers import duffing, noisy, observations

GENERATOR = np.array([[-0.1, 2.0], [-2.0, -0.1]])
T = np.append(np.arange(30) * 0.4, 11.8)  # The last interval is short.


def spiral(t):
    return np.array([expm(GENERATOR * time) @ [1, 0] for time in t])


def reconstruct(preprocessor, data):
    return preprocessor(data, np.random.default_rng(0))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("kind", [preprocess.Dmd, preprocess.EdmdPoly])
def test_a_linear_system_is_interpolated_exactly(kind, strategy):
    options = {"degree": 1} if kind is preprocess.EdmdPoly else {}
    result = reconstruct(kind(strategy=strategy, **options), observations(T, spiral(T)))
    (dense,) = result.observations.series
    np.testing.assert_allclose(dense.t, np.arange(148) * 0.08)
    np.testing.assert_allclose(dense.y, spiral(dense.t), atol=1e-6)


def test_real_step_is_misled_by_the_short_interval():
    result = reconstruct(preprocess.Dmd(propagation="real_step"), observations(T, spiral(T)))
    (dense,) = result.observations.series
    assert np.abs(dense.y - spiral(dense.t)).max() > 1e-4


def wave(t):
    x = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    return 3 + np.sin(x - t[:, None]) + 0.5 * np.sin(2 * (x - t[:, None]))


@pytest.mark.parametrize("kind", [preprocess.PodDmd, preprocess.PodEdmdRbf, preprocess.OptDmd])
def test_low_rank_methods_follow_a_travelling_wave(kind):
    t = np.arange(32) * np.pi / 8
    (dense,) = reconstruct(
        kind(rank=4), Observations((Series(t, wave(t)),), ("u",))
    ).observations.series
    np.testing.assert_allclose(dense.y, wave(dense.t), atol=2e-3)


@pytest.mark.parametrize(
    "kind", [preprocess.Pod, preprocess.PodDmd, preprocess.PodEdmdRbf, preprocess.OptDmd]
)
def test_validation_finds_a_rank_that_holds_the_signal(kind):
    t = np.arange(64) * np.pi / 16
    result = reconstruct(kind(rank="auto"), Observations((Series(t, noisy(wave(t), 0.1)),), ("u",)))
    assert result.tuning.chosen >= 4
    (dense,) = result.observations.series
    assert np.std(dense.y - wave(dense.t)) < 0.06


def test_pruned_tuning_chooses_what_a_plain_search_does():
    t = np.linspace(0, 10, 45)
    y = noisy(duffing(t), 0.15)
    losses = {}
    for alpha in [0.0, *(m * 10.0**e for e in range(-8, 2) for m in (1, 3))]:
        errors = []
        for fold in range(4):
            held = np.arange(1 + fold, 44, 4)
            for column in y.T:
                train = np.delete(column, held)
                spline = UnivariateSpline(
                    np.delete(t, held), train, s=alpha * len(train) * train.var()
                )
                errors.append(np.mean((spline(t[held]) - column[held]) ** 2) / train.var())
        losses[alpha] = np.mean(errors)
    tuning = reconstruct(preprocess.Spline(), observations(t, y)).tuning
    assert tuning.chosen == min(losses, key=losses.get)
    assert tuning.losses == pytest.approx({alpha: losses[alpha] for alpha in tuning.losses})
    assert len(tuning.losses) < len(losses)


def test_five_snapshots_are_not_tuned():
    assert reconstruct(preprocess.Spline(), observations(T[:5], spiral(T[:5]))).tuning.losses == {}


def test_at_q_1_an_ode_record_is_unchanged():
    data = observations(T, noisy(spiral(T), 0.1))
    result = reconstruct(preprocess.EdmdPoly(q=1, propagation="real_step"), data)
    np.testing.assert_array_equal(result.observations.values, data.values)


def test_uneven_times_and_gaps_still_reconstruct():
    t = np.cumsum(np.random.default_rng(0).uniform(0.08, 0.2, 80))
    y = spiral(t)
    y[10, 0] = np.nan
    (dense,) = reconstruct(preprocess.Dmd(), observations(t, y)).observations.series
    np.testing.assert_allclose(dense.y, spiral(dense.t), atol=0.01)

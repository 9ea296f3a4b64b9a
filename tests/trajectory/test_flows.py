import numpy as np
import pytest
from scipy.linalg import block_diag

from koopfind.observations import Grid
from koopfind.space.spectral import SpectralSolver
from koopfind.terms import Vocabulary, build_library
from koopfind.trajectory.covariance import Whitener
from koopfind.trajectory.flows import FieldFlow, OdeFlow
from tests.helpers import periodic_field

X = np.linspace(0, 2 * np.pi, 32, endpoint=False)
FIELD = build_library(Vocabulary(("u",), axes=("x",)), terms=["u**2", "u*u_x", "u_xx", "u_xxx"])
SOLVER = SpectralSolver(FIELD.terms, FIELD.vocabulary.of_kind("state"), Grid(X, periodic=True))
ODE = build_library(Vocabulary(("x", "y")), terms=["y", "sin(x)", "x*y"])


@pytest.mark.parametrize(
    ("flow", "x", "xi", "tolerance"),
    [
        (
            OdeFlow(ODE.evaluator, np.ones(2)),
            [[1, 0.5], [2, -1]],
            [[1, 0, 0.3], [-0.2, -2, 0]],
            1e-5,
        ),
        (FieldFlow(SOLVER), [np.sin(X), np.cos(2 * X)], [[0, -1, 0.1, -0.01]], 2e-3),
    ],
)
def test_sensitivities_agree_with_finite_differences(flow, x, xi, tolerance):
    x, xi, dt = np.array(x, float), np.array(xi, float), np.array([0.2, 0.3])
    end, by_state, by_coefficient = flow.linearise(x, dt, xi, 32, np.ones(xi.shape, bool))
    rng = np.random.default_rng(0)
    dx, dxi = 1e-7 * rng.normal(size=x.shape), 1e-7 * rng.normal(size=xi.shape)
    predicted = np.einsum("lij,lj->li", by_state, dx) + by_coefficient @ dxi.ravel()
    actual = flow.advance(x + dx, dt, xi + dxi, 32) - end
    np.testing.assert_allclose(predicted, actual, atol=tolerance * np.abs(actual).max())


def test_the_exponential_integrator_agrees_with_scipy():
    expected = periodic_field(
        lambda u, a, b, c, _: -u * a + 0.1 * b - 0.01 * c, np.sin(X), np.array([0, 0.5])
    )
    actual = SOLVER.advance(np.sin(X)[None], np.array([0.5]), np.array([0, -1, 0.1, -0.01]), 32)
    np.testing.assert_allclose(actual[0, 0], expected[1], atol=1e-7)


def test_the_banded_factor_is_that_of_the_dense_covariance():
    rng = np.random.default_rng(0)
    a, r, q = rng.normal(size=(3, 2, 2)), rng.uniform(1, 2, (5, 2)), rng.uniform(size=(3, 2))
    start = np.array([0, 1, 3])  # two series: snapshots 0 to 2, and 3 to 4
    c = np.zeros((6, 10))
    for link, j in enumerate(start):
        c[2 * link : 2 * link + 2, 2 * j : 2 * j + 4] = np.hstack([-a[link], np.eye(2)])
    dense = c @ np.diag(r.ravel()) @ c.T + block_diag(*map(np.diag, q))
    whitener = Whitener.of(a, r[start], r[start + 1], q, np.diff(start) == 1)
    np.testing.assert_allclose(whitener.multipliers(whitener.whiten(dense)), np.eye(6), atol=1e-12)
    assert whitener.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])

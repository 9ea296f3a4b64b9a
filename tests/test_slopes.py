import numpy as np
import pytest

from koopfind import KoopmanDerivative

T = np.arange(200) / 100
Y = np.exp(-T[:, None] / 2) * np.c_[np.sin(6 * T), np.cos(6 * T)]
SLOPES = Y @ np.array([[-0.5, -6], [6, -0.5]])


@pytest.mark.parametrize("origin", [0, 1.7e9])
@pytest.mark.parametrize(
    "rows", [np.arange(200), np.arange(200)[::-1], np.random.default_rng(0).permutation(200)]
)
def test_slopes_come_in_the_order_of_the_rows_from_any_origin(rows, origin):
    slopes = KoopmanDerivative()(Y[rows], origin + T[rows])
    np.testing.assert_allclose(slopes, SLOPES[rows], atol=1e-3)

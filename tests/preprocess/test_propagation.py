import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from koopfind.preprocess.propagation import Exact, RealStep


def power(flow, tau):
    size = len(flow.matrix)
    return flow.advance(np.eye(size), np.full(size, tau))


def rotation(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


@pytest.mark.parametrize("flow", [Exact(rotation(2.0)), RealStep(rotation(2.0), q=5)])
def test_part_of_a_rotation_is_a_smaller_rotation(flow):
    np.testing.assert_allclose(power(flow, 0.6), rotation(1.2), atol=1e-12)


def test_only_exact_propagation_reaches_a_negative_eigenvalue():
    matrix = np.array([[-0.5]])
    assert power(Exact(matrix), 1.0) == pytest.approx(-0.5)
    assert power(Exact(matrix), 0.4) == pytest.approx(0.5**0.4 * np.cos(0.4 * np.pi))
    assert power(RealStep(matrix, q=5), 1.0) == pytest.approx(0.5 * np.cos(np.pi / 5) ** 5)


@pytest.mark.parametrize("eigenvalue", [1.0, 0.7, -0.5])
@pytest.mark.parametrize("tau", [0.3, 1.0, -0.6])
def test_a_jordan_block_in_any_basis(eigenvalue, tau):
    basis, value = np.random.default_rng(1).normal(size=(2, 2)), complex(eigenvalue)
    block = np.array([[eigenvalue, 1], [0, eigenvalue]])
    expected = np.array([[value**tau, tau * value ** (tau - 1)], [0, value**tau]]).real
    for change in (np.eye(2), basis):
        flow = Exact(change @ block @ np.linalg.inv(change))
        np.testing.assert_allclose(
            power(flow, tau), change @ expected @ np.linalg.inv(change), atol=1e-6
        )


def test_a_singular_matrix_has_finite_powers():
    np.testing.assert_allclose(power(Exact(np.diag([0.0, 4.0])), 0.5), np.diag([1e-6, 2.0]))


@given(st.integers(0, 1000), st.floats(0, 1))
def test_powers_agree_with_the_matrix_exponential(seed, tau):
    generator = np.random.default_rng(seed).uniform(-0.7, 0.7, size=(4, 4))
    np.testing.assert_allclose(power(Exact(expm(generator)), tau), expm(tau * generator), atol=1e-7)

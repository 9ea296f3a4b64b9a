import numpy as np
import pytest

from koopfind.shooting.delays import delay_slopes
from tests.helpers import noisy


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("jitter", [0, 0.1])
def test_the_rates_of_a_noisy_damped_oscillation(order, jitter):
    t = 0.5 * np.arange(80) + np.random.default_rng(0).uniform(-jitter, jitter, 80)
    exponent = -0.05 + 1.2j
    motion = np.exp(exponent * t[:, None])
    rates = delay_slopes(t, 3 + noisy(motion.real, 0.03), order, 2)
    true = (exponent**order * motion).real
    assert np.std(rates - true) < 0.03 * true.std()

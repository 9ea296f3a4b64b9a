import numpy as np

from koopfind.read import Reading, observe


def test_a_field_that_is_symmetric_about_its_first_point_keeps_its_last():
    x = np.linspace(-5, 5, 256, endpoint=False)
    k, dt = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]), np.pi / 4000
    u = [2 / np.cosh(x) + 0j]
    for _ in range(2000):  # Schrödinger's breather, by split steps
        turned = u[-1] * np.exp(1j * dt * np.abs(u[-1]) ** 2)
        u.append(np.fft.ifft(np.fft.fft(turned) * np.exp(-0.5j * dt * k**2)))
    data = observe(np.array(u[::10]), 10 * dt * np.arange(201), Reading(x=x))
    assert data.grid.shape == (256,)

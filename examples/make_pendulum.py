"""Write pendulum.csv: the angle of a damped pendulum that swings high, and not its speed."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp


def rates(_, state):
    angle, speed = state
    return [speed, -0.2 * speed - 4 * np.sin(angle)]


t = np.arange(61) / 4
angle = solve_ivp(rates, t[[0, -1]], [2.5, 0], t_eval=t, rtol=1e-9, atol=1e-9).y[0]
table = pd.DataFrame({"t": t, "angle": np.random.default_rng(1).normal(angle, 0.02).round(3)})
table.to_csv(Path(__file__).with_name("pendulum.csv"), index=False, float_format="%g")

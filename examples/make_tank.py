"""Write tank.csv: the level of a tank that a pump fills and a hole drains. One reading is lost."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

t = np.arange(61.0)
pump = np.repeat([3, 1, 4, 0.5, 2.5, 1.5], [10, 10, 10, 12, 9, 10])


def rate(time, level):
    return 0.5 * pump[int(time)] - 0.8 * np.sqrt(level)


level = solve_ivp(rate, t[[0, -1]], [0.2], t_eval=t, rtol=1e-9, max_step=0.1).y[0]
level = np.random.default_rng(1).normal(level, 0.03).round(2)
level[17] = -999
table = pd.DataFrame({"t": t, "pump": pump, "level": level})
table.to_csv(Path(__file__).with_name("tank.csv"), index=False, float_format="%g")

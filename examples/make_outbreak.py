"""Write outbreak.csv: daily counts of the infected in an SIR epidemic among 1,000 people."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp


def rates(_, state):
    susceptible, infected = state
    infections = 0.0008 * susceptible * infected
    return [-infections, infections - 0.25 * infected]


days = np.arange(25)
infected = solve_ivp(rates, days[[0, -1]], [995, 5], t_eval=days, rtol=1e-9).y[1]
table = pd.DataFrame({"day": days, "I": np.random.default_rng(0).poisson(infected)})
table.to_csv(Path(__file__).with_name("outbreak.csv"), index=False)

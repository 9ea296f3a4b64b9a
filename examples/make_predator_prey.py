"""Write predator_prey.csv: 41 snapshots of a Lotka–Volterra system, with 3% noise."""

from pathlib import Path

from koopfind.report.write import write
from koopfind.systems import Sampling, System

system = System(
    name="predator_prey",
    equations={
        "prey": "1.1*prey - 0.04*prey*predator",
        "predator": "0.02*prey*predator - 0.6*predator",
    },
    initial=(60, 12),
    duration=20,
    dt=0.5,
)
sampling = Sampling(sparse_factors=(1,), noise=(0.03,), seeds=(0,))
observed, _ = sampling.observe(system.simulate(), sparse_factor=1, noise=0.03, seed=0)
write(observed.with_values(observed.values.round(2)), Path(__file__).with_name("predator_prey.csv"))

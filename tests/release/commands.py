"""The commands that filled the released store. They are run in a copy of `project`."""

from pathlib import Path

PROJECT = Path(__file__).resolve().parent / "project"
WRITTEN = PROJECT.parent / "written" / "0.1.0"

TINY = ["sampling.sparse_factors=[16]", "sampling.noise=[0.01]", "sampling.seeds=[0,1]"]

SMOKE = ["+experiment=smoke", "-m"]
OWN = ["--config-dir", "conf", "name=own", "system=duffing", "preprocessor=pchip", *TINY]
OWN += ["selector=thresholded"]
WEAK = ["name=weak", "system=van_der_pol", "preprocessor=baseline", "selector=weak", *TINY]
TPE = ["search=tpe", "system=van_der_pol", "preprocessor=edmd_poly", "sampling.seeds=[0]"]

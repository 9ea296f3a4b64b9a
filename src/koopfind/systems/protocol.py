"""Where the paper treats ODEs and PDEs differently."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from koopfind.observations import Array
from koopfind.space.point import Space


class Protocol(NamedTuple):
    thresholds: str  # the name of STLSQ's grid
    reduces: bool  # whether EDMD works on POD coordinates
    spread: Callable[[Array], Array]  # of snapshots, which a noise level is a share of


def protocol(space: Space) -> Protocol:
    if not space.axes:
        return Protocol("ode", False, lambda y: y.std(axis=0, ddof=1))
    return Protocol(
        "pde_20", True, lambda y: np.tile([u.std() for u in space.fields(y)], space.size)
    )

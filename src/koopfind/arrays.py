"""The types of arrays, and a curve through their rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator, make_interp_spline

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def curve(t: Array, y: Array, rough: bool = False) -> Any:
    """An interpolant along the first axis, which is one order of accuracy worse if `rough`.

    Splines ring where some samples lie much closer than others, so those get a monotone cubic.
    """
    steps = np.diff(t)
    if len(t) > 2 and np.max(np.abs(np.diff(np.log(steps[:-1]))), initial=0) > np.log(3.5):
        return make_interp_spline(t, y, k=1) if rough else PchipInterpolator(t, y)
    degree = max(k for k in (1, 3, 5) if k < len(t))
    return make_interp_spline(t, y, k=max(1, degree - 2 * rough))

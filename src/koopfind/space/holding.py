"""The forms in which users hold fields: an array, a complex array, or a dict of several."""

from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from koopfind.arrays import Array
from koopfind.errors import InputError
from koopfind.space.axis import Axis


def together(fields: Mapping[str, Array]) -> Any:
    """With Re_u and Im_u as the complex u, and a lone field as itself."""
    named: dict[str, Any] = dict(fields)
    for stem in [name[3:] for name in named if name[:3] == "Re_" and f"Im_{name[3:]}" in named]:
        named[stem] = named.pop(f"Re_{stem}") + 1j * named.pop(f"Im_{stem}")
    return named if len(named) > 1 else named.popitem()[1]


def apart(
    y0: Any, names: Sequence[str], shape: tuple[int, ...]
) -> tuple[dict[str, Any], Callable[[dict[str, Array]], Any]]:
    """One state as real fields by name, and how to put time × space fields in the same form."""
    stems = list(dict.fromkeys(n[3:] if n[:3] in ("Re_", "Im_") else n for n in names))
    if not hasattr(y0, "keys") or not any(isinstance(key, str) for key in y0.keys()):  # noqa: SIM118
        values = np.asarray(y0)
        if len(names) > 1 and values.shape == (len(names), *shape):
            return dict(zip(names, values, strict=True)), lambda f: np.stack([*f.values()], 1)
        if len(names) > 1 and values.shape == (*shape, len(names)):
            fields = np.moveaxis(values, -1, 0)
            return dict(zip(names, fields, strict=True)), lambda f: np.stack([*f.values()], -1)
        if len(stems) > 1 or values.shape != shape:
            what = f"a dict of {', '.join(stems)}, each " * (len(stems) > 1)
            count = " × ".join(map(str, shape))
            raise InputError(f"y0 must be {what}{count} numbers, and its shape is {values.shape}.")
        y0 = {stems[0]: values}
    named: dict[str, Any] = {}
    for key in y0.keys():  # noqa: SIM118 (it may be a Series or a Dataset)
        values = np.asarray(y0[key])
        if values.ndim and values.shape != shape:
            raise InputError(f"{key} must have the grid's shape {shape}, not {values.shape}.")
        if f"Re_{key}" in names or f"Re_{key}".removesuffix("_t").rstrip("'") in names:
            named |= {f"Re_{key}": values.real, f"Im_{key}": values.imag}
        else:
            named[key] = values
    return named, dict if all(name in y0 for name in names) and names[1:] else together


def aligned(y: Any, axes: Sequence[Axis]) -> Any:
    """An xarray object with its positions rising, and its axes in the order of those that match."""
    if isinstance(y, dict):
        return {name: aligned(u, axes) for name, u in y.items()}
    if not hasattr(y, "dims") or len(y.dims) != len(axes) or set(y.dims) - set(y.coords):
        return y
    y = y.sortby(list(y.dims))

    def misses(order: Sequence[Any]) -> tuple[int, int]:
        """By the positions, and where those are alike, by the names."""
        named = list(zip(order, axes, "xyz", strict=False))
        other = sum(not axis.matches(Axis(y[name].values, axis.edges)) for name, axis, _ in named)
        return other, sum(str(name).lower() != letter for name, _, letter in named)

    return y.transpose(*min(permutations(y.dims), key=misses))


def trimmed(y: Any, axes: Sequence[Axis]) -> tuple[Any, Callable[[Any], Any]]:
    """Arrays without the repeated end of any periodic axis, and how to put those ends back."""
    ends: set[int] = set()

    def cut(u: Any) -> Any:
        for at, axis in enumerate(axes, start=-len(axes)):
            if axis.periodic and u.ndim >= len(axes) and u.shape[at] == len(axis) + 1:
                ends.add(at)
                u = np.delete(u, -1, at)
        return u

    def extend(u: Any) -> Any:
        for at in ends:
            u = np.concatenate([u, u.take([0], at)], at)
        return u

    return _each(cut, y), lambda result: _each(extend, result)


def _each(change: Callable[[Any], Any], y: Any) -> Any:
    if isinstance(y, dict):
        return {name: _each(change, u) for name, u in y.items()}
    if isinstance(y, list | tuple) and y and not np.isscalar(y[0]):
        return [_each(change, u) for u in y]
    return change(np.asarray(y)) if isinstance(y, np.ndarray | list | tuple) else y

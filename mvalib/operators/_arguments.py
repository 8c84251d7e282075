"""Checks of the arguments that the operators share."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError

# No survey is longer or deeper than this, in km. The bound keeps every square finite.
LARGEST = 1e5


def lengths(values: ArrayLike, name: str, ndim: int | None = None) -> np.ndarray:
    """Positions or offsets in km."""
    array = _checks.finite(values, name, ndim)
    if np.abs(array).max() > LARGEST:
        raise InputError(f"{name} is in km, but reaches {np.abs(array).max():g}")
    return array


def even_axis(values: ArrayLike, name: str) -> np.ndarray:
    """At least two positions that increase in even steps."""
    axis = lengths(values, name, ndim=1)
    steps = np.diff(axis)
    if axis.size < 2 or steps.min() < 1e-6 or np.ptp(steps) > 2e-3 * steps.mean():
        raise InputError(f"{name} must hold at least two values that increase in even steps")
    return axis


def buried_points(points: ArrayLike, name: str = "points") -> np.ndarray:
    """Pairs (x, z) below the surface, shape (points, 2)."""
    array = np.atleast_2d(lengths(points, name))
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name} must be (x, z) pairs, not an array of shape {array.shape}")
    if array[:, 1].min() < 1e-4:
        raise InputError(f"{name} must lie below the surface, at z > 0")
    return array


def buried_point(point: ArrayLike) -> tuple[float, float]:
    """One pair (x, z) below the surface."""
    array = buried_points(point, "point")
    if len(array) != 1:
        raise InputError(f"point must be one (x, z) pair, not {len(array)}")
    return float(array[0, 0]), float(array[0, 1])


def dips(values: ArrayLike, name: str = "dip") -> np.ndarray:
    """Angles given in degrees, returned in radians."""
    array = _checks.finite(values, name)
    if np.abs(array).max() > 89:
        raise InputError(f"{name} is in degrees and must lie between -89 and 89")
    return np.radians(array)


def spread(values: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    """``values`` repeated to fill ``shape``."""
    try:
        return np.broadcast_to(values, shape)
    except ValueError as error:
        raise InputError(f"{name} has shape {values.shape}, which does not fit {shape}") from error


def together(**arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Arrays broadcast to one shape."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError as error:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes do not fit together: {shapes}") from error


def profile(values: ArrayLike, z: np.ndarray) -> np.ndarray:
    """A slowness for each depth."""
    array = _checks.slownesses(values, "profile", ndim=1)
    if array.size != z.size:
        raise InputError(f"profile must hold one slowness for each of the {z.size} depths, not {array.size}")
    return array

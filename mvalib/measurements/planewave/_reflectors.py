"""Picked reflectors, and how they move when the earth above them changes."""

import numpy as np
import xarray as xr
from scipy import ndimage

from ..._axes import field
from ...earth._depth_earth import DepthEarth
from ...imaging.planewave._reflectors import checked_reflectors


def batches(count: int, size: int = 400) -> list[slice]:
    """Runs of gathers few enough that their ray paths take little memory."""
    return [slice(first, first + size) for first in range(0, count, size)]


def onto_axis(axis: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate from ray end points, which may be lost or cross each other. NaN beyond their range."""
    found = np.isfinite(x + values)
    if np.count_nonzero(found) < 2:
        return np.full(axis.size, np.nan)
    order = np.argsort(x[found])
    x, values = x[found][order], values[found][order]
    slack = 0.5 * np.diff(axis).min()
    return np.where((axis > x[0] - slack) & (axis < x[-1] + slack), np.interp(axis, x, values), np.nan)


def remigrate(reflectors: xr.DataArray, old: DepthEarth, new: DepthEarth) -> xr.DataArray:
    """Reflectors in a new model: each normal ray keeps its surface point, slope and time."""
    picks = checked_reflectors(reflectors)
    x = picks["x"].values
    moved = np.full(picks.shape, np.nan)
    for row, depth in zip(moved, picks.values, strict=True):
        known = np.isfinite(depth)
        slope = ndimage.gaussian_filter1d(np.gradient(depth[known], x[known]), 0.7)
        up = old.rays(x[known], depth[known], np.degrees(np.arctan(slope)))
        arrived = np.isfinite(up.time)
        if arrived.any():
            down = new.descend(up.x[arrived], -up.ray_parameter[arrived], time=up.time[arrived])
            row[:] = onto_axis(x, down.x, down.z)
    return field(moved, "depth", {"reflector": picks["reflector"].values, "x": x})

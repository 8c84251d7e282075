"""The vertical stretch between two-way time and depth."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._axes import field
from ..operators._rms import time_functions

WATER_VELOCITY = 1.5  # km/s, above a given water depth


def time_to_depth(section: xr.DataArray, interval_velocity: xr.DataArray, z: ArrayLike) -> xr.DataArray:
    """Stretch a section on ``(midpoint, time)`` to ``(x, z)`` along vertical rays.

    ``interval_velocity`` (km/s) is on the section's grid, and ``z`` holds the output depths in km. Values
    are interpolated linearly, and the last one is held below the end of the record.
    """
    section = _checks.labelled(section, "section", "midpoint", "time")
    velocity, durations = time_functions(interval_velocity, "interval_velocity")
    _checks.same_grid(section, velocity, "section and interval_velocity")
    z = _checks.finite(z, "z", ndim=1)
    depths = np.cumsum(velocity.values * durations / 2, axis=-1)
    traces = _checks.finite(section.values, "section")
    values = [np.interp(z, depth, trace) for depth, trace in zip(depths, traces, strict=True)]
    axes = {"x": section["midpoint"].values, "z": z}
    return field(values, str(section.name), axes, section.attrs.get("units"))


def depth_to_time(section: xr.DataArray, velocity: xr.DataArray, time: ArrayLike) -> xr.DataArray:
    """The reverse of `time_to_depth`: from ``(x, z)`` to ``(midpoint, time)``, with velocity on that grid."""
    section = _checks.labelled(section, "section", "x", "z")
    velocity = _checks.labelled(velocity, "velocity", "x", "z")
    _checks.same_grid(section, velocity, "section and velocity")
    time = _checks.finite(time, "time", ndim=1)
    z, slowness = velocity["z"].values, 1 / _checks.velocities(velocity.values)
    steps = (slowness[:, 1:] + slowness[:, :-1]) * np.diff(z)
    times = np.cumsum(np.column_stack([2 * z[0] * slowness[:, 0], steps]), axis=-1)
    values = [np.interp(time, tau, trace) for tau, trace in zip(times, section.values, strict=True)]
    axes = {"midpoint": section["x"].values, "time": time}
    return field(values, str(section.name), axes, section.attrs.get("units"))

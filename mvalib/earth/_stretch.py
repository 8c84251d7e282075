"""The vertical stretch between two-way time and depth."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._axes import field
from ..operators._rms import time_functions


def time_to_depth(section: xr.DataArray, interval_velocity: xr.DataArray, z: ArrayLike) -> xr.DataArray:
    """Stretch a section on ``(midpoint, time)`` to ``(x, z)`` along vertical rays.

    Values are interpolated linearly, and the last one is held below the end of the record.

    Parameters
    ----------
    section
        Any field on ``(midpoint, time)``.
    interval_velocity
        In km/s, on the same grid.
    z
        The depths wanted, in km.

    Returns
    -------
    The field on ``(x, z)``, where x is the midpoint.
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
    """Stretch a section on ``(x, z)`` to two-way time along vertical rays: the reverse of `time_to_depth`.

    Parameters
    ----------
    section
        Any field on ``(x, z)``.
    velocity
        In km/s, on the same grid.
    time
        The two-way times wanted, in s.

    Returns
    -------
    The field on ``(midpoint, time)``.
    """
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

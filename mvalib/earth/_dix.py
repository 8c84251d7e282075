"""Conversions between interval and rms velocity."""

import numpy as np
import xarray as xr

from .._errors import InputError
from ..operators._rms import rms_slowness, time_functions


def rms_velocity(interval_velocity: xr.DataArray) -> xr.DataArray:
    """The rms velocity of flat layers: the root of the mean of their squared velocities, over time.

    Parameters
    ----------
    interval_velocity
        In km/s, with a ``time`` axis. Each sample is the velocity of the layer that ends at its two-way time,
        and the first layer starts at the surface.

    Returns
    -------
    ``migration_velocity`` in km/s, on the same axes.

    References
    ----------
    Fowler (1985), equation 2.

    Examples
    --------
    >>> import xarray as xr
    >>> from mvalib import inversion
    >>> layers = xr.DataArray([1.0, 7.0], {"time": [1.0, 2.0]})
    >>> inversion.rms_velocity(layers).values.round(3).tolist()
    [1.0, 5.0]
    """
    velocity, durations = time_functions(interval_velocity, "interval_velocity")
    rms = 1 / rms_slowness(1 / velocity.values, durations)
    return velocity.copy(data=rms).rename("migration_velocity").assign_attrs(units="km/s")


def interval_velocity(rms_velocity: xr.DataArray) -> xr.DataArray:
    """Dix's equation, the exact inverse of `rms_velocity`. It amplifies every error in its input.

    Parameters
    ----------
    rms_velocity
        In km/s, with a ``time`` axis.

    Returns
    -------
    ``interval_velocity`` in km/s, on the same axes.
    """
    velocity, durations = time_functions(rms_velocity, "rms_velocity")
    squared = np.diff(np.cumsum(durations) * velocity.values**2, prepend=0.0, axis=-1) / durations
    if squared.min() <= 0:
        time = velocity["time"].values[np.nonzero(squared <= 0)[-1].min()]
        raise InputError(f"rms_velocity falls too fast at {time:g} s: no real interval velocity explains it")
    return velocity.copy(data=np.sqrt(squared)).rename("interval_velocity").assign_attrs(units="km/s")

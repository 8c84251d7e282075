"""The one form that prestack data take: a list of traces with their positions along the line."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from . import _checks
from ._errors import InputError


def make_line(
    samples: ArrayLike, *, dt: float, source_x: ArrayLike, receiver_x: ArrayLike, t0: float = 0.0
) -> xr.DataArray:
    """Make a *line*, the prestack data that every method takes, from plain arrays.

    Parameters
    ----------
    samples
        Amplitudes, shape (traces, times), with the traces in any order.
    dt, t0
        Sample interval and time of the first sample, in s.
    source_x, receiver_x
        Position of each trace's source and receiver along the line, in km.

    Returns
    -------
    A float32 array on ``(trace, time)``. Each trace carries ``source_x``, ``receiver_x``, ``midpoint``
    and the signed, full ``offset`` (receiver minus source).
    """
    data = _checks.finite(samples, "samples", ndim=2, dtype=np.float32)
    time = _checks.number(t0, "t0") + _checks.positive(dt, "dt") * np.arange(data.shape[1])
    source = _checks.finite(source_x, "source_x", ndim=1)
    receiver = _checks.finite(receiver_x, "receiver_x", ndim=1)
    if not source.size == receiver.size == data.shape[0]:
        raise InputError(
            f"there are {data.shape[0]} traces, but {source.size} sources and {receiver.size} receivers"
        )
    positions = {
        "source_x": source,
        "receiver_x": receiver,
        "midpoint": (source + receiver) / 2,
        "offset": receiver - source,
    }
    coords: dict[str, Any] = {name: ("trace", value, {"units": "km"}) for name, value in positions.items()}
    coords["time"] = ("time", time, {"units": "s"})
    return xr.DataArray(data, dims=("trace", "time"), coords=coords, name="amplitude", attrs={"units": "1"})


def checked_line(line: Any, name: str = "line") -> xr.DataArray:
    """A line whose samples are finite, C-ordered float32, with even times and finite positions."""
    line = _checks.labelled(line, name, "trace", "time")
    for coordinate in ("midpoint", "offset"):
        if coordinate not in line.coords or line[coordinate].dims != ("trace",):
            raise InputError(f"{name} has no {coordinate} for each trace; build it with mvalib.make_line")
        _checks.finite(line[coordinate].values, coordinate)
    _checks.regular_axis(line, "time")
    return line.copy(deep=False, data=_checks.finite(line.values, name, dtype=np.float32))

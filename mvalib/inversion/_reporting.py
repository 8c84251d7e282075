"""What the methods of tomography report alike: their sections in time, and how their loop ended."""

import numpy as np
import xarray as xr

from .._axes import dataset, field
from .._grids import resample
from ..earth._dix import rms_velocity
from ..earth._stretch import depth_to_time
from ..earth._surface import Surface
from ..imaging._stacks import moveout_stack
from ..processing._traces import Traces
from .core._confidence import TRUSTED

_BLOCK = 1024  # midpoints that are stretched to time at once
_LEAST_TRUSTED = 0.25  # of the rock; less earns a warning


def loop_warnings(confidence: np.ndarray, *, improved: bool, exhausted: bool) -> list[str]:
    """What to say of how a tomography ended, and of the ``confidence`` that it has in the rock."""
    warnings = []
    if not improved:
        warnings.append("No update made the gathers flatter, so the velocity is the start's, smoothed.")
    elif exhausted:
        warnings.append("The velocity was still changing at the last iteration; --iterations allows more.")
    if (share := float(np.mean(confidence >= TRUSTED))) < _LEAST_TRUSTED:
        part = f"only {share:.0%}" if share >= 0.01 else "almost none"
        warnings.append(
            f"Flat gathers constrain {part} of the model. Noise, statics, multiples, or a cable or "
            "a line that is short beside the depth cause this; rely on the velocity only where the "
            "confidence is above 0.3."
        )
    return warnings


def sections_in_time(
    traces: Traces, velocity: xr.DataArray, surface: Surface | None = None, **others: xr.DataArray
) -> xr.Dataset:
    """A model and ``others`` on (x, z), stretched to time at each midpoint, with the stack that it gives.

    If their depths are from the datum, time runs from the smoothed ``surface``.
    """
    midpoints, z, fields = (
        traces.gathers.midpoint,
        velocity["z"].values,
        {"interval_velocity": velocity, **others},
    )
    axes, shape = {"midpoint": midpoints, "time": traces.time}, (midpoints.size, traces.time.size)
    result = dataset(
        *(field(np.empty(shape, np.float32), name, axes) for name in (*fields, "migration_velocity"))
    )
    for first in range(0, midpoints.size, _BLOCK):
        rows = slice(first, first + _BLOCK)
        x = midpoints[rows]
        at = x[:, None], z + (surface.gap(x)[:, None] if surface else 0)
        columns = [
            field(resample(values.values, (values["x"].values, z), *at), name, {"x": x, "z": z})
            for name, values in fields.items()
        ]
        parts = [depth_to_time(column, columns[0], traces.time) for column in columns]
        for name, part in zip(result, [*parts, rms_velocity(parts[0])], strict=True):
            result[name].values[rows] = part.values
    rms = result["migration_velocity"]
    return result.assign(stack=moveout_stack(traces.gathers, traces.read, rms, 1.5, traces.geometry.attrs))

"""What a method in depth starts from: a result in time, or a model of the user's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from .. import _checks
from .._errors import InputError
from .._grids import resample
from .._signal import ramp, trend
from ..earth._depth_earth import rock_only, wet_cells
from ..earth._stretch import time_to_depth
from ..earth._top import Top
from ..imaging.planewave._extrapolation import checked_model
from .layered._doubts import inherited_confidence

_TREND = 3.0  # wavelengths in depth over which Dix velocities are smoothed, for they wander
_STEP = 0.25, 0.4  # changes of ln(velocity) in a wavelength, between which they come to count as a step


def _stretched(start: Any) -> xr.DataArray:
    if not isinstance(start, xr.Dataset) or "interval_velocity" not in start:
        raise InputError("start must be the result of analyze_rms, or a velocity model on (x, z)")
    interval = _checks.labelled(start["interval_velocity"], "interval_velocity", "midpoint", "time")
    interval = interval[:: 1 + len(interval) // 4000]
    bottom = float(_checks.velocities(interval.values).mean() * interval["time"][-1]) / 2
    model = time_to_depth(interval, interval, np.linspace(0, bottom, 400))
    if model.sizes["x"] == 1:
        model = model.isel(x=[0, 0]).assign_coords(x=model["x"].values[0] + np.arange(2))
    return model


def _smoothed_down(log: np.ndarray, z: np.ndarray, wavelength: float) -> np.ndarray:
    """The trend of ln(slowness) on (x, z), but with its large steps, as at the top of basalt, left sharp."""
    rise, width = np.diff(log, prepend=log[:, :1]), int(wavelength / z[1]) | 1
    large = ramp(np.abs(uniform_filter1d(rise, width, mode="constant")) * width, *_STEP)
    steps = np.cumsum(large * rise, axis=1)
    return steps + trend((log - steps).T, z, z, _TREND * wavelength).T


@dataclass(frozen=True)
class Start:
    """A ``model`` with depths from the smoothed surface, which was ``given`` or else stretched from time."""

    model: xr.DataArray
    top: Top
    given: bool
    source: xr.Dataset | xr.DataArray

    @classmethod
    def of(
        cls, start: Any, line: xr.Dataset | xr.DataArray, water_depth: Any, water_velocity: Any
    ) -> "Start":
        own = start.get("depth_velocity") if isinstance(start, xr.Dataset) else start
        given = isinstance(own, xr.DataArray)
        model = checked_model(own if given else _stretched(start), "start")
        top = Top.of(water_depth, water_velocity, start, line)
        if not given:
            return cls(model, top, given, start)
        model = top.surface.model_below(model) if top.surface else model
        x, midpoint = model["x"].values, line["midpoint"].values
        if x[0] > midpoint.max() or x[-1] < midpoint.min():
            raise InputError(
                f"the starting model covers x = {x[0]:g} to {x[-1]:g} km, "
                f"but the line runs from {midpoint.min():g} to {midpoint.max():g} km"
            )
        wet = wet_cells(top, x, model["z"].values)
        if water_velocity is None and wet.any():
            top = replace(top, water_velocity=float(np.median(model.values[wet])))
        return cls(model, top, given, start)

    def depth_at(self, time: float) -> float:
        """How deep a two-way time usually reaches."""
        z, profile = self.model["z"].values, np.median(self.model.values, axis=0)
        times = np.cumsum(2 * np.diff(z, prepend=0) / profile)
        return float(np.interp(time, times, z) + max(time - times[-1], 0) * profile[-1] / 2)

    @cached_property
    def rock(self) -> xr.DataArray:
        """The model without its water, unless it has hardly anything else."""
        wet = wet_cells(self.top, self.model["x"].values, self.model["z"].values).sum(axis=1)
        return rock_only(self.model, self.top) if wet.max() <= self.model.sizes["z"] - 4 else self.model

    def slowness(
        self, x: np.ndarray, z: np.ndarray, cable: float, wavelength: float, gap: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The rock's, carried up through water and air. ``z`` is even, from ``gap`` above the surface.

        Dix's formula turns a body shorter than the ``cable`` into ripples of the wrong sign, so of a result
        in time only the trend is kept. Velocity tends to follow the sea floor, and so does that trend.
        """
        top, rock = self.top, self.rock
        few = x if self.given else np.linspace(x[0], x[-1], int(8 * np.ptp(x) / cable) + 2)
        at = few[:, None], z + top.depth(few)[:, None] + (0 if self.given else top.wet * 2 * z[1])
        log = np.log(resample(1 / rock.values, (rock["x"].values, rock["z"].values), *at))
        if not self.given:
            log = gaussian_filter1d(log, cable / (few[1] - few[0]), axis=0, mode="nearest")
            log = _smoothed_down(log, z, wavelength)
        return np.exp(resample(log, (few, z), x[:, None], z - (gap + top.depth(x))[:, None]))

    def most_confidence(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """That a method may claim. If no reflection had ordinary moveout, what it measures is chance."""
        blind = not self.given and "confidence" in self.source and not self.source["confidence"].any()
        return inherited_confidence(self.source, x, z) * (not blind)

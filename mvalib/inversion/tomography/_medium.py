"""A depth model as rays see it: a known layer of water over a B-spline slowness field."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage

from ... import _checks
from ..._axes import field
from ..._errors import InputError
from ...imaging.planewave._extrapolation import checked_model
from ...imaging.planewave._reflectors import checked_reflectors
from ...rays import Rays, SplineField, trace_rays


@dataclass(frozen=True, eq=False)
class Medium:
    """``velocity`` on its grid, and ``spline``, the fit to its slowness below the water."""

    velocity: xr.DataArray
    spline: SplineField
    water_depth: float
    water_velocity: float

    @classmethod
    def of(cls, velocity: Any, water_depth: float | None, knots: Any) -> "Medium":
        model = checked_model(velocity)
        floor = 0.0 if water_depth is None else _checks.number(water_depth, "water_depth (in km)", 0, 15)
        wet = model["z"].values < floor - 1e-9
        if np.count_nonzero(~wet) < 4:
            raise InputError(
                f"the model ends at {float(model['z'][-1]):g} km, too near the sea floor at {floor:g} km"
            )
        water = float(np.median(model.values[:, wet])) if wet.any() else 1.5
        return cls(model, SplineField.fit(1 / model[:, ~wet], spacing=knots), floor, water)

    def trace(self, x: ArrayLike, z: ArrayLike, angle: ArrayLike, **options: Any) -> Rays:
        return trace_rays(
            self.spline,
            x,
            z,
            angle,
            water_depth=self.water_depth,
            water_velocity=self.water_velocity,
            **options,
        )

    def surface_slowness(self, x: np.ndarray) -> np.ndarray:
        return np.full(x.shape, 1 / self.water_velocity) if self.water_depth else self.spline(x, 0.0)

    def legs(
        self, x: np.ndarray, z: np.ndarray, dip: np.ndarray, angles: np.ndarray, paths: bool = True
    ) -> Rays:
        """Rays (leg, point, angle) from reflector points up to the surface, either side of the normal."""
        sides = np.array([-1, 1])[:, None, None]
        return self.trace(x[:, None], z[:, None], dip[:, None] + sides * angles, paths=paths)

    def descend(self, x: np.ndarray, ray_parameter: np.ndarray, **options: Any) -> Rays:
        """Rays that leave the surface with the given horizontal slowness."""
        sine = np.clip(ray_parameter / self.surface_slowness(x), -0.999, 0.999)
        return self.trace(x, 0.0, np.degrees(np.arcsin(sine)), down=True, **options)


def batches(count: int, size: int = 400) -> list[slice]:
    """Runs of gathers few enough that their ray paths take little memory."""
    return [slice(first, first + size) for first in range(0, count, size)]


def dips(x: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Dip in degrees along one reflector whose depths are all known."""
    return np.degrees(np.arctan(ndimage.gaussian_filter1d(np.gradient(depth, x), 0.7)))


def onto_axis(axis: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Interpolate from ray end points, which may be lost or cross each other. NaN beyond their range."""
    found = np.isfinite(x + values)
    if np.count_nonzero(found) < 2:
        return np.full(axis.size, np.nan)
    order = np.argsort(x[found])
    x, values = x[found][order], values[found][order]
    slack = 0.5 * np.diff(axis).min()
    return np.where((axis > x[0] - slack) & (axis < x[-1] + slack), np.interp(axis, x, values), np.nan)


def remigrate(reflectors: xr.DataArray, old: Medium, new: Medium) -> xr.DataArray:
    """Reflectors in a new model: each normal ray keeps its surface point, slope and time."""
    picks = checked_reflectors(reflectors)
    x = picks["x"].values
    moved = np.full(picks.shape, np.nan)
    for row, depth in zip(moved, picks.values, strict=True):
        known = np.isfinite(depth)
        up = old.trace(x[known], depth[known], dips(x[known], depth[known]), paths=False)
        arrived = np.isfinite(up.time)
        if arrived.any():
            down = new.descend(up.x[arrived], -up.ray_parameter[arrived], time=up.time[arrived], paths=False)
            row[:] = onto_axis(x, down.x, down.z)
    return field(moved, "depth", {"reflector": picks["reflector"].values, "x": x})

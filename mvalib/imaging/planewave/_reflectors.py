"""Picked reflectors, and the plane waves that meet them at a chosen angle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import xarray as xr
from scipy import ndimage

from ... import _checks
from ..._errors import InputError

# A wave is prescribed this many wavelengths beyond the ends of the picks, fading to nothing.
_RUN_OUT = 5.0


def checked_reflectors(reflectors: Any, name: str = "reflectors") -> xr.DataArray:
    """Depths in km on (reflector, x), NaN where a reflector is absent. One reflector may come on (x,)."""
    if isinstance(reflectors, xr.DataArray) and reflectors.dims == ("x",):
        reflectors = reflectors.drop_vars("reflector", errors="ignore").expand_dims(reflector=[1])
    picks = _checks.labelled(reflectors, name, "reflector", "x")
    if "x" not in picks.coords or picks.dtype.kind not in "iuf" or picks.size == 0:
        raise InputError(f"{name} must hold depths in km, with an x coordinate")
    if (np.diff(_checks.finite(picks["x"].values, "x")) <= 0).any():
        raise InputError(f"the x of {name} must increase")
    depth = picks.values.astype(float)
    known = ~np.isnan(depth)
    if known.sum(axis=1).min() < 2:
        raise InputError(f"each of the {name} needs a depth at two positions or more")
    if depth[known].min() <= 0 or depth[known].max() > 100:
        raise InputError(f"{name} are depths in km, which must lie between 0 and 100")
    if "reflector" not in picks.coords:
        picks = picks.assign_coords(reflector=np.arange(1, depth.shape[0] + 1))
    return picks.copy(deep=False, data=depth)


def depths_at(picks: xr.DataArray, x: np.ndarray) -> np.ndarray:
    """Reflector depths (reflector, x) at other positions: gaps are bridged, and beyond the ends is NaN."""
    own = picks["x"].values
    rows = []
    for depth in picks.values:
        known = np.isfinite(depth)
        inside = (x >= own[known][0] - 1e-6) & (x <= own[known][-1] + 1e-6)
        rows.append(np.where(inside, np.interp(x, own[known], depth[known]), np.nan))
    return np.array(rows)


def slowness_at(model: xr.DataArray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The model's slowness at points, its edges continuing outwards."""
    axes = model["x"].values, model["z"].values
    points = np.broadcast_arrays(*(np.clip(p, a[0], a[-1]) for p, a in zip((x, z), axes, strict=True)))
    return scipy.interpolate.RegularGridInterpolator(axes, 1 / model.values)(np.stack(points, axis=-1))


@dataclass(frozen=True)
class Targets:
    """Reflectors on the wavefield's grid. Every array is (reflector, x)."""

    depth: np.ndarray  # continued beyond the picks
    picked: np.ndarray
    taper: np.ndarray
    dip: np.ndarray  # radians, positive where depth grows with x
    slowness: np.ndarray
    arc_time: np.ndarray  # ∫ w ds along the reflector

    def delay(self, at: tuple[Any, slice], angles: np.ndarray, level: float, reflected: bool) -> np.ndarray:
        """Arrival time at ``level`` of the wave that meets the reflector at each angle (radians).

        On the reflector it is sin α ∫ w ds. Near it, the wave is taken as plane: the incident one runs
        down at α - θ from the vertical, and the reflected one up at α + θ. ``at`` is one reflector and
        some of its columns, and the result is on (angle, x).
        """
        sine, cosine, dip = np.sin(angles)[:, None], np.cos(angles)[:, None], self.dip[at]
        down = self.slowness[at] * (level - self.depth[at])
        along, across = self.arc_time[at] + down * np.sin(dip), down * np.cos(dip)
        return (sine * along + cosine * (-across if reflected else across)).astype(np.float32)


def targets(picks: xr.DataArray, model: xr.DataArray, x: np.ndarray, frequency: float) -> Targets:
    """Put reflectors on the regular positions ``x``, for waves of the given central frequency."""
    step = x[1] - x[0]
    depth = depths_at(picks, x)
    picked = np.isfinite(depth)
    taper = np.zeros(depth.shape)
    for row, known, weight, label in zip(depth, picked, taper, picks["reflector"].values, strict=True):
        where = np.flatnonzero(known)
        if where.size < 2:
            raise InputError(
                f"reflector {label} lies outside the line, which covers x = {x[0]:g} to {x[-1]:g} km"
            )
        run_out = max(_RUN_OUT / frequency / slowness_at(model, x[where], row[where]).mean(), 2 * step)
        reach = min(where.size - 1, 4)
        for end, inner in ((where[0], where[reach]), (where[-1], where[-1 - reach])):
            beyond = (x - x[end]) * (end - inner) > 0
            slope = (row[end] - row[inner]) / (x[end] - x[inner])
            row[beyond] = row[end] + slope * np.clip(x[beyond] - x[end], -run_out, run_out)
        distance = np.abs(x - np.clip(x, x[where[0]], x[where[-1]]))
        weight[:] = np.where(distance < run_out, np.cos(np.pi / 2 * distance / run_out) ** 2, 0)
    depth = np.maximum(depth, 1e-3)
    dip = np.arctan(ndimage.gaussian_filter1d(np.gradient(depth, step, axis=1), 0.7, axis=1))
    slowness = slowness_at(model, x, depth)
    arc_time = scipy.integrate.cumulative_trapezoid(slowness / np.cos(dip), dx=step, axis=1, initial=0)
    return Targets(depth, picked, taper, dip, slowness, arc_time - arc_time.mean(axis=1, keepdims=True))

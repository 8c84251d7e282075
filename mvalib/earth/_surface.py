"""The surface from which a line's times are measured, and the level datum of its depths. Units are km.

Every method but `depth` measures time and depth from the surface, as if that were level. Only the finished
result is hung from the datum, and what the user gives in depth is taken off it first.
"""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..imaging._interpolate import interpolate

_LONG_NAME = "elevation of the surface from which time is measured"
_GROUND = ("source_elevation", "receiver_elevation")


def _between(values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The last axis at fractional sample numbers. Straight lines keep a smooth field within its range."""
    at = np.broadcast_to(at.clip(0, values.shape[-1] - 1), (*values.shape[:-1], at.shape[-1]))
    below, above = (np.take_along_axis(values, whole(at).astype(int), -1) for whole in (np.floor, np.ceil))
    return below + (at % 1) * (above - below)


@dataclass(frozen=True, eq=False)
class Surface:
    """Elevations at some rising ``x``, and that of the ``highest`` ground, which they are smoothed from."""

    x: np.ndarray
    elevation: np.ndarray
    highest: float = -np.inf

    @classmethod
    def of(cls, *known: xr.Dataset | xr.DataArray) -> "Surface | None":
        """From the first of some lines or results that has one."""
        for source in known:
            if "surface" in source.coords and "midpoint" in source.coords:
                x, first = np.unique(source["midpoint"].values, return_index=True)
                ground = [float(source[name].max()) for name in _GROUND if name in source.coords]
                highest = max(ground, default=source.attrs.get("datum", -np.inf))
                return cls(x, np.atleast_1d(source["surface"].values)[first], highest)
        return None

    @property
    def datum(self) -> float:
        """The elevation of z = 0: the highest point of the ground, to the next metre up."""
        return float(np.ceil(1000 * max(self.elevation.max(), self.highest) - 1e-6) / 1000) + 0.0

    def gap(self, x: ArrayLike) -> np.ndarray:
        """How far the surface lies below the datum."""
        return self.datum - np.interp(np.asarray(x), self.x, self.elevation)

    def model_below(self, model: xr.DataArray) -> xr.DataArray:
        """A model on ``(x, z)`` whose depths are from the datum, with depths from the surface."""
        z, gaps = model["z"].values, self.gap(model["x"])
        return model.copy(data=[np.interp(z + gap, z, v) for gap, v in zip(gaps, model.values, strict=True)])

    def picks_below(self, picks: xr.DataArray) -> xr.DataArray:
        """The same for depths that were picked along ``x``."""
        return picks - picks["x"].copy(data=self.gap(picks["x"])) if "x" in picks.coords else picks

    def _hung(self, result: xr.Dataset) -> xr.Dataset:
        """Each column in depth moved down by the gap. Above the surface only a velocity is not zero."""
        z, gaps = result["z"].values, self.gap(result["x"])
        step = z[1] - z[0]
        deeper = z[0] + step * np.arange(z.size + int(np.ceil(gaps.max() / step - 1e-6)))
        hung = result.drop_dims("z").assign_coords(z=("z", deeper, result["z"].attrs))
        lengths = {dim for dim in result.indexes if result[dim].attrs.get("units") == "km"} - {"z"}
        for name, variable in result.data_vars.items():
            along = [dim for dim in variable.dims if dim in lengths][:1]
            # Some depths are values and not an axis. Another variable says where they are.
            place = variable.dims[-1] if name == "reflectors" else re.sub("_z$", "_x", str(name))
            if place != name and place in result.variables:
                gap = xr.Variable(result[place].dims, self.gap(result[place]))
                hung[name] = variable.copy(data=(variable.variable + gap).values)
            elif "z" in variable.dims:
                turned = variable.transpose(..., *along, "z")
                at = (deeper - z[0] - (self.gap(result[along[0]])[:, None] if along else gaps.mean())) / step
                values = (interpolate if re.search("image|gathers", str(name)) else _between)(
                    turned.values, at
                )
                if variable.attrs.get("units") not in ("km/s", "s/km"):
                    values = values * ((at > -0.5) & (at < z.size - 0.5))
                moved = xr.Variable(turned.dims, values.astype(variable.dtype), variable.attrs)
                hung[name] = moved.transpose(*variable.dims)
        return hung

    def recorded(self, result: xr.Dataset) -> xr.Dataset:
        """The result with this surface on record, and with its depths measured from the datum."""
        if "z" in result.dims and self.gap(result["x"]).any():
            result = self._hung(result)
        elevation = self.datum - self.gap(result["midpoint"])
        surface = "midpoint", elevation, {"units": "km", "long_name": _LONG_NAME}
        return result.assign_coords(surface=surface).assign_attrs(datum=self.datum)

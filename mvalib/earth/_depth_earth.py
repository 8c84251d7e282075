"""The earth as rays see it: water over a smooth slowness in depth."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from ..imaging.planewave._extrapolation import checked_model
from ..rays import Rays, SplineField, trace_rays
from ._top import Top

# A ray's step, in knot intervals. Rays through a fitted grid must match its migration closely.
_STEP, _FINE_STEP = 0.7, 0.3


def wet_cells(top: Top, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Which nodes of a grid lie in the water."""
    return z < top.depth(x)[:, None] * (1 - 1e-9)


def rock_only(velocity: xr.DataArray, top: Top) -> xr.DataArray:
    """A model from the shallowest sea floor down, with the rock carried up through any water there."""
    wet = wet_cells(top, velocity["x"].values, velocity["z"].values).sum(axis=1)
    if wet.max() > velocity.sizes["z"] - 4:
        bottom, floor = float(velocity["z"][-1]), top.floor.max()
        raise InputError(f"the model ends at {bottom:g} km, too near the sea floor at {floor:g} km")
    rows = np.maximum(np.arange(velocity.sizes["z"]), wet[:, None])
    return velocity.copy(data=np.take_along_axis(velocity.values, rows, axis=1))[:, wet.min() :]


@dataclass(frozen=True, eq=False)
class DepthEarth:
    """The rock's ``slowness`` as B-splines under a ``top``. A step changes each coefficient by a fraction.

    If the earth was fitted to a ``grid`` of velocity, that is kept with all its detail, and changes with it.
    """

    slowness: SplineField
    top: Top = Top()  # noqa: RUF009
    grid: xr.DataArray | None = None

    @classmethod
    def through(cls, velocity: xr.DataArray) -> "DepthEarth":
        """With no water, passing through every value of a velocity on (x, z)."""
        velocity = _checks.labelled(velocity, "velocity", "x", "z")
        return cls(SplineField.fit(velocity.copy(data=1 / _checks.velocities(velocity.values))))

    @classmethod
    def fitted(cls, velocity: Any, water_depth: Any, knots: Any) -> "DepthEarth":
        """To a velocity on (x, z), with ``knots`` this far apart. The water has the grid's own velocity."""
        model, top = checked_model(velocity), Top.of(water_depth)
        wet = wet_cells(top, model["x"].values, model["z"].values)
        if wet.any():
            top = replace(top, water_velocity=float(np.median(model.values[wet])))
        return cls(SplineField.fit(1 / rock_only(model, top), spacing=knots), top, model)

    @property
    def velocity(self) -> xr.DataArray:
        assert self.grid is not None
        return self.grid

    def __call__(self, x: ArrayLike, z: ArrayLike) -> np.ndarray:
        """The slowness at points, of water or of rock."""
        return np.where(np.less(z, self.top.depth(x)), 1 / self.top.water_velocity, self.slowness(x, z))

    def knots(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the coefficients peak, along x and along z."""
        f = self.slowness
        x, z = (f.origin[k] + f.spacing[k] * (np.arange(f.coefficients.shape[k]) - 1) for k in range(2))
        return x, z

    @property
    def coefficients(self) -> np.ndarray:
        """Flattened, and held above zero where a fit overshoots a sharp contrast."""
        least = 0 if self.grid is None else 0.5 / float(self.grid.max())
        return np.maximum(self.slowness.coefficients.ravel(), least)

    def _change(self, step: np.ndarray) -> np.ndarray:
        # Moveout is linear in the square of velocity. Plain addition would overshoot where the earth is too
        # slow.
        return self.coefficients * (np.clip(1 - 2 * step, 0.3, 3) ** -0.5 - 1)

    def changed(self, step: np.ndarray) -> "DepthEarth":
        change = self._change(step)
        if self.grid is None:
            return replace(self, slowness=self.slowness.with_coefficients(self.coefficients + change))
        x, z, old = self.grid["x"].values, self.grid["z"].values, 1 / self.grid.values
        added = self.slowness.with_coefficients(change).grid(x, z).values * ~wet_cells(self.top, x, z)
        velocity = np.clip(1 / np.clip(old + added, old / 2, 2 * old), *_checks.VELOCITY_RANGE)
        return self.fitted(self.grid.copy(data=velocity), self.top.curve, self.slowness.spacing)

    def distance(self, other: "DepthEarth") -> float:
        return float(np.sqrt(np.mean(np.log(self.coefficients / other.coefficients) ** 2)))

    def rays(
        self, x: ArrayLike, z: ArrayLike, angle: ArrayLike, *, paths: bool = False, **options: Any
    ) -> Rays:
        """Rays up to the surface, unless the ``options`` of `trace_rays` say otherwise."""
        options.setdefault("step", (_STEP if self.grid is None else _FINE_STEP) * min(self.slowness.spacing))
        water = {"water_depth": self.top.curve, "water_velocity": self.top.water_velocity}
        return trace_rays(self.slowness, x, z, angle, paths=paths, **water, **options)  # type: ignore[arg-type]

    def legs(
        self,
        x: np.ndarray,
        z: np.ndarray,
        dip: np.ndarray,
        angles: ArrayLike,
        paths: bool = False,
        **options: Any,
    ) -> Rays:
        """Rays (leg, point, angle) from reflecting points up to the surface, either side of the normal."""
        sides = np.array([-1, 1])[:, None, None]
        return self.rays(
            x[:, None], z[:, None], dip[:, None] + sides * np.asarray(angles), paths=paths, **options
        )

    def descend(self, x: np.ndarray, ray_parameter: ArrayLike, **options: Any) -> Rays:
        """Rays that leave the surface with the given horizontal slowness."""
        sine = np.clip(ray_parameter / self(x, 0.0), -0.999, 0.999)
        return self.rays(x, 0.0, np.degrees(np.arcsin(sine)), down=True, **options)


class AdditiveEarth(DepthEarth):
    """An earth whose step is a change of slowness, added as it is (Ji 1995, equation 4)."""

    def _change(self, step: np.ndarray) -> np.ndarray:
        return step


@dataclass(frozen=True, eq=False)
class WeatheredEarth(DepthEarth):
    """An earth under statics too long for processing to find. A step's last entries change them.

    Their curvature along the line changes the moveout of every bed alike. Velocity alone would explain that
    by bodies of a few percent, which act as lenses on everything below.
    """

    statics: np.ndarray = field(kw_only=True)  # the delay in s of a ray that emerges at each of the knots' x

    def changed(self, step: np.ndarray) -> "WeatheredEarth":
        rock, statics = np.split(step, [self.coefficients.size])
        return replace(self, slowness=super().changed(rock).slowness, statics=self.statics + statics)

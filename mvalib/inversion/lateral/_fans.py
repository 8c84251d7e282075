"""Reflecting points in a depth model, and the bent rays that leave them at equal angles to the normal."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ... import _checks
from ...rays import Rays, SplineField, trace_rays
from .._depth import WATER_VELOCITY
from ._events import STEEPEST, Events

ANGLES = 17  # pairs of rays in a fan
_WIDEST = 42.0  # degrees of incidence; beyond that, reflections near their critical angle change phase


@dataclass(frozen=True)
class Earth:
    """A smooth slowness below a flat layer of water."""

    slowness: SplineField
    water_depth: float = 0.0

    @classmethod
    def through(cls, velocity: xr.DataArray) -> "Earth":
        """With no water, passing through every value of a velocity on (x, z)."""
        velocity = _checks.labelled(velocity, "velocity", "x", "z")
        return cls(SplineField.fit(velocity.copy(data=1 / _checks.velocities(velocity.values))))

    def __call__(self, x: ArrayLike, z: ArrayLike) -> np.ndarray:
        return np.where(np.less(z, self.water_depth), 1 / WATER_VELOCITY, self.slowness(x, z))

    def scaled(self, logarithm: np.ndarray) -> "Earth":
        """With each coefficient multiplied by exp(``logarithm``)."""
        coefficients = self.slowness.coefficients.ravel() * np.exp(logarithm)
        return replace(self, slowness=self.slowness.with_coefficients(coefficients))

    def knots(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the coefficients peak, along x and along z."""
        f = self.slowness
        x, z = (f.origin[k] + f.spacing[k] * (np.arange(f.coefficients.shape[k]) - 1) for k in range(2))
        return x, z

    def rays(
        self,
        x: ArrayLike,
        z: ArrayLike,
        angle: ArrayLike,
        *,
        time: ArrayLike | None = None,
        paths: bool = False,
    ) -> Rays:
        """Rays down for a one-way ``time``, or else up to the surface."""
        return trace_rays(
            self.slowness,
            x,
            z,
            angle,
            down=time is not None,
            time=time,
            water_depth=self.water_depth,
            water_velocity=WATER_VELOCITY,
            step=0.7 * min(self.slowness.spacing),
            paths=paths,
        )

    def reflectors(self, events: Events) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, z and dip in degrees at the end of each event's normal ray; NaN if that is not in the rock."""
        sine = events.slope / (2 * self(events.midpoint, 0.0))
        start = -np.degrees(np.arcsin(np.clip(sine, -0.95, 0.95)))
        rays = self.rays(events.midpoint, 0.0, start, time=events.time / 2)
        good = (np.abs(sine) < 0.95) & (np.abs(rays.angle) < STEEPEST) & (rays.z > self.water_depth + 1e-3)
        x, z, dip = np.where(good, [rays.x, rays.z, -rays.angle], np.nan)
        return x, z, dip


@dataclass(frozen=True)
class Fans:
    """The traces that reflect at each event's point. Tables are (events, ANGLES), NaN past the last ray."""

    x: np.ndarray
    z: np.ndarray
    dip: np.ndarray
    incidence: np.ndarray  # degrees
    half_offset: np.ndarray
    midpoint: np.ndarray
    time: np.ndarray
    slope: np.ndarray  # ∂t/∂y at fixed offset
    earth: Earth

    def jacobian(self, filters: np.ndarray) -> csr_array:
        """A^-g B, from the logarithm of the coefficients to ``filters`` (events, ANGLES) of the delays.

        The reflector moves so as to keep its zero-offset time. That takes cos ζ times the normal ray's delay
        from every pair, the direction t_τ in which Fowler's (1987) fit absorbs a shift of the bed.
        """
        weight = filters.copy()
        weight[:, 0] -= np.sum(filters * np.cos(np.radians(self.incidence)), axis=1)
        event, angle = np.nonzero(weight)
        turns = self.incidence[event, angle] * np.array([[-1], [1]])
        legs = self.earth.rays(self.x[event], self.z[event], self.dip[event] + turns, paths=True).matrix()
        entries = np.tile(weight[event, angle], 2), (np.tile(event, 2), np.arange(2 * event.size))
        fit = csr_array(entries, shape=(len(filters), legs.shape[0]))
        matrix = fit @ legs
        matrix.data *= self.earth.slowness.coefficients.ravel()[matrix.indices]
        return matrix


def trace_fans(earth: Earth, events: Events, half_offset: float) -> Fans:
    """Place the events in depth, and shoot fans that reach ``half_offset`` or the widest useful angle."""
    x, z, dip = earth.reflectors(events)
    placed = np.isfinite(z)
    # Events with no place shoot from the surface, and their fans are struck out below.
    start_x, start_z, normal = (np.where(placed, values, 0.0)[:, None] for values in (x, z, dip))
    sides = np.array([-1, 1])[:, None, None]
    probe = earth.rays(start_x, start_z, normal + 8.0 * sides).x[..., 0]
    per_degree = np.fmax((probe[1] - probe[0]) / 16, 1e-9)
    incidence = np.minimum(1.05 * half_offset / per_degree, _WIDEST)[:, None] * np.linspace(0, 1, ANGLES)
    rays = earth.rays(start_x, start_z, normal + incidence * sides)
    h = (rays.x[1] - rays.x[0]) / 2
    # A fan ends at its first lost ray, or where its rays cross.
    widening = np.column_stack([np.isfinite(h[:, 0]), np.diff(h) > 0])
    live = np.logical_and.accumulate(widening, axis=1) & placed[:, None]
    tables = np.where(
        live, [h, rays.x.mean(axis=0), rays.time.sum(axis=0), rays.ray_parameter.sum(axis=0)], np.nan
    )
    return Fans(x, z, dip, incidence, tables[0], tables[1], tables[2], tables[3], earth)

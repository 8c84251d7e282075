"""A flat-layered earth under a cable, with what is known exactly about it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ... import modeling
from ..._axes import field
from ...imaging.snell import snell_coordinates

DT = 0.004


@dataclass(frozen=True)
class FlatEarth:
    """Layer velocities (km/s) and thicknesses (km), offsets (km), record length (s) and frequency (Hz)."""

    velocity: Any
    thickness: Any
    near: float
    far: float
    spacing: float
    duration: float
    frequency: float = 25.0

    @property
    def offset(self) -> np.ndarray:
        return np.arange(self.near, self.far + self.spacing / 2, self.spacing)

    @property
    def base(self) -> np.ndarray:
        """The vertical two-way time of each reflector."""
        return np.cumsum(2 * np.divide(self.thickness, self.velocity))

    @property
    def profile(self) -> xr.DataArray:
        """The true interval velocity, as `snell_spectrum` takes it."""
        return field(np.asarray(self.velocity, float), "velocity", {"time": self.base})

    def changed(self, **values: Any) -> "FlatEarth":
        return replace(self, **values)

    def events(self, times: ArrayLike, amplitudes: ArrayLike = 1.0) -> xr.DataArray:
        """A gather on this cable with a Ricker wavelet at each time, on (offset,) or (offset, event)."""
        h, nt = self.offset / 2, round(self.duration / DT)
        return modeling.event_synthetic(
            -h, h, times, amplitudes=amplitudes, nt=nt, dt=DT, frequency=self.frequency
        )

    def gather(self, amplitudes: ArrayLike = 1.0, *, noise: float = 0.0, seed: int = 0) -> xr.DataArray:
        """The primaries at their exact times. ``noise`` is an rms amplitude, with the wavelet's spectrum."""
        gather = self.events(modeling.layered_times(self.offset, self.velocity, self.thickness), amplitudes)
        return modeling.add_noise(gather, noise / float(abs(gather).max()), seed=seed) if noise else gather

    def wave_gather(self) -> xr.DataArray:
        """The whole wavefield by finite differences, over a half-space a fifth faster than the last layer."""
        cell, depths = min(self.velocity) / (12 * self.frequency), np.cumsum(self.thickness)
        x, z = np.arange(0, self.far + 0.2, cell), np.arange(0, depths[-1] + 0.1, cell)
        column = np.append(self.velocity, 1.2 * self.velocity[-1])[np.searchsorted(depths, z + cell / 4)]
        model = field(np.tile(column, (x.size, 1)), "velocity", {"x": x, "z": z})
        source, nt = np.full(self.offset.size, 0.1), round(self.duration / DT)
        shot = modeling.finite_difference(
            model, source, source + self.offset, nt=nt, dt=DT, frequency=self.frequency
        )
        # Over flat layers a shot gather is a midpoint gather.
        return self.events(np.full(self.offset.size, np.nan)).copy(data=shot.values)

    def foci(self, ray_parameter: float) -> tuple[np.ndarray, np.ndarray]:
        """The half offset and τ at which each reflector focuses."""
        layers = {"velocity": self.velocity, "thickness": self.thickness}
        return snell_coordinates(0, 0, 0, np.cumsum(self.thickness), ray_parameter=ray_parameter, **layers)[
            2:
        ]

    def errors(self, layers: xr.Dataset) -> np.ndarray:
        """The per cent error of each layer's velocity; NaN unless its top and its base were both found."""
        found = np.append(0.0, layers["time"].values)
        nearest = np.abs(found - np.append(0.0, self.base)[:, None]).argmin(axis=1)
        matched = np.abs(found[nearest] - np.append(0.0, self.base)) < 0.06
        velocity = np.append(np.nan, layers["interval_velocity"].values)[nearest[1:]]
        return np.where(matched[1:] & matched[:-1], 100 * (velocity / self.velocity - 1), np.nan)

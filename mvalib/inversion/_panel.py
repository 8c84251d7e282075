"""The objective Q of Fowler 1985, equation 1: energy summed along a slowness function."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from .. import _checks
from .._errors import InputError
from .._jit import kernel


@kernel
def _sample(energy: np.ndarray, position: np.ndarray, value: np.ndarray, slope: np.ndarray) -> None:
    """Cubic (Catmull-Rom) interpolation of each row at its own position, held constant beyond the ends."""
    last = energy.shape[1] - 1
    for point in range(energy.shape[0]):
        wanted = position[point]
        at = min(wanted, float(last)) if wanted > 0 else 0.0
        cell = min(int(at), last - 1)
        f = at - cell
        a, b = energy[point, max(cell - 1, 0)], energy[point, cell]
        c, d = energy[point, cell + 1], energy[point, min(cell + 2, last)]
        first, second, third = 0.5 * (c - a), a - 2.5 * b + 2 * c - 0.5 * d, 1.5 * (b - c) + 0.5 * (d - a)
        value[point] = b + f * (first + f * (second + f * third))
        slope[point] = first + f * (2 * second + 3 * f * third) if at == wanted else 0.0


class Panel:
    """Energy on ``(midpoint, time, slowness)``, to be read along slowness functions."""

    def __init__(self, energy: np.ndarray, slowness: np.ndarray) -> None:
        self.energy = np.ascontiguousarray(energy, dtype=np.float32)
        self.slowness = slowness
        self.step = float(slowness[1] - slowness[0])

    @classmethod
    def of(cls, energy: xr.DataArray) -> "Panel":
        """From a labelled panel on ``(slowness, time)`` or cube on ``(slowness, midpoint, time)``."""
        if isinstance(energy, xr.DataArray) and "midpoint" not in energy.dims:
            energy = energy.expand_dims("midpoint")
        energy = _checks.labelled(energy, "energy", "midpoint", "time", "slowness")
        _checks.regular_axis(energy, "slowness")
        if "time" not in energy.coords:
            raise InputError("energy has no time coordinate")
        return cls(_checks.finite(energy.values, "energy", dtype=np.float32), energy["slowness"].values)

    def read(self, slowness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """E and ∂E/∂w at one slowness for each midpoint and time."""
        shape = self.energy.shape[:2]
        position = ((np.broadcast_to(slowness, shape) - self.slowness[0]) / self.step).ravel()
        value, slope = np.empty(position.size), np.empty(position.size)
        _sample(self.energy.reshape(position.size, -1), position, value, slope)
        return value.reshape(shape), slope.reshape(shape) / self.step

    def smoothed(self, width: float) -> "Panel":
        """Blurred over slowness by a Gaussian of standard deviation ``width`` (s/km), to widen the peaks."""
        if width < 0.1 * self.step:
            return self
        samples = min(width / self.step, self.slowness.size)
        return Panel(gaussian_filter1d(self.energy, samples, axis=-1, mode="nearest"), self.slowness)

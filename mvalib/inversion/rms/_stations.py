"""The coarse grid of midpoints and times on which spectra are kept and velocity is sought."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...imaging._gathers import Gathers

_PER_CABLE = 6  # stations to a cable length; the method cannot resolve anything much shorter than the cable


def hat_weights(points: np.ndarray, nodes: np.ndarray) -> sparse.csr_array:
    """The matrix that interpolates linearly from ``nodes`` to ``points``, and holds the end values."""
    position = np.interp(points, nodes, np.arange(nodes.size))
    below = position.astype(np.intp)
    columns = np.r_[below, np.minimum(below + 1, nodes.size - 1)]
    weights = np.r_[1 - (position - below), position - below]
    rows = np.tile(np.arange(points.size), 2)
    return sparse.csr_array((weights, (rows, columns)), shape=(points.size, nodes.size))


@dataclass(frozen=True)
class Stations:
    """Midpoints a fraction of a cable apart, and times from zero a fraction of a period apart."""

    midpoint: np.ndarray
    time: np.ndarray
    period: float  # of the dominant frequency, in s
    cable: float  # longest offset, in km
    window: sparse.csr_array  # averages a trace round each of ``time``

    @classmethod
    def of(cls, gathers: Gathers, frequency: float) -> "Stations":
        cable, length = float(gathers.offsets.max()), float(np.ptp(gathers.midpoint))
        intervals = min(int(np.ceil(_PER_CABLE * length / cable)), gathers.midpoint.size // 2)
        midpoint = np.linspace(gathers.midpoint[0], gathers.midpoint[-1], intervals + 1)
        step = max(0.4 / frequency, gathers.dt, gathers.time[-1] / 500)
        time = step * np.arange(1, max(int(gathers.time[-1] / step), 3) + 1)
        window = hat_weights(gathers.time, time).T * (gathers.dt / step)
        return cls(midpoint, time, 1 / frequency, cable, sparse.csr_array(window, dtype=np.float32))

    @property
    def step(self) -> float:
        return float(self.time[0])

    def coarsen(self, traces: np.ndarray) -> np.ndarray:
        """From ``(row, sample)`` to ``(time, row)``."""
        return self.window @ traces.T

    def spread(self, values: np.ndarray, midpoint: np.ndarray, time: np.ndarray) -> np.ndarray:
        """From ``(station, time)`` to any grid of midpoints and times."""
        along = (hat_weights(time, self.time) @ values.T).T.astype(np.float32)
        return hat_weights(midpoint, self.midpoint).astype(np.float32) @ along

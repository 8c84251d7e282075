"""Flat layers, and the traveltime curves that they and a focus imply."""

from dataclasses import dataclass

import numpy as np

from ..._columns import Columns
from ._detection import Foci


@dataclass(frozen=True)
class Layers:
    """Interval velocities (km/s) and the vertical two-way times (s) of their bases. The last goes on down."""

    velocity: np.ndarray
    base: np.ndarray

    @property
    def duration(self) -> np.ndarray:
        return np.diff(self.base, prepend=0.0)

    @property
    def rms_velocity(self) -> np.ndarray:
        return np.sqrt(np.cumsum(self.velocity**2 * self.duration) / self.base)

    def down_to(self, time: float) -> "Layers":
        last = int(np.searchsorted(self.base[:-1], time))
        return Layers(self.velocity[: last + 1], np.append(self.base[:last], time))

    def ray(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Half offset and intercept time of the reflection from the last base; NaN if out of reach."""
        with np.errstate(invalid="ignore", divide="ignore"):
            cosine = np.sqrt(1 - (p[:, None] * self.velocity) ** 2)
            return (p[:, None] * self.velocity**2 / (2 * cosine)) @ self.duration, cosine @ self.duration

    def lagged(self, lag: float) -> "Layers":
        """Layers with each base up to ``lag`` later and the same rms velocity at the old bases.

        A focus is a wavelet long. Imaging with these keeps the next layer's velocity out of its lower half.
        """
        lags = np.minimum(lag, self.duration[1:] / 4)
        squared = self.velocity**2
        for n, late in enumerate(lags, 1):
            total = squared[n] * self.duration[n] - squared[n - 1] * late
            squared[n] = max(total / (self.duration[n] - late), squared[n] / 2)
        return Layers(np.sqrt(squared), self.base + np.append(lags, 0.0))


@dataclass(frozen=True)
class Curves(Columns):
    """For each focus, its reflection's time and slope at each trace, zero-offset time, and rms velocity."""

    time: np.ndarray
    slope: np.ndarray
    t0: np.ndarray
    velocity: np.ndarray


_SINES = np.sin(np.radians(np.linspace(0.01, 88, 45)))


def implied_curves(foci: Foci, model: Layers, offset: np.ndarray) -> Curves:
    """Curves t² = t_model(x)² + A + B x² that touch the gather where each focus says, with its slope.

    In a constant velocity these are hyperbolas. A curve that has no real time or velocity is NaN.
    """
    times, slopes = np.empty((2, len(foci), offset.size))
    t0, slowness = np.empty((2, len(foci)))
    x, t = 2 * foci.h, foci.time
    for k in range(len(foci)):
        above = model.down_to(max(foci.image_time[k], 1e-4 * t[k]))
        p = _SINES / above.velocity.max()
        h, intercept = above.ray(p)
        # Against x², both t² and its derivative p t / x are nearly straight lines.
        x2, t2 = 4 * h**2, (intercept + 2 * p * h) ** 2
        rate = p * np.sqrt(t2 / x2)
        wanted = np.append(offset**2, (0.0, x[k] ** 2))
        local = np.interp(wanted, x2, rate)
        squared = np.interp(wanted, x2, t2) + rate[-1] * np.maximum(wanted - x2[-1], 0)
        b = foci.p[k] * t[k] / x[k] - local[-1]
        squared += t[k] ** 2 - squared[-1] + b * (wanted - wanted[-1])
        times[k], t0[k], slopes[k], slowness[k] = squared[:-2], squared[-2], local[:-2] + b, local[-2] + b
    with np.errstate(invalid="ignore", divide="ignore"):
        times = np.sqrt(times)
        return Curves(times, slopes * offset / times, np.sqrt(t0), 1 / np.sqrt(slowness))

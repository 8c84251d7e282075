"""The weathered layer under a land line, split into its mean and what varies along the line.

What varies is taken out of the traces as statics. They are then those of an earth with the mean layer
everywhere, which is the earth that the methods fit. The rest is put back into a finished model in depth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import xarray as xr

from .._grids import resample
from .._signal import ramp

_SLOW = 1.15  # times the slowness of the rock below, above which ground counts as weathered
_TAPER = 1.4  # times the depth of its base, at which the layer has faded out
_UNKNOWN = 0.2  # of the layer's delay. First breaks give its vertical time only with its velocity


@dataclass(frozen=True)
class Weathering:
    """From ``slowness`` on (``x``, ``depth`` below the ground); ``rock`` is that of the refractor."""

    x: np.ndarray
    depth: np.ndarray
    slowness: np.ndarray
    rock: float

    @cached_property
    def _share(self) -> np.ndarray:
        """Of each depth that belongs to the layer."""
        slow = np.quantile(self.slowness, 0.9, axis=0) > _SLOW * self.rock
        base = self.depth[np.flatnonzero(slow).max(initial=1)]
        return 1 - ramp(self.depth, base, _TAPER * base)

    @cached_property
    def mean(self) -> np.ndarray:
        """The mean layer's slowness at each depth, less that of the rock."""
        return self._share * np.maximum(self.slowness.mean(axis=0) - self.rock, 0)

    @property
    def mean_delay(self) -> float:
        return float(scipy.integrate.cumulative_trapezoid(self.mean, self.depth)[-1])

    @cached_property
    def _varying(self) -> np.ndarray:
        return self._share * (self.slowness - self.slowness.mean(axis=0))

    def delay(self, x: np.ndarray, buried: np.ndarray | float = 0.0) -> np.ndarray:
        """The time by which a wave from ``buried`` km under the ground leaves later than the mean layer's."""
        below = np.cumsum(self._varying[:, ::-1], axis=1)[:, ::-1] - self._varying / 2
        return resample(below * self.depth[1], (self.x, self.depth), x, np.broadcast_to(buried, x.shape))

    @property
    def attrs(self) -> dict[str, list[float]]:
        """The mean layer, as a line records it for `mean_layer`."""
        kept = slice(int(np.count_nonzero(self._share)) + 1)
        return {"layer_depth": self.depth[kept].tolist(), "layer_slowness": self.mean[kept].tolist()}

    def added_to(self, result: xr.Dataset, ground: np.ndarray) -> xr.Dataset:
        """A result in depth, with the whole layer and its error. ``ground`` is its depth at each x."""
        x, z, velocity = result["x"].values, result["z"].values, result["depth_velocity"]
        depth, step = z - ground[:, None], z[1] - z[0]
        # Each cell takes the time that is spent in it, however thin the layer.
        times = scipy.integrate.cumulative_trapezoid(self._varying, self.depth, initial=0)
        upper, lower = (
            resample(times, (self.x, self.depth), x[:, None], depth + side * step / 2) for side in (-1, 1)
        )
        slowness = np.maximum(1 / velocity.values + (lower - upper) / step, self.rock / 2)
        result = result.assign(depth_velocity=velocity.copy(data=(1 / slowness).astype(velocity.dtype)))
        late = _UNKNOWN * np.abs(self.mean_delay + self.delay(x))[:, None]
        within = np.interp(depth, self.depth, self._share)
        errors = {
            "depth_std": late * velocity.values * (1 - within) * (depth > 0),
            "depth_velocity_std": _UNKNOWN * within * (depth > 0) / slowness,
        }
        return result.assign(
            {
                n: result[n].copy(data=np.hypot(result[n].values, e).astype(np.float32))
                for n, e in errors.items()
                if n in result
            }
        )


def mean_layer(line: xr.Dataset, depth: np.ndarray) -> np.ndarray:
    """The further slowness of a line's mean layer at some even depths below the ground; the last axis."""
    if "layer_depth" not in line.attrs:
        return np.zeros(depth.shape)
    known, slowness, step = (
        np.array(line.attrs["layer_depth"]),
        line.attrs["layer_slowness"],
        np.ptp(depth[..., :2], axis=-1).max(),
    )
    time = scipy.integrate.cumulative_trapezoid(slowness, known, initial=0)
    top = np.maximum(depth - step / 2, 0)
    return (np.interp(top + step, known, time) - np.interp(top, known, time)) / step

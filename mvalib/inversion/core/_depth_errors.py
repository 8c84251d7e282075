"""How well rays constrain an earth in depth."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..._grids import resample
from ...earth._depth_earth import DepthEarth, wet_cells
from ...measurements._system import System
from ._confidence import INTERVAL_TOLERANCE, confidence
from ._priors import Prior

UNSEEN = 0.2  # the relative error of a velocity that no ray has crossed
_DIM = 0.1  # a place counts as crossed with this share of the rays that a well-lit one has


def depth_errors(earth: DepthEarth, system: System, prior: Prior, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The relative standard errors of interval velocity and of rms velocity, on ``(2, x, z)``.

    They are the spread of the earths that fit the data. A prior's broad scales would lend confidence to
    places that the data never saw, so a further error is added where no ray passes.
    """
    precision, shape = system.precision(), earth.slowness.coefficients.shape
    rays = gaussian_filter((np.sqrt(precision) @ abs(system.matrix)).reshape(shape), (1, 0.5))
    dark = 1 - np.minimum(rays / (_DIM * np.quantile(rays[rays > 0], 0.75)), 1)
    # Errors are smooth, so they are found on a coarse grid.
    across, down = np.linspace(x[0], x[-1], 2 * shape[0]), np.linspace(0, z[-1], 4 * shape[1])
    rock, weight = ~wet_cells(earth.top, across, down), 1 / earth(across[:, None], down)

    def both(change: np.ndarray) -> np.ndarray:
        interval = earth.slowness.with_coefficients(change).grid(across, down).values * rock
        return np.array([interval, np.cumsum(weight * interval, axis=1) / np.cumsum(weight, axis=1)])

    variance = np.mean([both(draw) ** 2 for draw in prior.errors(system, precision)], axis=0)
    errors = np.sqrt(gaussian_filter(variance, (0, 3, 2)) + both(UNSEEN * dark) ** 2)
    return np.array([resample(error, (across, down), x[:, None], z) for error in errors])


def depth_confidence(errors: np.ndarray) -> np.ndarray:
    """A depth model is trusted where both its interval and its rms velocity are."""
    return np.minimum(confidence(errors[0], INTERVAL_TOLERANCE), confidence(errors[1]))

"""How well rays constrain an earth in depth."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..._grids import resample
from ...earth._depth_earth import DepthEarth, wet_cells
from ...measurements._system import System
from ._confidence import INTERVAL_TOLERANCE, RMS_TOLERANCE, Doubt, confidence, weigh
from ._priors import Prior

UNSEEN = 0.2  # the relative error of a velocity that no ray has crossed
_DIM = 0.1  # a place counts as crossed with this share of the rays that a well-lit one has
_AROUND = 1.5  # knot intervals, the window in which the moveout that is left is averaged
_ALIKE = 1.4  # the errors down one column are alike, so that of rms velocity is this much more than they say
_NOT_FLAT = (
    "The gathers could not be made flat. Velocity changes too fast along the line, or with depth, for this "
    "method's smooth model, or else noise is strong. Confidence is low there; use --method depth."
)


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


def moveout_left(earth: DepthEarth, system: System, x: np.ndarray, z: np.ndarray) -> np.ndarray:
    """On ``(x, z)``, the rms moveout of the rays that pass by, as a relative error of velocity."""
    precision, shape = system.precision(), earth.slowness.coefficients.shape
    # What a change of all slowness by one and the same fraction would do to each row.
    uniform = system.centred(system.matrix @ np.ones(system.matrix.shape[1]), precision)
    gather = np.arange(uniform.size) if system.gather is None else system.gather
    fitted, weight = (np.bincount(gather, precision * uniform * rows) for rows in (system.residual, uniform))
    error = (fitted / (weight + 1e-300))[gather]
    squares, total = (
        gaussian_filter((rows @ abs(system.matrix)).reshape(shape), _AROUND, mode="nearest")
        for rows in (precision * (uniform * error) ** 2, precision * uniform**2)
    )
    left = resample(np.sqrt(squares / (total + 1e-300)), earth.knots(), x[:, None], z)
    return left * ~wet_cells(earth.top, x, z)


def smooth_model_confidence(
    errors: np.ndarray, left: np.ndarray, rock: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The confidence of a method whose model cannot follow the beds, and any warning that goes with it.

    The ``errors`` of `depth_errors` take the earth to be as smooth as the prior says. Where it is not,
    moveout is ``left``, and the velocity is off by about as much.
    """
    interval, rms = errors[0], _ALIKE * errors[1]
    warnings = weigh(rms[rock], [Doubt(left[rock], _NOT_FLAT)])[1]
    doubted = np.hypot([interval, rms], [INTERVAL_TOLERANCE / RMS_TOLERANCE * left, left])
    return depth_confidence(doubted), warnings

"""The confidence of the smooth models of `fowler` and `planewave`, in an earth that may be rough.

`depth_errors` takes the earth to be as smooth as the prior says. Beds, faults and small bodies are not, and
show in gathers that stay curved. The factors below were sized on modelled lines, and
`python -m benchmarks confidence` checks them on others.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..._grids import resample
from ...earth._depth_earth import DepthEarth, wet_cells
from ...measurements._system import System
from ._confidence import INTERVAL_TOLERANCE, RMS_TOLERANCE, Doubt, weigh
from ._depth_errors import depth_confidence, depth_errors
from ._priors import Prior

_AROUND = 1.5  # knot intervals, the window in which the moveout that is left is averaged
_UNFLATTENED = 1.2  # the error of rms velocity, over that moveout
# Residuals that scatter more than noise explains share their errors, which then average out less well
# than the fit assumes. The errors of interval and of rms velocity grow as these powers of the scatter.
_SHARED = 0.25, 0.5
# Velocity is carried up from the first reflector. At the top of the rock it is off by this many times the
# usual moveout that is left, up to a limit.
_AT_THE_TOP, _MOST_AT_THE_TOP = 20.0, 0.08
_NOT_FLAT = (
    "The gathers could not be made flat. Velocity changes too fast along the line, or with depth, for this "
    "method's smooth model, or else noise is strong. Confidence is low there; use --method depth."
)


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


def _above(first: np.ndarray, floor: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Errors of interval and rms velocity, for an error of 1 at the top of the rock and 0 at ``first``."""
    below = z - floor[:, None]
    interval = (below >= 0) * np.clip(1 - below / np.maximum(first - floor, z[1])[:, None], 0, 1)
    return np.array([interval, interval * below / np.maximum(z, z[1])])


def smooth_model_confidence(
    earth: DepthEarth,
    system: System,
    prior: Prior,
    x: np.ndarray,
    z: np.ndarray,
    first: np.ndarray | None = None,
) -> tuple[np.ndarray, list[str]]:
    """The confidence on ``(x, z)``, and any warning. ``first`` is the first reflector's depth at each x."""
    scatter = np.median(system.scatter(system.centred(system.residual, system.error**-2)))
    # Only what noise does not explain tells of the rock.
    rock, left = ~wet_cells(earth.top, x, z), moveout_left(earth, system, x, z) * np.sqrt(1 - scatter**-2)
    errors = depth_errors(earth, system, prior, x, z) * scatter ** np.reshape(_SHARED, (2, 1, 1))
    if first is not None:
        size = min(_AT_THE_TOP * float(np.median(left[rock])), _MOST_AT_THE_TOP)
        errors = np.hypot(errors, size * _above(first, earth.top.depth(x), z))
    doubt = _UNFLATTENED * left
    warnings = weigh(errors[1][rock], [Doubt(doubt[rock], _NOT_FLAT)])[1]
    return depth_confidence(np.hypot(errors, [INTERVAL_TOLERANCE / RMS_TOLERANCE * doubt, doubt])), warnings

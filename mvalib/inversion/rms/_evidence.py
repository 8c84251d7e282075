"""What the stacking spectra say about a velocity function: whether it means anything."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from .._panel import Panel
from ._stations import Stations
from ._survey import Survey

_DIP_RANGE = 0.7  # cos 45°: a dipping bed stacks at up to this fraction of its migration slowness
_REACH = 0.16  # s; a reflection constrains the rms velocity about this far above and below it


def _ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((values - low) / (high - low), 0, 1)


def significance(excess: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """From 0 to 1, whether a peak on ``(station, time)`` is more than the best that noise would offer.

    In noise, excess + 1 follows χ²/n, whose cube root is nearly normal (Wilson and Hilferty).
    """
    spread = scatter[:, None] / 3
    return _ramp((np.cbrt(np.maximum(excess, 0) + 1) - 1 + spread**2) / spread, 3.2, 5.5)


def is_flat(survey: Survey, vmax: float) -> bool:
    """Whether a fair share of the events line up best with less moveout than any velocity gives.

    Multiples still curve after moveout, so the flat events need not be the majority.
    """
    fast = survey.slowness < 0.75 / vmax
    none, some = (np.maximum(survey.excess[..., part], 0).max(axis=-1) for part in (fast, ~fast))
    flat = (significance(none, survey.scatter) * survey.semblance[..., fast].max(axis=-1)) * (
        none > 1.3 * some
    )
    curved = (significance(some, survey.scatter) * survey.semblance[..., ~fast].max(axis=-1)) * (some > none)
    return bool(flat.sum() > 0.2 * curved.sum() + len(flat))


def confidence(survey: Survey, stations: Stations, slowness: np.ndarray, *, dips: bool) -> np.ndarray:
    """From 0 to 1 on ``(station, time)``, how well reflections support a migration slowness.

    It is the product of four tests: the coherence there is beyond chance; it is a fair share of the data;
    no other velocity is much more coherent; and the coherence is lost when the velocity is changed.
    """
    excess, semblance = (Panel(a, survey.slowness) for a in (survey.excess, survey.semblance))
    ratios = np.arange(_DIP_RANGE if dips else 0.96, 1.041, 0.01)
    trials = np.array([excess.read(ratio * slowness)[0] for ratio in ratios])
    peak, best = np.maximum(trials.max(axis=0), 1e-6), ratios[trials.argmax(axis=0)] * slowness
    beside = np.maximum(excess.read(0.75 * best)[0], excess.read(1.25 * best)[0])
    support = (
        significance(peak, survey.scatter)
        * _ramp(np.sqrt(np.maximum(semblance.read(best)[0], 0)), 0.1, 0.4)
        * _ramp(peak / np.maximum(survey.excess.max(axis=-1), 1e-6), 0.2, 0.8)
        * _ramp(1 - beside / peak, 0.1, 0.5)
    )
    support = gaussian_filter1d(support, 0.4 * stations.period / stations.step, axis=-1, mode="constant")
    nearness = np.exp(-0.5 * ((stations.time[:, None] - stations.time) / _REACH) ** 2)
    return np.array([(row * nearness).max(axis=-1) for row in support])


def coherent_zones(survey: Survey, stations: Stations) -> np.ndarray:
    """From 0 to 1 on ``(station, time)``, whether any reflection is near enough to migrate there."""
    found = significance(survey.excess.max(axis=-1), survey.scatter)
    samples = stations.period / stations.step
    return gaussian_filter1d(maximum_filter1d(found, 1 + 2 * round(3 * samples), axis=-1), samples, axis=-1)

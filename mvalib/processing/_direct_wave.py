"""Recognising the direct wave, which runs straight from the source to the receivers. Units are km and s."""

from typing import cast

import numpy as np

from .._signal import analytic, quantile
from ..imaging._interpolate import interpolate
from ..spectra._primaries import is_water
from ._band import measured_band
from ._mute import Arrival, first_arrivals, straight_arrival
from ._traces import Traces

LEAST_LEAD = 0.25  # periods, like the next two; nothing makes a wavelet peak early
_SCATTER = 0.3  # of the picks about a direct wave
BEND = 0.2  # the most by which their median leaves its line, in any of some ranges of offset
_RANGES = 5
_FEWEST = 6  # picks
# Shares of the cable on which the direct wave is sought. At sea its ghost soon cancels it.
_REACHES = (1 / 3, 1 / 6, 1 / 12)
_DISTANCES = 256  # that are told apart along the cable. The direct wave moves far less than a period in one


def levelled(traces: Traces, indices: np.ndarray) -> np.ndarray:
    samples = traces.samples(indices)
    samples -= quantile(samples, 0.5)[:, None]
    return samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), np.float32(1e-37))


def first_peaks(samples: np.ndarray, time: np.ndarray, period: float) -> np.ndarray:
    (picks,) = first_arrivals(samples, time, period, 1e-3)
    at = (picks[:, None] + [0, period / 4] - time[0]) / (time[1] - time[0])
    here, later = np.abs(interpolate(analytic(samples), at)).T
    return np.where(later < here, picks, np.nan)  # a long wavelet is still rising there, and was picked early


def _is_direct(arrival: Arrival, x: np.ndarray, picks: np.ndarray, period: float) -> bool:
    """Whether a first arrival is the direct wave, and not a refraction that a slow layer has delayed.

    It is if it travels at the speed of sound in water, or if it stays on its line so near the source that a
    slow layer's own direct wave would have come first.
    """
    found = np.isfinite(picks)
    x, late = x[found], (picks - arrival.intercept - arrival.slowness * x)[found] / period
    # Statics scatter the picks, but leave the middle one of each range of offsets on the line.
    kept = late[late < 1]  # where the arrival is too weak, a later one has been picked
    bend = max(abs(np.median(part)) for part in np.array_split(kept, min(_RANGES, kept.size)))
    if bend > BEND or arrival.scatter > _SCATTER * period:
        return False
    if arrival.intercept < 0:  # no path is quicker than none
        return True
    on_line = abs(np.median(late[x <= x[0] + 0.02 * np.ptp(x)])) < BEND + arrival.scatter / period
    close = arrival.slowness * x[0] < arrival.intercept / 3
    return bool(on_line and (close or is_water(1 / arrival.slowness)))


def _first_arrival(
    distance: np.ndarray, picks: np.ndarray, reach: float, start: float, period: float
) -> tuple[Arrival, bool] | None:
    """The line of the picks on a share ``reach`` of the cable, and whether it is clearly the direct wave.

    ``distance`` rises, and the record begins at the time ``start``.
    """
    count = max(int(np.searchsorted(distance, distance[0] + reach * np.ptp(distance))), _FEWEST)
    near = np.arange(distance.size) < count
    far, arrival = ~near, straight_arrival(distance[near], picks[near], period)
    if arrival and arrival.intercept < -LEAST_LEAD * period:
        # The record starts too late to hold the direct wave of the nearest traces.
        near = distance * arrival.slowness + arrival.intercept > start + period
        near &= np.cumsum(near) <= count
        arrival = straight_arrival(distance[near], picks[near], period)
    if arrival is None or arrival.slowness * np.ptp(distance[near]) < period:
        return None
    # First arrivals get faster with offset. One that gets slower is a reflection that dip has straightened.
    behind = picks[far] - arrival.intercept - arrival.slowness * distance[far] > period / 2
    if behind.sum() > np.isfinite(picks[far]).sum() / 2 and not is_water(1 / arrival.slowness):
        return None
    return arrival, _is_direct(arrival, distance[near], picks[near], period)


def common_offset_means(samples: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some rising distances, and the mean of the traces that are that far from their sources.

    The direct wave is alike on all those traces, and their noise is not.
    """
    group = np.unique(np.rint(distance * _DISTANCES / (np.ptp(distance) or 1)), return_inverse=True)[1]
    count = np.bincount(group)
    sums = np.add.reduceat(samples[np.argsort(group, kind="stable")] / count.max(), np.cumsum(count) - count)
    return np.bincount(group, distance) / count, (sums * (count.max() / count)[:, None]).astype(np.float32)


def own_period(means: np.ndarray, time: np.ndarray, period: float) -> float:
    """Noise that hides the direct wave on single traces may also have shortened their ``period``."""
    return max(period, 1 / measured_band(means, float(time[1] - time[0]))[1])


def _on_means(
    samples: np.ndarray, distance: np.ndarray, time: np.ndarray, period: float, *, any_speed: bool
) -> Arrival | None:
    """The direct wave, if it is clear on `common_offset_means`: in water, or else at ``any_speed``."""
    x, means = common_offset_means(samples, distance)
    period = own_period(means, time, period)
    picks = first_peaks(means, time, period)
    for reach in _REACHES:
        arrival, clear = _first_arrival(x, picks, reach, time[0], period) or (None, False)
        # A short piece of any curve is straight, so there only the speed of water vouches for it.
        if arrival and clear and (is_water(1 / arrival.slowness) or (any_speed and reach == _REACHES[0])):
            return arrival
    return None


def nearest_arrival(traces: Traces, distance: np.ndarray, period: float) -> tuple[Arrival, bool] | None:
    """The first arrival at short ``distance``, if straight, and whether it is clearly the direct wave."""
    rows, time = traces.spread_sample(), traces.time
    rows = rows[np.argsort(distance[rows], kind="stable")]
    samples = levelled(traces, rows)
    found = _first_arrival(distance[rows], first_peaks(samples, time, period), _REACHES[0], time[0], period)
    if found and found[1]:
        return found
    direct = _on_means(samples, distance[rows], time, period, any_speed=not found)
    return (direct, True) if direct else found


def wave_in_water(traces: Traces) -> Arrival | None:
    """The direct wave, if it has the speed of water. It may be far too weak to pick on one trace."""
    if "wave in water" not in traces.memo:
        rows, distance = traces.spread_sample(), np.abs(traces.column("offset"))
        found = _on_means(levelled(traces, rows), distance[rows], traces.time, 0.0, any_speed=False)
        traces.memo["wave in water"] = found
    return cast("Arrival | None", traces.memo["wave in water"])

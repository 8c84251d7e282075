"""Finding the direct wave or the first breaks, and muting them. Units are km and s."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._signal import analytic, peak_position, quantile
from ..spectra._primaries import WATER_VELOCITIES, WATER_VELOCITY

_CLASSES = 16  # ranges of offset, each with its own time of first arrival
# A first arrival's line meets zero offset within this many periods of time zero. It may be late by a source's
# delay or by a slow surface layer.
_EARLIEST, _LATEST = -2.5, 5.0


@dataclass(frozen=True)
class Mute:
    """Zero until ``time``, a function of ``distance``, and full strength one ``taper`` later.

    ``direct`` is the intercept and slowness of the first arrival at short offsets. Refractions overtake it at
    long offsets. If it goes on there, as it does in water, it is removed in a ``corridor``, so that the
    reflections ahead of it survive.
    """

    distance: tuple[float, ...]
    time: tuple[float, ...]
    taper: float
    direct: tuple[float, float] | None = None
    corridor: bool = False

    def weights(self, time: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Factors from 0 to 1, on (trace, time), up to the time after which all would be 1."""
        times = (time / self.taper).astype(np.float32)
        start = np.interp(distance, self.distance, self.time) / self.taper
        direct = (
            (self.direct[0] + self.direct[1] * distance) / self.taper
            if self.direct and self.corridor
            else None
        )
        end = max(start.max(initial=0) + 1, 0 if direct is None else direct.max(initial=0) + 2)
        times = times[: np.searchsorted(times, end) + 1]
        ramp = times - start.astype(np.float32)[:, None]
        if direct is not None:
            np.minimum(ramp, np.abs(times - direct.astype(np.float32)[:, None]) - 1, out=ramp)
        np.clip(ramp, 0, 1, out=ramp)
        return ramp * ramp * (3 - 2 * ramp)


def first_arrivals(
    samples: np.ndarray, time: np.ndarray, period: float, *levels: float
) -> Iterator[np.ndarray]:
    """When each trace first peaks above its noise and each level times its top power, or NaN."""
    signal = analytic(samples)
    width = max(round(period / (time[1] - time[0])), 1)
    # The envelope has long tails, so the onset is found on the squared trace itself.
    local = uniform_filter1d(np.square(samples, dtype=np.float64), width // 2 | 1)
    noise, top = quantile(uniform_filter1d(local, 3 * width), 0.05), local.max(axis=1)
    for level in levels:
        above = local > np.maximum(30 * noise, level * top)[:, None]
        onset = above.argmax(axis=1)
        near = np.minimum(onset[:, None] + np.arange(max(width, 2) + 1), time.size - 1)
        peak = onset + peak_position(np.abs(np.take_along_axis(signal, near, axis=1)))
        yield np.where(above.any(axis=1), np.interp(peak, np.arange(time.size), time), np.nan)


def median_line(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Intercept and slope by Theil and Sen: the median of the slopes between distant pairs."""
    step = x.size // 1000 + 1
    run, rise = (v[::step, None] - v[::step] for v in (x, y))
    apart = run > 0.2 * run.max()
    slope = float(np.median(rise[apart] / run[apart])) if apart.any() else 0.0
    return float(np.median(y - slope * x)), slope


def find_mute(
    samples: np.ndarray, time: np.ndarray, distance: np.ndarray, period: float, water_depth: float | None
) -> Mute | None:
    """A mute that follows the first arrivals, or None if they are reflections or noise."""
    order = np.argsort(distance, kind="stable")
    # An arrival close to one threshold is picked on some traces only, so a second threshold is tried.
    for picks in first_arrivals(samples, time, period, 1e-4, 1e-5, 1e-3):
        if mute := _along_picks(distance[order], picks[order], period, water_depth):
            return replace(mute, corridor=_goes_on(mute, samples, time, distance))
    return None


def _goes_on(mute: Mute, samples: np.ndarray, time: np.ndarray, distance: np.ndarray) -> bool:
    """Whether the direct wave stands out from what is beside it, where the mute alone would leave it."""
    assert mute.direct is not None
    arrival = mute.direct[0] + mute.direct[1] * distance
    left = (arrival > np.interp(distance, mute.distance, mute.time)) & (arrival + 3 * mute.taper < time[-1])
    if not left.any():
        return False
    late = (time - arrival[left, None]) / mute.taper
    before, on, after = (
        np.median(np.sum(samples[left] ** 2 * (np.abs(late - lag) < 0.5), axis=1)) for lag in (-2.5, 0, 2.5)
    )
    return bool(on > 2 * min(before, after))


@dataclass(frozen=True)
class Arrival:
    """A straight line in time and offset, and the usual distance in time of the picks from it."""

    intercept: float
    slowness: float
    scatter: float


def straight_arrival(x: np.ndarray, picks: np.ndarray, period: float) -> Arrival | None:
    """The line of a direct or refracted wave through picks at short offsets. A reflection's give None."""
    found = np.isfinite(picks)
    if found.sum() < max(4, 0.6 * found.size):
        return None
    xs, ts = x[found], picks[found]
    intercept, slowness = median_line(xs, ts)
    misfit = np.abs(ts - intercept - slowness * xs)
    if not slowness * np.ptp(xs) > period / 2 or np.mean(misfit < 0.75 * period + 0.05 * ts) < 0.6:
        return None
    apex, curvature = median_line(xs**2, ts**2)
    as_reflection = np.abs(ts - np.sqrt(np.maximum(apex + curvature * xs**2, 0)))
    if apex > period**2 and np.quantile(as_reflection, 0.7) < 0.7 * np.quantile(misfit, 0.7):
        return None
    return Arrival(intercept, slowness, float(np.median(misfit)))


def _along_picks(x: np.ndarray, picks: np.ndarray, period: float, water_depth: float | None) -> Mute | None:
    """The mute for first arrivals at increasing offsets ``x``, if they start near time zero."""
    # Boundaries are at irrational fractions of the spread, so that rounding moves no offset across one.
    near = (x <= x[0] + np.ptp(x) / np.pi) | (np.arange(x.size) < 6)
    line, found = straight_arrival(x[near], picks[near], period), np.isfinite(picks)
    if line is None or not _EARLIEST < line.intercept / period < _LATEST:
        return None
    intercept, slowness = line.intercept, line.slowness
    if water_depth and slowness * WATER_VELOCITIES[0] > 1:
        # Nothing in water is so slow. The ghost has all but cancelled the direct wave, and the picks left it.
        intercept, slowness = 0.0, 1 / WATER_VELOCITY
    label = ((x - x[0]) / np.ptp(x) * (min(_CLASSES, found.sum() // 3) - 1 / np.pi)).astype(int)
    classes = [np.flatnonzero(found & (label == value)) for value in np.unique(label[found])]
    # Later first arrivals only get faster, so a pick behind the near line has missed a weak one.
    knots = np.array([0.0, *(np.median(x[rows]) for rows in classes), 2 * x[-1]])
    lead = [min(float(np.median(picks[rows] - intercept - slowness * x[rows])), 0.0) for rows in classes]
    lead = [0.0, *lead, lead[-1] * knots[-1] / max(knots[-2], 1e-9)]
    arrival = np.maximum.accumulate(intercept + slowness * knots + lead)
    length = period
    if water_depth:
        # In shallow water, shorten the mute to spare the sea floor at the nearest offset.
        gap = slowness * (np.hypot(x[0], 2 * water_depth) - x[0])
        length = float(np.clip(gap / 3, 0.6 * period, period))
    return Mute(tuple(knots.tolist()), tuple((arrival + length).tolist()), length, (intercept, slowness))

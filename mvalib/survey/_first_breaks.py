"""First breaks: when the first wave reaches each trace of a land line. Units are km and s.

A path is found through each shot, outwards from the source, along which the traces rise most sharply from
all that came before. Each trace is then picked near that path, so that its neighbours choose the arrival and
it alone sets the time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from .._execution import thread_map
from .._jit import kernel
from .._signal import analytic, peak_position
from ..imaging._interpolate import interpolate
from ..traces._recording import Recording, spread
from ._picks import is_under_way

_PER_PERIOD = 32  # samples with which traces are picked
_SMOOTHING = 1 / 30  # periods. It takes off hiss and most of the air wave, and hardly moves an onset
_FLOOR = 1e-5  # of a trace's top power, under which nothing counts as an arrival
_PLAIN = 30.0  # a rise of power by this factor is an arrival beyond doubt, and a greater one hardly more so
_CLEAR = 6.0  # and by less than this, no pick is made
_BENDING = 8.0  # what a step of one period from trace to trace costs the path, in the logarithm of that rise
_LATER = 0.1  # and what each period after a trace's first rise costs, so that of two it takes the first
# Periods before and after the path in which the onset is sought; and after that onset, when it is sought
# again.
_BEFORE, _AFTER, _CLOSE = 0.75, 0.5, 0.25
_FAINT = 1e-4  # of the power there, which counts as silence
_STRAY = 0.15  # periods from its neighbours' line, beyond which an onset is no guide to its own trace
_LOBE = 0.4  # periods after the onset, in which neighbours are compared
_LINK, _UNLIKE = 0.02, 0.02  # periods, the error of their delay; and its further variance if they are unlike
_LEAST_ERROR = 1 / 40  # periods
_SYMMETRIC = 0.97  # the correlation of a zero-phase wavelet with its mirror image
_SCOUTS, _CLASSES = 24, 12  # shots that give the usual time at each offset, and the ranges of offset


@dataclass(frozen=True)
class FirstBreaks:
    """The ``time`` on each trace of a line, or NaN, and its standard ``error``.

    It is that of the onset or, if the wavelet is of ``zero_phase`` as a vibrator's is, of its peak.
    """

    time: np.ndarray
    error: np.ndarray
    zero_phase: bool


@kernel
def _best_path(score: np.ndarray, steps: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """A sample on each trace, for the greatest sum of ``score``.

    From each trace to the next it pays ``cost`` for each sample by which it departs from ``steps``.
    """
    count, size = score.shape
    total, came, path = np.zeros(size), np.empty((count, size), np.int64), np.empty(count, np.int64)
    reached, origin = np.empty(size), np.empty(size, np.int64)
    for n in range(count):
        for j in range(size):
            reached[j], origin[j] = total[j], j
        for way in (1, -1):
            for k in range(1, size):
                j = k if way > 0 else size - 1 - k
                if reached[j - way] - cost[n] > reached[j]:
                    reached[j], origin[j] = reached[j - way] - cost[n], origin[j - way]
        for j in range(size):
            k = min(max(j - steps[n], 0), size - 1)
            total[j], came[n, j] = reached[k] - cost[n] * abs(j - steps[n] - k) + score[n, j], origin[k]
    at = 0
    for j in range(size):  # argmax takes long to compile
        at = j if total[j] > total[at] else at
    for n in range(count - 1, -1, -1):
        path[n], at = at, came[n, at]
    return path


def _rise(samples: np.ndarray, early: np.ndarray) -> np.ndarray:
    """The logarithm of the power in the half period after each sample, over the most that came before it.

    The first few samples are a poor measure of noise, and serve only where an arrival may be ``early``.
    """
    half = _PER_PERIOD // 2
    power = uniform_filter1d(samples**2, half, origin=-(half // 2)).clip(0)
    before = uniform_filter1d(samples**2, 2 * half, origin=half - 1, mode="reflect")
    so_far = np.cumsum(samples[early, :half] ** 2, axis=1) / np.arange(1, half + 1)
    before[early, :half] = np.minimum(before[early, :half], so_far)
    floor = _FLOOR * power.max(axis=1, keepdims=True) + 1e-30
    return np.log((power + floor) / (np.maximum.accumulate(before, axis=1) + floor))


def _windows(samples: np.ndarray, centres: np.ndarray, lags: np.ndarray) -> np.ndarray:
    return interpolate(samples, centres[:, None] + lags).astype(float)


def _onsets(samples: np.ndarray, path: np.ndarray, after: float) -> np.ndarray:
    """Near the path, where each trace is best cut into a quiet part and a loud one (Maeda 1985)."""
    lags = np.arange(-round(_BEFORE * _PER_PERIOD), round(after * _PER_PERIOD) + 1)
    window = np.take_along_axis(samples, (path[:, None] + lags).clip(0, samples.shape[1] - 1), 1).astype(
        float
    )
    count, floor = np.arange(1, lags.size + 1), _FAINT * window.var(axis=1, keepdims=True) + 1e-300
    quiet, loud = (
        count
        * np.log(np.abs(np.cumsum(part**2, axis=1) / count - (np.cumsum(part, axis=1) / count) ** 2) + floor)
        for part in (window, window[:, ::-1])
    )
    return path + lags[3] + 0.5 + (quiet[:, 3:-4] + loud[:, ::-1][:, 4:-3]).argmin(axis=1)


def _with_neighbours(
    samples: np.ndarray, onset: np.ndarray, error: np.ndarray, usual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The onsets along one side of a shot that also fit the delays between neighbours' first lobes.

    Noise moves an onset far more than it does a lobe. All are in samples, as are the errors.
    """
    guide = usual + np.r_[0, np.cumsum(median_filter(np.diff(onset - usual), 5, mode="mirror"))]
    guide += median_filter(onset - guide, 5, mode="mirror")
    # Where the time changes fast from trace to trace, as in soil beside the source, neighbours foretell less.
    guide = np.where(np.abs(onset - guide) > _STRAY * _PER_PERIOD + np.gradient(usual), guide, onset)
    reach, lobe = _PER_PERIOD // 4, np.arange(-_PER_PERIOD // 4, round(_LOBE * _PER_PERIOD))
    wide = _windows(samples[1:], guide[1:], np.arange(lobe[0] - reach, lobe[-1] + reach + 1))
    parts = _windows(samples[:-1], guide[:-1], lobe)[:, None], sliding_window_view(wide, lobe.size, axis=1)
    here, moved = (part - part[..., :reach].mean(axis=-1, keepdims=True) for part in parts)
    alike = np.sum(here * moved, -1) / np.sqrt(np.sum(here**2, -1) * np.sum(moved**2, -1) + 1e-300)
    delay = np.diff(guide) + peak_position(alike) - reach
    link = 1 / (_PER_PERIOD**2 * (_LINK**2 + _UNLIKE * (1 - alike.max(axis=1))))
    fit = guide
    for _ in range(4):  # whatever disagrees with the rest counts less each time
        own = 1 / (error**2 + (onset - fit) ** 2)
        held = link / (1 + link * (np.diff(fit) - delay) ** 2 / 4)
        bands = np.r_[0, -held], own + np.r_[0, held] + np.r_[held, 0]
        fit = solveh_banded(bands, own * onset - np.diff(held * delay, prepend=0, append=0))
    return fit, np.hypot(error, (onset - fit) / 2)


@dataclass(frozen=True)
class _Picker:
    line: Recording
    period: float
    usual: np.ndarray | None = None  # rows of offset and time
    wavelet: np.ndarray | None = None  # from its onset on, if it is of zero phase

    def _fine(self, rows: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times, and the smoothed traces there, as far on as a first arrival might be."""
        time, dt = self.line.time, self.line.time[1] - self.line.time[0]
        end = time[-1] if self.usual is None else min(time[-1], 1.5 * usual.max() + 4 * self.period)
        raw = self.line.samples(rows)[:, : int((end - time[0]) / dt) + 8]
        padded = np.mean(raw[:, : np.searchsorted(time, 0) + 1] == 0) > 0.5  # then time zero is no onset
        start = max(time[0], dt if padded and time[0] < 0 else -2 * self.period)
        fine = np.arange(start, end, self.period / _PER_PERIOD)
        raw = gaussian_filter1d(
            raw / (np.abs(raw).max(axis=1, keepdims=True) + 1e-30), _SMOOTHING * self.period / dt
        )
        raw -= np.median(raw, axis=1, keepdims=True)
        return fine, interpolate(raw, np.broadcast_to((fine - time[0]) / dt, (rows.size, fine.size)))

    def shot(self, rows: np.ndarray) -> np.ndarray:
        """Rows of time and error."""
        offset, step = self.line.column("offset")[rows], self.period / _PER_PERIOD
        usual = np.zeros(rows.size) if self.usual is None else np.interp(np.abs(offset), *self.usual)
        fine, samples = self._fine(rows, usual)
        if fine.size < 2 * _PER_PERIOD:
            return np.full((2, rows.size), np.nan)
        near = np.abs(offset) <= np.quantile(np.abs(offset), 0.25)
        rise = _rise(samples, near & (usual < fine[0] + self.period))
        path, usual = np.zeros(rows.size, int), usual / step
        later = np.maximum(fine - fine[(rise > np.log(_CLEAR)).argmax(axis=1), None], 0) / self.period
        score = np.minimum(rise, np.log(_PLAIN) + 0.1 * rise) - _LATER * later
        sides = np.flatnonzero(offset < 0)[::-1], np.flatnonzero(offset >= 0)
        for side in (side for side in sides if side.size):
            steps = np.diff(np.rint(usual[side]).astype(int), prepend=0)
            cost = _BENDING / (_PER_PERIOD + 8 * steps) / (8 if self.usual is None else 1)
            path[side] = _best_path(score[side].astype(float), steps, cost)
        strength = np.exp(rise[np.arange(rows.size), path])
        onset = _onsets(samples, np.rint(_onsets(samples, path, _AFTER)).astype(int), _CLOSE)
        error, clear = _PER_PERIOD * np.hypot(_LEAST_ERROR, 0.25 / np.sqrt(strength)), strength > _CLEAR
        for side in (side[clear[side]] for side in sides):
            if side.size > 2 and self.usual is not None:
                onset[side], error[side] = _with_neighbours(
                    samples[side], onset[side], error[side], usual[side]
                )
        if self.wavelet is not None:  # the record must hold its start, and its first half sets the time
            reach, size = _PER_PERIOD // 3, self.wavelet.size
            moved = sliding_window_view(
                _windows(samples, onset, np.arange(-reach, size + reach)), size, axis=1
            )
            alike = moved @ self.wavelet / np.sqrt(np.sum(moved**2, axis=-1) + 1e-300)
            clear &= (usual + onset) / 2 > _PER_PERIOD / 8 if fine[0] > -self.period else True
            onset = onset + peak_position(alike) - reach + size - _PER_PERIOD // 4
        return np.array([np.where(clear, fine[0] + step * onset, np.nan), step * error])

    def shots(self, shots: list[np.ndarray]) -> np.ndarray:
        found = np.full((2, len(self.line)), np.nan)
        for rows, own in zip(shots, thread_map(self.shot, shots), strict=True):
            found[:, rows] = own
        return found


def usual_times(distance: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Rows of rising offset and of the median time there, from the source on. Ranges widen with offset."""
    x, t = distance[np.isfinite(time)], time[np.isfinite(time)]
    label = (np.sqrt(x / (x.max(initial=0) or 1)) * (_CLASSES - 1 / np.pi)).astype(int)
    medians = [(np.median(x[label == n]), np.median(t[label == n])) for n in np.unique(label)]
    return np.maximum.accumulate(np.array([(0.0, 0.0), *medians]).T, axis=1)


def _zero_phase_wavelet(line: Recording, period: float, onset: np.ndarray) -> np.ndarray | None:
    """The mean first arrival, from its onset to a quarter period past its peak; or None if it is causal.

    A wavelet of zero phase is symmetric. Where soil makes it ring, the nearest traces still show that it has
    begun before the shot.
    """
    time, distance = line.time, np.abs(line.column("offset"))
    rows = spread(np.flatnonzero(onset > period), 1000)
    if not rows.size:
        return None
    at = onset[rows, None] + period * np.arange(-_PER_PERIOD, 3 * _PER_PERIOD) / _PER_PERIOD
    aligned = interpolate(line.samples(rows), (at - time[0]) / (time[1] - time[0]))
    mean = np.mean(
        aligned / (np.abs(aligned[:, : 2 * _PER_PERIOD]).max(axis=1, keepdims=True) + 1e-30), axis=0
    )
    envelope = np.abs(analytic(mean))[_PER_PERIOD : 5 * _PER_PERIOD // 2]
    peak, mean = max(int(envelope.argmax()), 2), mean.astype(float)
    nearest = spread(np.flatnonzero(distance <= 2 * np.quantile(distance, 0.002)), 100)
    whole = mean[peak : peak + 2 * _PER_PERIOD + 1]  # any one lobe is symmetric
    symmetric = np.convolve(whole, whole).max() > _SYMMETRIC * (whole @ whole)
    found = symmetric or is_under_way(line.samples(nearest), time, period)
    return mean[_PER_PERIOD:][: peak + _PER_PERIOD // 4] if found else None


def first_breaks(line: Recording, period: float) -> FirstBreaks:
    """On every trace of a line, whose time counts from the shot."""
    distance, shots = np.abs(line.column("offset")), line.ensembles
    scouted = _Picker(line, period).shots([shots[n] for n in spread(np.arange(len(shots)), _SCOUTS)])[0]
    wavelet = _zero_phase_wavelet(line, period, scouted)
    time, error = _Picker(line, period, usual_times(distance, scouted), wavelet).shots(shots)
    return FirstBreaks(np.where(time > 0, time, np.nan), error, wavelet is not None)

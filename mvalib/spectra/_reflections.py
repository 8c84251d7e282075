"""Reflections as the peaks of a velocity spectrum: a time, a slowness, and how far each can be trusted."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._columns import Columns
from .._execution import thread_map
from .._signal import peak_position, ramp
from ..imaging._coherence import SIGNIFICANT
from ..imaging._gathers import inverse_reach
from ..imaging._moveout_kernels import MUTE_TAPER
from ._stations import Stations

_APART = 0.6  # periods; two peaks nearer than this in time are one reflection
_CREST = 0.8  # dip smears a peak into a ridge, which counts wherever it has this share of its height
_FAINTEST = 0.05  # of the energy of the strongest peak within a few periods
_MOST_PEAKS = 250  # at one station
_SPARE = 1.15  # a tapered mute lowers the fold without shortening the spread
_LEAK = 1.2  # a peak must be this much stronger than what crossing events would lend it
_BEST_QUALITY = 1000.0  # however clean a reflection is, its times are known to 1/200 of a period at best
_OVERSHADOWED = 10.0  # periods within which a strong event makes a faint one suspect
_STRAY = 0.05  # the error of a peak that is only chance, the shadow of another, or from a few offsets
_UNEVEN = 0.1  # periods by which statics and dip bend a reflection, if few shots and offsets record it
_THEORY = 0.002  # and no hyperbola gives velocity to a smaller fraction than this


@dataclass(frozen=True)
class Reflections(Columns):
    """Each field has one value for a reflection. They are in order of station, and then of time."""

    station: np.ndarray
    time: np.ndarray
    slowness: np.ndarray
    error: np.ndarray  # standard error of the slowness, as a fraction of it
    significance: np.ndarray  # -ln of the chance that noise would do as well
    strength: np.ndarray  # compares reflections at one station

    @property
    def velocity(self) -> np.ndarray:
        return 1 / self.slowness

    def by_station(self) -> list[np.ndarray]:
        """The indices of the reflections at each station that has any."""
        return np.split(np.arange(len(self)), np.flatnonzero(np.diff(self.station)) + 1) if len(self) else []

    def prominence(self, period: float) -> np.ndarray:
        """The `relative_strength`, of which a half counts in full.

        A strong event that is no true hyperbola casts faint peaks round itself, which look like reflections.
        """
        return np.minimum(2 * self.relative_strength(period), 1)

    def relative_strength(self, period: float) -> np.ndarray:
        """From 0 to 1, each one's strength beside the strongest near it."""
        nearby = np.empty(len(self))
        for rows in self.by_station():
            others = self[np.abs(self.station - self.station[rows[0]]) <= 1]
            nearness = np.exp(-0.5 * ((others.time - self.time[rows, None]) / (_OVERSHADOWED * period)) ** 2)
            nearby[rows] = np.max(others.strength * nearness, axis=1)
        return self.strength / (nearby + 1e-300)

    def reach(self, stations: Stations, stretch: float = 1.5) -> np.ndarray:
        """The `Stations.reach` of each one's station, over the offsets that the stretch mute leaves it."""
        return stations.reach(self.station, np.sqrt(stretch**2 - 1) * self.time / self.slowness)

    def with_errors(
        self,
        quality: np.ndarray,
        recorded: np.ndarray,
        stations: Stations,
        stretch: float,
        mute_slowness: np.ndarray | None = None,
    ) -> "Reflections":
        """With the errors that follow from their moveout, and the ``quality`` (signal to noise) of a stack.

        A stack of this quality times an event to a period / (2π √quality). Only the part of the moveout that
        a shift of the whole event cannot mimic says anything of velocity. ``recorded`` is the share of the
        offsets, nearest first, that no mute took.
        """
        x, tau, w = stations.offsets[self.station], self.time[:, None], self.slowness[:, None]
        muted = w if mute_slowness is None else np.interp(tau, stations.time, mute_slowness)
        unmuted = np.clip(_SPARE * recorded[:, None] * x.shape[1] - np.arange(x.shape[1]), 0, 1)
        live = live_offsets(x, tau, muted, stretch) * unmuted + 1e-9
        change = (x * w) ** 2 / np.hypot(tau, x * w)
        mean = np.average(change, axis=1, weights=live, keepdims=True)
        leverage = np.sqrt(np.average((change - mean) ** 2, axis=1, weights=live))
        timing = stations.period / (2 * np.pi) * np.sqrt(1 / np.maximum(quality, 1e-3) + 1 / _BEST_QUALITY)
        timing = np.hypot(timing, _UNEVEN * stations.period * (1 - self.reach(stations, stretch)))
        real = (
            self.prominence(stations.period)
            * ramp(self.significance, 0, SIGNIFICANT)
            * stations.coverage[self.station]
        )
        floor = _THEORY + _STRAY * (1 - real)
        return replace(self, error=np.hypot(timing / np.maximum(leverage, 1e-3 * timing), floor))


def strength(amplitude: np.ndarray, semblance: np.ndarray) -> np.ndarray:
    """How much a peak looks like a primary. A weak primary is still coherent, but an event's shadow is not.

    The power compresses the range, since the primaries themselves differ severalfold.
    """
    return (amplitude.astype(float) * semblance) ** 0.6


def live_offsets(offset: np.ndarray, time: np.ndarray, slowness: np.ndarray, stretch: float) -> np.ndarray:
    """The weight from 0 to 1 that the stretch mute leaves each offset. The arguments broadcast."""
    return np.clip((1 - offset * inverse_reach(time, slowness, stretch)) / MUTE_TAPER, 0, 1)


def _own_peaks(
    time: np.ndarray,
    slowness: np.ndarray,
    amplitude: np.ndarray,
    live: np.ndarray,
    x: np.ndarray,
    period: float,
) -> np.ndarray:
    """Which of some peaks, strongest first, do not merely graze stronger ones for part of the cable."""
    curves = np.hypot(time[:, None], slowness[:, None] * x)
    curves = (curves / (_APART * period)).astype(np.float32)
    shares = (live / (live.sum(axis=1, keepdims=True) + 1e-9)).astype(np.float32)
    kept, lent = np.zeros(time.size, bool), np.zeros(time.size)  # the power that kept peaks lend to each
    left = np.flatnonzero(amplitude > 0)
    while left.size:
        peak, left = left[0], left[1:]
        kept[peak] = True
        apart = np.minimum(np.square(curves[left] - curves[peak]), 60)  # a denormal number would be slow
        shared = np.vecdot(np.exp(-apart), shares[left])
        lent[left] += np.square(shared * amplitude[peak], dtype=float)
        twin = (np.abs(time[left] - time[peak]) < period) & (shared > 0.1)
        left = left[~twin & (amplitude[left] > _LEAK * np.sqrt(lent[left]))]
    return kept


def _running_maximum(values: np.ndarray, reach: int) -> np.ndarray:
    """Over ``reach`` rows on each side. For so few, this is several times as fast as scipy's filter."""
    largest = values.copy("K")
    for lag in range(1, reach + 1):
        np.maximum(largest[lag:], values[:-lag], out=largest[lag:])
        np.maximum(largest[:-lag], values[lag:], out=largest[:-lag])
    return largest


def find_peaks(
    energy: np.ndarray,
    amplitude: np.ndarray,
    stations: Stations,
    slowness: np.ndarray,
    stretch: float,
    mute_slowness: np.ndarray | None = None,
) -> tuple[Reflections, tuple[np.ndarray, ...]]:
    """The peaks of ``energy`` on ``(station, time, slowness)``, and the indices of their samples.

    ``amplitude`` is that of the stack, on the same grid. The mute was that of ``mute_slowness``, a function
    of time, or else each panel's own. The peaks' errors and significance are left for the caller to fill.
    """
    reach = max(round(_APART * stations.per_period), 1)

    def cells(station: int) -> list[np.ndarray]:
        panel = energy[station]
        nearby = maximum_filter1d(panel.max(axis=1), 12 * reach + 1)
        crest = _running_maximum(panel.T, 2).T
        top = (panel == crest) & (panel > _FAINTEST * nearby[:, None])
        top &= panel >= _CREST * _running_maximum(crest, reach)
        row, column = np.nonzero(top[1:-1, 1:-1] & (panel[1:-1, 1:-1] > 0))
        order = np.argsort(-panel[row + 1, column + 1], kind="stable")[:_MOST_PEAKS]
        row, column, x = row[order] + 1, column[order] + 1, stations.offsets[station]
        time, w = stations.time[row], slowness[column]
        live = live_offsets(
            x, time[:, None], (w if mute_slowness is None else mute_slowness[row])[:, None], stretch
        )
        kept = np.flatnonzero(_own_peaks(time, w, amplitude[station, row, column], live, x, stations.period))
        kept = kept[np.argsort(row[kept], kind="stable")]
        return [np.full(kept.size, station), row[kept], column[kept]]

    at = tuple(np.concatenate(thread_map(cells, range(len(energy))), axis=1))
    down, across = _between_samples(energy, *at)
    time, w = (
        np.interp(place, np.arange(axis.size), axis)
        for place, axis in ((down, stations.time), (across, slowness))
    )
    blank = np.zeros(time.size)
    return Reflections(at[0], time, w, blank, blank, energy[at].astype(float)), at


def _between_samples(
    energy: np.ndarray, station: np.ndarray, row: np.ndarray, column: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The top of each peak. A peak is a slanting ridge, so its crest is found first at three times."""
    rows = row[:, None, None] + np.arange(-1, 2)[:, None]
    reach = max(energy.shape[2] // 16, 3)
    columns = np.clip(column[:, None, None] + np.arange(-reach, reach + 1), 0, energy.shape[2] - 1)
    patch = energy[station[:, None, None], rows, columns].astype(float)
    patch = np.log(np.maximum(patch / patch[:, 1:2, reach : reach + 1], 1e-3))
    # Only the peak's own slopes count, and not another peak further along the slowness axis.
    rising = np.diff(patch, axis=2) > 0
    valley = np.pad(~rising[..., :-1] & rising[..., 1:], ((0, 0), (0, 0), (1, 1)))
    basin = np.cumsum(valley, axis=2)
    patch = np.where(basin == basin[..., reach : reach + 1], patch, -7.0)
    crest = peak_position(patch)
    nearest = np.clip(np.rint(crest).astype(int), 1, 2 * reach - 1)[..., None]
    before, here, after = (np.take_along_axis(patch, nearest + k, 2)[..., 0] for k in (-1, 0, 1))
    height = here + (after - before) * (crest - nearest[..., 0]) / 4
    bend = np.minimum(height[:, 0] - 2 * height[:, 1] + height[:, 2], -1e-3)
    shift = (height[:, 0] - height[:, 2]) / (2 * bend) * (height.argmax(axis=1) == 1)
    side = np.where(shift < 0, crest[:, 0], crest[:, 2])
    return row + shift, column - reach + crest[:, 1] + np.abs(shift) * (side - crest[:, 1])

"""Stacking spectra: how well the gathers round each station line up along hyperbolas."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import FASTEST_ROCK
from .._execution import thread_count, thread_map
from .._grids import Banded, gaussian, gaussian_weights, hat_weights
from ..imaging._coherence import (
    SIGNIFICANT,
    TENTATIVE,
    independent_looks,
    semblance_ratio,
    significance,
    stack_quality,
)
from ..imaging._gathers import Gathers, Reader, stretch_mute, sum_gathers
from ._pooling import LEAST_FOLD, pool_gathers, pool_width
from ._reflections import Reflections, find_peaks, strength
from ._stations import Stations

MOST_SLOWNESSES = 300
_POOLS_PER_STATION = 6
_SMOOTHING = 0.4  # standard deviation of the time window, in periods
# That window, 2√π σ long, holds this many independent complex samples of a wavelet as wide in band as its
# dominant frequency.
_LOOKS = 2 * np.sqrt(np.pi) * _SMOOTHING
_MOST_INDEPENDENT = 6.0  # neighbouring gathers share shots, and so their noise
_CAUTION = 0.8  # real noise has heavier tails than its scatter suggests
_QUIET = 0.03  # a window this much weaker than its surroundings is a wavelet's tail, however coherent
_FEWEST = 3.0  # live traces; any two lie on some hyperbola


@dataclass(frozen=True)
class Spectra:
    """Arrays on ``(station, time, slowness)``. The slowness axis usually starts at no moveout."""

    stations: Stations
    slowness: np.ndarray
    stretch: float
    coherent: np.ndarray  # the energy that the stack explains, beyond what it would in noise
    semblance: np.ndarray
    fold: np.ndarray
    looks: np.ndarray  # for each station, the independent samples of a trace behind one semblance

    def reflections(self) -> Reflections:
        """The peaks that noise would hardly make."""
        amplitude = np.sqrt(np.maximum(self.coherent, 0) / np.maximum(self.fold, 1))
        found, at = find_peaks(self.coherent, amplitude, self.stations, self.slowness, self.stretch)
        semblance, fold, looks = self.semblance[at], self.fold[at], self.looks[found.station]
        found = replace(
            found,
            significance=significance(semblance, fold, looks),
            strength=strength(amplitude[at], semblance),
        )
        found = found.with_errors(
            stack_quality(semblance, fold) * looks,
            self._recorded(found.station, fold),
            self.stations,
            self.stretch,
        )
        return found[(found.significance > TENTATIVE) & (fold > _FEWEST)]

    def _recorded(self, station: np.ndarray, fold: np.ndarray) -> np.ndarray:
        """The share of a station's traces that a fold is. The mutes take the farthest first."""
        return fold / np.maximum(np.quantile(self.fold[..., 0], 0.9, axis=1), 1)[station]

    def behind(self, found: Reflections, focused: np.ndarray) -> np.ndarray:
        """The significance, semblance, fold and recorded share that the gathers give peaks of a migration.

        A bed of dip θ that migrates to (τ, w) stacks at (τ / cos θ, w cos θ). Some θ would lead from a stray
        peak to a true reflection by chance, so a dip counts for no more than twice the significance
        ``focused`` that the migration itself gives. A lone gather shows no dip.
        """
        cosine = np.cos(np.radians(np.arange(0, 41 if len(self.fold) > 1 else 1, 5)))[:, None]
        wanted = (self.stations.time, found.time / cosine), (self.slowness, found.slowness * cosine)
        at = (
            found.station,
            *(np.rint(np.interp(value, axis, np.arange(axis.size))).astype(int) for axis, value in wanted),
        )
        semblance, fold = self.semblance[at], self.fold[at]
        full = significance(semblance, fold, self.looks[found.station])
        counted = np.where(cosine < 1, np.minimum(full, 2 * focused), full)
        best = counted.argmax(axis=0), np.arange(len(found))
        semblance = semblance * np.sqrt((counted + 1) / (full + 1))
        return np.array(
            [counted[best], semblance[best], fold[best], self._recorded(found.station, fold[best])]
        )

    def is_flat(self) -> bool:
        """Whether a fair share of the events line up best with less moveout than any rock gives.

        Multiples still curve after moveout, so the flat events need not be the majority.
        """
        fast, stations = self.slowness < 1 / FASTEST_ROCK, self.stations
        if not 0 < fast.sum() < fast.size:
            return bool(fast.any())
        sides = []
        for part in (fast, ~fast):
            best = self.coherent[..., part].argmax(axis=-1)[..., None]
            coherent, semblance, fold = (
                np.take_along_axis(values[..., part], best, -1)[..., 0]
                for values in (self.coherent, self.semblance, self.fold)
            )
            sides.append(
                (coherent, semblance * (significance(semblance, fold, self.looks[:, None]) > SIGNIFICANT))
            )
        (none, flat), (some, curved) = sides
        flat_periods, curved_periods = (
            np.sum(weight * wins) / stations.per_period
            for weight, wins in ((flat, none > 1.3 * some), (curved, some > none))
        )
        return bool(flat_periods > 0.2 * curved_periods + 0.4 * len(flat))


def search_axis(stations: Stations, slowest: float, finest: float) -> np.ndarray:
    """Slownesses from no moveout to 1 / ``slowest``.

    At first the far offset moves a third of a period from one to the next. Once the stretch mute cuts the
    cable, moveout depends on the ratio of slownesses alone, and they grow by a fraction ``finest`` or more.
    """
    even = stations.period / (3 * stations.cable)
    ratio = finest
    while (count := int(np.arcsinh(ratio / (even * slowest)) / ratio) + 2) > MOST_SLOWNESSES:
        ratio *= 1.1
    count = max(count, 40)
    return np.maximum(np.sinh(ratio * np.arange(count)) / np.sinh(ratio * (count - 1)), 1e-5) / slowest


def station_pools(gathers: Gathers, stations: Stations, wider: int = 1, sparser: int = 1) -> Gathers:
    """A sample of the line: a few gathers of fair fold, or ``wider`` times that, for each station.

    Where the line has more than are needed, they are ``sparser`` times the usual distance apart.
    """
    width, bins = pool_width(gathers, wider * LEAST_FOLD), gathers.midpoint.size
    every = max(width, sparser * (bins // (stations.midpoint.size * _POOLS_PER_STATION)))
    return pool_gathers(gathers, np.arange(min(every // 2, bins - 1), bins, every), width)


def stacking_spectra(
    pools: Gathers, read: Reader, stations: Stations, slowness: np.ndarray, stretch: float
) -> Spectra:
    """Measure coherence in each of the ``pools``, and average it round each station."""
    mute = stretch_mute(pools, slowness, stretch, "each")
    shares = hat_weights(pools.midpoint, stations.midpoint).multiply((pools.fold > 1)[:, None]).tocsr()
    times, sigma, parts = stations.time.size, _SMOOTHING * stations.per_period, {}
    totals = np.zeros((stations.midpoint.size, 3, slowness.size, times), np.float32)
    coarsened = Banded(stations.window.T)
    smoothed = Banded(stations.window.T @ gaussian_weights(times, sigma))

    def measure(index: int, sums: np.ndarray, peak: float) -> None:
        stack, squares, fold = sums[:, :, : pools.time.size]
        part = parts[index] = np.empty(totals.shape[1:], np.float32)
        power, squares, part[2] = smoothed(np.square(stack, out=stack)), smoothed(squares), coarsened(fold)
        # Loud and quiet gathers count alike.
        level, fold = float(squares.sum() / (part[2].sum() + 1e-30)) + 1e-30, np.maximum(part[2], 1)
        part[0] = (power - squares) / fold * (fold > 1) / level
        floor = _QUIET * gaussian(times, 6 * sigma)(squares) + 1e-4 * squares.mean()
        part[1] = semblance_ratio(power, squares + floor, fold)

    # Threads finish in any order. Adding up afterwards gives the same last bit in every run.
    batch = 4 * thread_count()
    for first in range(0, pools.midpoint.size, batch):
        bins = range(first, min(first + batch, pools.midpoint.size))
        sum_gathers(pools, read, slowness, mute, measure, moments=True, bins=bins)
        for index in sorted(parts):
            row, part = slice(*shares.indptr[index : index + 2]), parts.pop(index)
            for station, share in zip(shares.indices[row], shares.data[row], strict=True):
                totals[station] += np.float32(share) * part

    weight = np.maximum(shares.sum(axis=0), 1e-9)
    independent = np.clip(
        weight**2 / np.maximum(shares.multiply(shares).sum(axis=0), 1e-9), 1, _MOST_INDEPENDENT
    )
    looks = _LOOKS * independent
    means = totals.reshape(-1, 3, times, slowness.size)

    def finish(station: int) -> None:
        means[station] = totals[station].mT / np.float32(weight[station])
        # Noise that is wider in band than the wavelet has more samples in a window, as the scatter shows.
        _, semblance, fold = means[station, :, ::2, ::2]
        if (power := (semblance * fold)[fold > 2 * _FEWEST]).size > 100:
            seen = independent_looks(*np.quantile(power, [0.16, 0.5]) + 1e-9)
            looks[station] = np.clip(_CAUTION * seen, looks[station], 2 * looks[station])

    thread_map(finish, range(looks.size))
    coherent, semblance, fold = means.swapaxes(0, 1)
    return Spectra(stations, slowness, stretch, coherent, semblance, fold, looks)

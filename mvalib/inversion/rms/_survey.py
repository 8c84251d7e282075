"""A first look at the line: stacking spectra over a wide range, scaled so that chance gives zero."""

import threading
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...imaging._gathers import Gathers, Reader, stretch_mute, sum_gathers
from .._pooling import pool_gathers
from ._stations import Stations, hat_weights

MOST_SLOWNESSES = 240
_LEAST_FOLD = 12  # neighbouring bins are pooled up to this
_POOLS_PER_STATION = 10
_SMOOTHING = 0.5  # standard deviation of the time window, in periods
_QUIET = 0.03  # a window this much weaker than its surroundings is a wavelet's tail, however coherent


@dataclass(frozen=True)
class Survey:
    """Spectra on ``(station, time, slowness)``. The slowness axis starts at no moveout."""

    slowness: np.ndarray
    excess: np.ndarray  # (Σd)² / Σd² - 1: zero on average for noise, fold - 1 for a perfect event
    semblance: np.ndarray  # that, over its largest possible value
    scatter: np.ndarray  # the standard deviation of ``excess`` in noise, for each station


def survey(gathers: Gathers, read: Reader, stations: Stations, vmin: float, stretch: float) -> Survey:
    """Measure coherence along hyperbolas in a sample of the gathers round each station."""
    usual_fold = np.sum(gathers.fold**2) / gathers.fold.sum()
    bins_per_station = gathers.midpoint.size / stations.midpoint.size
    width = int(np.clip(np.ceil(_LEAST_FOLD / usual_fold), 1, max(bins_per_station, 1)))
    pools = pool_gathers(gathers, width, max(int(bins_per_station / width / _POOLS_PER_STATION), 1))

    # The widest unmuted ray moves by a quarter of a period from one slowness to the next.
    reach = min(stations.cable, 1.5 * stations.time[-1] * 4) * np.sqrt(1 - 1 / stretch**2)
    slowness = np.linspace(
        1e-4, 1 / vmin, int(np.clip(4 * reach / (stations.period * vmin), 60, MOST_SLOWNESSES))
    )
    mute = stretch_mute(pools, slowness, stretch, "each")

    shares = hat_weights(pools.midpoint, stations.midpoint).multiply((pools.fold > 1)[:, None]).tocsr()
    totals = np.zeros((2, stations.midpoint.size, stations.time.size, slowness.size), np.float32)
    sigma, lock = _SMOOTHING * stations.period / stations.step, threading.Lock()

    def add(index: int, sums: np.ndarray, peak: float) -> None:
        stack, squares, fold = sums[:, :, : gathers.time.size]
        fold = stations.coarsen(fold)
        power, squares = (gaussian_filter1d(stations.coarsen(a), sigma, axis=0) for a in (stack**2, squares))
        floor = _QUIET * gaussian_filter1d(squares, 6 * sigma, axis=0) + 1e-4 * squares.mean() + 1e-30
        parts = np.array([(power - squares) / (squares + floor) * (fold > 1), np.maximum(fold - 1, 0)])
        row = slice(*shares.indptr[index : index + 2])
        with lock:
            for station, share in zip(shares.indices[row], shares.data[row], strict=True):
                totals[:, station] += share * parts

    sum_gathers(pools, read, slowness, mute, add, moments=True)
    weight = np.maximum(shares.sum(axis=0), 1e-9)
    independent = np.maximum(weight**2 / np.maximum(shares.multiply(shares).sum(axis=0), 1e-9), 1)
    totals /= weight[:, None, None]
    excess, most = totals
    semblance = np.clip(excess / np.maximum(most, 2), 0, 1, out=most)
    # A window of 2√π σ holds about 2 B T independent samples, with a bandwidth B near the dominant frequency.
    freedom = 2 * 2 * np.sqrt(np.pi) * _SMOOTHING
    return Survey(slowness, excess, semblance, np.sqrt(2 / freedom / independent))

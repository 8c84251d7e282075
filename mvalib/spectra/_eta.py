"""Anisotropy in time: η, measured where reflections reach long offsets.

Layers alone bend rays, and so make far offsets early. The trial moveout is therefore traced through the
layers that were found, and η is only what the rock must have beside that.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d

from .._execution import thread_map
from .._jit import kernel
from .._signal import analytic, peak_position
from ..imaging._gathers import Gathers, Reader, read_traces
from ..imaging._interpolate import interpolate
from ._pooling import pool_gathers, pool_width, well_covered

_TRIALS = np.linspace(-0.12, 0.32, 12)
_PLACES, _MOST_TRACES = (12, 72), 96  # gathers that are looked at, first and at most; and the traces of each
_RAYS = 24  # between which squared time is straight against squared offset
_WIDEST, _NARROWEST = 2.6, 1.4  # offsets in depths. Beyond, refractions interfere; within, η hardly shows
_SHOWS = 0.25  # periods by which an η of 0.1 must bend the far offsets away from a hyperbola
_REACH, _PER_PERIOD = 2.0, 10  # periods within which the farthest time is sought, and the trials in each
_FEWEST_TRACES, _FEWEST_EVENTS = 12, 12
_SEMBLANCE = 0.25  # that an event needs
# Thin beds, dip and changes along the line mimic an η of up to about 0.03, so less is not believed.
_LEAST, _CERTAIN = 0.03, 3.0  # and standard errors by which η must be above zero
_MOST_LAYERS, _DRAWS = 160, 200


@kernel
def layered_times(step: float, velocity: np.ndarray, eta: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Reflection times on (layer, offset), from the base of each of some flat VTI layers.

    Each has a two-way vertical time of ``step``, an NMO ``velocity`` and an ``eta``. ``offsets`` rise.
    """
    times, x2, t2, fastest = np.empty((velocity.size, offsets.size)), np.empty(_RAYS), np.empty(_RAYS), 0.0
    for base in range(velocity.size):
        fastest = max(fastest, velocity[base] * np.sqrt(1 + 2 * eta[base]))
        for ray in range(_RAYS):
            p, x, intercept = np.sin(np.pi / 2 * ray / (_RAYS - 0.5)) / fastest, 0.0, 0.0
            for k in range(base + 1):
                square = (p * velocity[k]) ** 2
                rest = 1 - 2 * eta[k] * square
                cosine = np.sqrt(1 - square / rest)
                x, intercept = x + p * velocity[k] ** 2 / (rest * rest * cosine), intercept + cosine
            x2[ray], t2[ray] = (step * x) ** 2, (step * (intercept + p * x)) ** 2
        ray = 1
        for h in range(offsets.size):
            while ray < _RAYS - 1 and x2[ray] < offsets[h] ** 2:
                ray += 1
            share = (offsets[h] ** 2 - x2[ray - 1]) / (x2[ray] - x2[ray - 1])
            times[base, h] = np.sqrt(t2[ray - 1] + share * (t2[ray] - t2[ray - 1]))
    return times


@dataclass(frozen=True)
class Layers:
    """The earth under one midpoint, in layers of equal time. Those in the ``rock`` may be anisotropic."""

    step: float
    velocity: np.ndarray
    rock: np.ndarray

    @classmethod
    def of(cls, interval: np.ndarray, time: np.ndarray, floor: float, period: float) -> "Layers":
        """From an interval velocity at each time. Water reaches down to the time ``floor``."""
        step = max(period / 2, time[-1] / _MOST_LAYERS)
        middle = step * (np.arange(max(int(time[-1] / step), 2)) + 0.5)
        return cls(step, np.interp(middle, time, interval), 1.0 * (middle > floor))

    @property
    def base(self) -> np.ndarray:
        return self.step * np.arange(1, self.velocity.size + 1)

    def times(self, offsets: np.ndarray) -> np.ndarray:
        """On (trial of η, layer, offset)."""
        return np.array(
            [layered_times(self.step, self.velocity, eta * self.rock, offsets) for eta in _TRIALS]
        )

    def early(self, offsets: np.ndarray, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times on (layer, offset) without anisotropy; and with it, if the rock above has this mean η."""
        times, at = self.times(offsets), np.interp(eta, _TRIALS, np.arange(_TRIALS.size))
        weights = np.maximum(1 - np.abs(at - np.arange(_TRIALS.size)[:, None]), 0)
        plain = layered_times(self.step, self.velocity, 0 * self.rock, offsets)
        return plain, np.einsum("el,elh->lh", weights, times)


def mean_eta(velocity: np.ndarray, eta: np.ndarray, rock: np.ndarray) -> np.ndarray:
    """The η that moveout feels: the mean over the rock above, weighted by velocity⁴. Time comes last."""
    weight = rock * velocity**4
    return np.cumsum(weight * eta, axis=-1) / np.maximum(np.cumsum(weight, axis=-1), 1e-30)


@kernel
def _semblance(
    signal: np.ndarray,
    rows: np.ndarray,
    gains: np.ndarray,
    squares: np.ndarray,
    bend: np.ndarray,
    shifts: np.ndarray,
    first: float,
    lags: np.ndarray,
) -> np.ndarray:
    """The best over ``shifts``, for each row of squared times. ``shift * bend`` is added to them.

    The traces are the ``rows`` of ``signal``, times their ``gains``.
    """
    out, sums = np.zeros(len(squares)), np.empty(lags.size, np.complex64)
    for row in range(len(squares)):
        for shift in shifts:
            energy = 1e-30
            for k in range(lags.size):
                sums[k] = 0
            for h in range(bend.size):
                at = int(np.sqrt(max(squares[row, h] + shift * bend[h], 0.0)) - first + 0.5)
                for k in range(lags.size):
                    value = gains[h] * signal[rows[h], min(max(at + lags[k], 0), signal.shape[1] - 1)]
                    sums[k] += value
                    energy += value.real**2 + value.imag**2
            power = 0.0
            for k in range(lags.size):
                power += sums[k].real ** 2 + sums[k].imag ** 2
            out[row] = max(out[row], power / (bend.size * energy))
    return out


def _events(
    samples: np.ndarray, x: np.ndarray, time: np.ndarray, layers: Layers, period: float
) -> np.ndarray:
    """For each reflection of a gather whose offsets ``x`` rise: its time, then its semblance at each η."""
    dt = period / (3 * _PER_PERIOD)
    fine = np.arange(0, time[-1] - time[0], dt)
    signal = analytic(interpolate(samples, fine / (time[1] - time[0])))
    times, depth = layers.times(x), np.cumsum(layers.velocity) * layers.step / 2
    rms = np.sqrt(np.cumsum(layers.velocity**2) * layers.step / layers.base)
    muted, lags = (
        time[(samples != 0).argmax(axis=1)],
        np.rint(np.linspace(-0.5, 0.5, 5) * period / dt).astype(int),
    )
    found, lever = np.zeros((layers.base.size, _TRIALS.size)), round(0.1 / (_TRIALS[1] - _TRIALS[0]))
    for layer in np.flatnonzero(layers.rock):
        usual = np.hypot(layers.base[layer], x / rms[layer])
        live = (x < _WIDEST * depth[layer]) & (usual > muted + 1.5 * period) & (usual < time[-1] - period)
        if live.sum() < _FEWEST_TRACES or np.ptp(x[live]) < _NARROWEST * depth[layer]:
            continue
        # Every trial passes through the same time at the far offset, and a change of velocity then moves
        # that.
        own, share, far = times[:, layer, live], (x[live] / x[live][-1]) ** 2, usual[live][-1]
        squares = own**2 + (far**2 - own[:, -1:] ** 2) * share
        if np.abs(np.sqrt(squares[lever]) - np.sqrt(squares[0])).max() < _SHOWS * period / 4:
            continue
        at = (np.sqrt(squares[lever])[:, None] - time[0] + period * np.linspace(-2, 2, 9)) / dt
        rows = np.flatnonzero(live)
        gains = 1 / (
            np.abs(signal[rows[:, None], at.astype(int).clip(0, fine.size - 1)]).mean(axis=1) + 1e-30
        )
        shifts = period * np.arange(-_REACH * _PER_PERIOD, _REACH * _PER_PERIOD / 2 + 1) / _PER_PERIOD
        found[layer] = _semblance(
            signal, rows, gains, squares / dt**2, 2 * far * share / dt**2, shifts, time[0] / dt, lags
        )
    best = found.max(axis=1)
    return np.column_stack([layers.base, found])[(best > _SEMBLANCE) & (best == maximum_filter1d(best, 3))]


def _peak(semblance: np.ndarray) -> np.ndarray:
    return np.interp(peak_position(np.atleast_2d(semblance)), np.arange(_TRIALS.size), _TRIALS)


@dataclass(frozen=True)
class Eta:
    """For each reflection that reaches long offsets: its ``time``, and its ``semblance`` at each trial η.

    One reflection hardly prefers any η. So their semblances are added up before a peak is sought, and each
    then counts by how much it can tell.
    """

    time: np.ndarray
    semblance: np.ndarray

    @property
    def value(self) -> float:
        """The usual mean η of the rock above a reflection."""
        return float(_peak(self.semblance.sum(axis=0))[0]) if self.time.size else 0.0

    @property
    def error(self) -> float:
        """The spread of the value, when the reflections are drawn again at random."""
        draws = np.random.default_rng(0).exponential(size=(_DRAWS, self.time.size))
        return float(_peak(draws @ self.semblance).std())

    @property
    def asked_for(self) -> bool:
        """Whether the data show that the rock is anisotropic."""
        return self.time.size >= _FEWEST_EVENTS and self.value > max(_LEAST, _CERTAIN * self.error)

    @property
    def undecided(self) -> bool:
        """Whether the data neither show anisotropy nor rule it out."""
        return bool(self.time.size) and not self.asked_for and self.value + _CERTAIN * self.error > _LEAST

    def at(self, time: np.ndarray) -> np.ndarray:
        """Through the values of the reflections, taken in runs of time."""
        if not self.time.size:
            return np.zeros(time.size)
        runs = np.array_split(np.argsort(self.time), min(max(self.time.size // (3 * _FEWEST_EVENTS), 1), 4))
        etas = _peak(np.array([self.semblance[run].sum(axis=0) for run in runs]))
        return np.interp(time, [np.median(self.time[run]) for run in runs], etas)


def _measured(
    gathers: Gathers, read: Reader, interval: xr.DataArray, floor: np.ndarray, period: float, places: int
) -> Eta:
    bins = well_covered(gathers, places)
    pools = pool_gathers(gathers, bins, pool_width(gathers))
    columns = np.abs(interval["midpoint"].values[:, None] - gathers.midpoint[bins]).argmin(axis=0)

    def place(n: int) -> np.ndarray:
        own = np.arange(*pools.starts[n : n + 2])
        own = own[:: -(-own.size // _MOST_TRACES) or 1]
        if own.size < _FEWEST_TRACES:
            return np.zeros((0, 1 + _TRIALS.size))
        layers = Layers.of(interval.values[columns[n]], interval["time"].values, floor[columns[n]], period)
        samples = read_traces(read, pools.traces[own])
        return _events(samples, pools.offsets[own].astype(float), gathers.time, layers, period)

    events = np.concatenate(thread_map(place, range(bins.size)))
    return Eta(events[:, 0], events[:, 1:])


def measure_eta(
    gathers: Gathers, read: Reader, interval: xr.DataArray, floor: np.ndarray, period: float
) -> Eta:
    """With an ``interval`` velocity on (midpoint, time), and the sea ``floor``'s time at each midpoint.

    A few gathers usually settle whether there is an η. If they do not, many more are looked at.
    """
    eta = _measured(gathers, read, interval, floor, period, _PLACES[0])
    apart = min(_PLACES[1], gathers.midpoint.size // (2 * pool_width(gathers) + 1))  # that share no trace
    if eta.undecided and apart > _PLACES[0]:
        return _measured(gathers, read, interval, floor, period, apart)
    return eta

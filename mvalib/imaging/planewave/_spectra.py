"""A line as the matrix D(receiver, source, ω) on one regular row of stations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, ndimage
from scipy.spatial import KDTree

from ... import _checks
from ..._errors import InputError
from ..._execution import thread_map
from ..._jit import kernel
from ..._line import checked_line
from .._interpolate import interpolate
from ._extrapolation import SPONGE, checked_model, phasor

# Normal moveout predicts a trace from another offset much better than from another midpoint.
_OFFSET_WEIGHT = 0.2
_NEIGHBOURS = 4
_FEWEST_STATIONS = 12
_MOST_BYTES = 3e9


@dataclass(frozen=True, eq=False)
class ShotSpectra:
    """A line prepared for plane-wave synthesis. Make one with :func:`shot_spectra`.

    Attributes
    ----------
    frequency, centre
        The frequencies kept, and their mean weighted by power, in Hz.
    reach
        The longest offset recorded near each midpoint ``x``, in km.
    duration
        Time of the last sample, in s.
    """

    traces: np.ndarray  # (frequency, offset, left station): one half of the symmetric band matrix
    frequency: np.ndarray
    centre: float
    grid: np.ndarray  # the stations, and absorbing columns on both sides
    stations: slice
    reach: np.ndarray
    duration: float

    @property
    def x(self) -> np.ndarray:
        """Positions of the stations, in km."""
        return self.grid[self.stations]

    @property
    def spacing(self) -> float:
        """Distance between stations, in km."""
        return float(self.grid[1] - self.grid[0])

    def __repr__(self) -> str:
        return (
            f"ShotSpectra({self.x.size} stations at {self.spacing:g} km, {self.traces.shape[1]} offsets, "
            f"{self.frequency[0]:.1f} to {self.frequency[-1]:.1f} Hz)"
        )


def checked_spectra(spectra: Any) -> ShotSpectra:
    if not isinstance(spectra, ShotSpectra):
        raise InputError(
            f"spectra must come from shot_spectra(line, velocity), not be a {type(spectra).__name__}"
        )
    if spectra.traces.shape[::2] != (spectra.frequency.size, spectra.grid.size):
        raise InputError("spectra has been altered: its traces do not match its axes")
    return spectra


@kernel
def _band_product(matrix: np.ndarray, source: np.ndarray, record: np.ndarray) -> None:
    """Symmetric band matrix times vectors. The first axis of each array is the real and the imaginary part."""
    size = matrix.shape[3]
    for f in range(matrix.shape[1]):
        for wave in range(source.shape[1]):
            for h in range(min(matrix.shape[2], size)):
                a, b = matrix[0, f, h], matrix[1, f, h]
                for side in range(2 if h else 1):
                    shot, receiver = h * side, h - h * side
                    c, d = source[0, wave, f, shot:], source[1, wave, f, shot:]
                    real, imag = record[0, wave, f, receiver:], record[1, wave, f, receiver:]
                    for i in range(size - h):
                        real[i] += a[i] * c[i] - b[i] * d[i]
                        imag[i] += a[i] * d[i] + b[i] * c[i]


def combine_shots(traces: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The records D(xg) = Σ S(xs) D(xg, xs) of source functions shaped (wave, frequency, x)."""
    parts = np.zeros((2, *source.shape), np.float32)
    _band_product(np.array([traces.real, traces.imag]), np.array([source.real, source.imag]), parts)
    record = np.empty(source.shape, np.complex64)
    record.real, record.imag = parts
    return record


def _useful_band(line: xr.DataArray, dt: float) -> tuple[float, float]:
    """The frequencies that hold all but the faint tails of the power."""
    samples = line.values[:: max(1, line.shape[0] // 500)].astype(float)
    power = (np.abs(fft.rfft(samples * np.kaiser(samples.shape[1], 3))) ** 2).sum(axis=0)
    if not power[1:].any():
        raise InputError("the line holds no signal")
    low, high = np.interp(
        [0.002, 0.985], np.cumsum(power[1:]) / power[1:].sum(), fft.rfftfreq(line.shape[1], dt)[1:]
    )
    return 0.8 * float(low), min(1.1 * float(high), 0.5 / dt)


def _station_spacing(midpoint: np.ndarray, offset: np.ndarray, wanted: float) -> float:
    """The multiple or fraction of the survey's own station interval that is nearest to ``wanted``."""
    source, receiver = np.round(midpoint - offset / 2, 4), np.round(midpoint + offset / 2, 4)
    order = np.lexsort((receiver, source))
    steps = np.diff(receiver[order])[np.diff(source[order]) == 0]
    steps = steps[steps > 1e-4]
    if steps.size == 0:
        return wanted
    # Of the steps near the commonest, the mean is free of the rounding in the headers.
    usual = np.quantile(steps, 0.5, method="lower")
    interval = float(steps[np.abs(steps / usual - 1) < 0.2].mean())
    return (
        interval * int(wanted / interval + 0.3)
        if wanted > 0.7 * interval
        else interval / round(interval / wanted + 0.2)
    )


def _moveout_slowness(model: xr.DataArray, time: np.ndarray) -> np.ndarray:
    """1 / v_rms² against two-way time, for the model's mean column."""
    velocity, z = model.values.mean(axis=0), model["z"].values
    spent = 2 * np.diff(z, prepend=-1e-6) / velocity
    return np.interp(time, np.cumsum(spent), np.cumsum(spent) / np.cumsum(spent * velocity**2))


def _moved(samples: np.ndarray, time: np.ndarray, change: np.ndarray, moveout: np.ndarray) -> np.ndarray:
    """Traces as they would be at a squared offset smaller by ``change``: differential normal moveout."""
    position = (np.sqrt(np.maximum(time**2 + change[:, None] * moveout, 0)) - time[0]) / (time[1] - time[0])
    return interpolate(samples, np.where(time > 0, position, np.nan))


def shot_spectra(
    line: xr.DataArray,
    velocity: xr.DataArray,
    *,
    band: tuple[float, float] | None = None,
    spacing: float | None = None,
) -> ShotSpectra:
    """Prepare a line for plane-wave synthesis: regular stations, both sides of every shot, the useful band.

    Reciprocity supplies the side that an end-on cable lacks. A pair of stations with no trace, such as in the
    near-offset gap or between sparse shots, takes its neighbours in midpoint and offset after differential
    normal moveout. The far offsets are tapered.

    Parameters
    ----------
    line
        Prestack traces with the direct wave muted, in any order and geometry.
    velocity
        A rough depth model on ``(x, z)``, in km/s. It sets the spacing, the padding in time and the moveout
        that fills gaps; any model of about its depth can be migrated afterwards.
    band
        Lowest and highest frequency in Hz. By default, from the data's spectrum.
    spacing
        Station interval in km. By default the survey's own, or a multiple or fraction of it, such that a
        wave 30 degrees from the vertical at the surface is not aliased.
    """
    line, model = checked_line(line), checked_model(velocity)
    t0, dt = _checks.regular_axis(line, "time")
    time = line["time"].values.astype(float)
    edges = _useful_band(line, dt) if band is None else _checks.finite(band, "band", ndim=1)
    if len(edges) != 2 or not 0 <= edges[0] < edges[1] <= 0.5 / dt:
        raise InputError(f"band must be two rising frequencies from 0 to {0.5 / dt:g} Hz")
    low, high = edges
    midpoint, offset = line["midpoint"].values.astype(float), np.abs(line["offset"].values).astype(float)
    if spacing is None:
        spacing = _station_spacing(midpoint, line["offset"].values, float(model[:, 0].mean()) / high)
    spacing = _checks.number(spacing, "spacing", 1e-5, 10)
    if np.ptp(midpoint) < _FEWEST_STATIONS * spacing or offset.max() < 4 * spacing:
        raise InputError(
            f"plane waves need a line of many shots, but the midpoints span {np.ptp(midpoint):g} km and the "
            f"offsets reach {offset.max():g} km; for one gather use --method rms or --method snell"
        )

    # Only the lag between record and source counts, so the period need not hold the plane waves' delays.
    deepest = 2 * float((1 / model).mean()) * float(model["z"][-1])
    first = (midpoint - offset / 2).min()
    count = int(np.rint(((midpoint + offset / 2).max() - first) / spacing)) + 1
    offsets = spacing * np.arange(int(offset.max() / spacing + 0.5) + 1)
    period = 1.1 * max(time[-1] - min(t0, 0), deepest)
    if 8 * (count + 2 * SPONGE) * offsets.size * (high - low) * period > _MOST_BYTES or period > 1e6 * dt:
        raise InputError(
            f"{count} stations by {offsets.size} offsets up to {high:.0f} Hz would take over "
            f"{_MOST_BYTES / 1e9:g} GB; narrow the band with --band, or analyse a part of the line"
        )
    length = fft.next_fast_len(int(period / dt) + 1, real=True)
    frequency = fft.rfftfreq(length, dt)
    kept = np.flatnonzero((frequency > low) & (frequency < high))
    if kept.size < 4:
        raise InputError(f"the band {low:g} to {high:g} Hz holds too few frequencies; widen it with --band")
    frequency = frequency[kept]
    ramp = np.minimum((frequency - low) / (0.1 * (high - low)), (high - frequency) / (0.2 * (high - low)))
    shaping = np.sin(np.pi / 2 * np.clip(ramp, 0, 1)) * phasor(-2 * np.pi * frequency * t0)

    size = fft.next_fast_len(count + 2 * SPONGE, real=True)
    grid = first + spacing * (np.arange(size) - SPONGE)
    stations = slice(SPONGE, SPONGE + count)
    reach = np.zeros(count)
    np.maximum.at(reach, np.clip(np.rint((midpoint - first) / spacing).astype(int), 0, count - 1), offset)
    reach = ndimage.grey_closing(reach, size=7)

    samples, moveout = line.values, _moveout_slowness(model, time)
    scale = max(float(samples.max()), -float(samples.min()), 1e-30)
    ending = np.clip((time[-1] - time) * high / 3, 0, 1).astype(np.float32)
    tree = KDTree(np.c_[midpoint, _OFFSET_WEIGHT * offset])
    radius = max(1.5 * spacing, 1.3 * _OFFSET_WEIGHT * offset.min())
    traces = np.zeros((kept.size, offsets.size, size), np.complex64)

    def fill(h: int) -> None:
        centres = grid[stations][: count - h] + offsets[h] / 2
        points = np.c_[centres, np.full(centres.size, _OFFSET_WEIGHT * offsets[h])]
        distance, index = tree.query(points, _NEIGHBOURS, distance_upper_bound=radius)
        weight = 1 / (distance**2 + (0.01 * spacing) ** 2)
        weight[distance > 1.5 * distance[:, :1] + 0.02 * spacing] = 0
        weight /= np.maximum(weight.sum(axis=1, keepdims=True), 1e-30)
        weight *= np.sin(np.pi / 2 * min(1.0, (offsets.size - h) / (0.15 * offsets.size))) ** 2
        section = np.zeros((centres.size, time.size), np.float32)
        for near, share in zip(index.T, weight.T, strict=True):
            cells = np.flatnonzero(share)
            values, apart = samples[near[cells]] / np.float32(scale), offset[near[cells]] - offsets[h]
            move = np.abs(apart) > 0.02 * spacing
            if move.any():
                values[move] = _moved(
                    values[move], time, apart[move] * (apart[move] + 2 * offsets[h]), moveout
                )
            section[cells] += share[cells, None].astype(np.float32) * values
        traces[:, h, SPONGE : SPONGE + centres.size] = (
            fft.rfft(section * ending, length)[:, kept] * shaping
        ).T

    thread_map(fill, range(min(offsets.size, count)))
    power = np.array([np.vdot(plane, plane).real for plane in traces], float)
    if not power.any():
        raise InputError(f"the line holds no signal between {low:g} and {high:g} Hz")
    return ShotSpectra(
        traces, frequency, float(power @ frequency / power.sum()), grid, stations, reach, float(time[-1])
    )

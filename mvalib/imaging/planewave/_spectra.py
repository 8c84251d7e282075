"""A line as the matrix D(receiver, source, ω) on one regular row of stations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import xarray as xr
from scipy import fft, ndimage

from ... import _checks
from ..._errors import InputError
from ..._execution import thread_map
from ..._line import checked_line
from .._arguments import require_spare
from .._interpolate import interpolate
from ._extrapolation import SPONGE, checked_model, new_waves, phasor
from ._kernels import band_product, transform_size

# Normal moveout predicts a trace from another offset much better than from another midpoint.
_OFFSET_WEIGHT = 0.2
_NEIGHBOURS = 4
# Samples fade between these ratios of their time to its zero-offset value: angles of 54 to 62 degrees.
_STRETCH = (1.7, 2.1)
_LEVEL_PERIODS = 3.0
_FEWEST_STATIONS = 12
_MOST_BYTES = 3e9


@dataclass(frozen=True, eq=False)
class ShotSpectra:
    """A line prepared for plane-wave synthesis. Make one with :func:`shot_spectra`.

    Attributes
    ----------
    traces
        Complex amplitudes on (frequency, offset in stations, the trace's left station). By reciprocity each
        serves with its shot at either end.
    grid, stations
        Regular positions in km, with absorbing columns at both ends, and the slice of them that is the line.
    frequency, centre
        The frequencies kept, and their mean weighted by power, in Hz.
    coverage
        The weight from 0 to 1 that the data have at each (offset, midpoint), both in steps of one station.
    duration
        Time of the last sample, in s.
    """

    traces: np.ndarray  # (frequency, offset, left station): one half of the symmetric band matrix
    frequency: np.ndarray
    centre: float
    grid: np.ndarray  # the stations, and absorbing columns on both sides
    stations: slice
    coverage: np.ndarray
    duration: float

    @property
    def x(self) -> np.ndarray:
        """Positions of the stations, in km."""
        return self.grid[self.stations]

    @property
    def spacing(self) -> float:
        """Distance between stations, in km."""
        return float(self.grid[1] - self.grid[0])

    def coverage_at(self, midpoint: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """How well the survey recorded some traces.

        Parameters
        ----------
        midpoint, offset
            The traces' midpoints and full, unsigned offsets, in km.

        Returns
        -------
        The nearest ``coverage``, from 0 to 1. It is zero off the survey and at NaN.
        """
        places = offset / self.spacing, (midpoint - self.x[0]) / self.spacing
        index = tuple(
            np.clip(np.nan_to_num(place + 1.5), 0, size + 1).astype(np.intp)
            for place, size in zip(places, self.coverage.shape, strict=True)
        )
        return np.pad(self.coverage, 1)[index]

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


def combine_shots(traces: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The conjugates of the records D(xg) = Σ S(xs) D(xg, xs), for sources on (wave, x, frequency)."""
    matrix, records = new_waves(*traces.shape[:0:-1]), new_waves(*sources.shape[:2])
    matrix[..., : len(traces)] = traces.T
    band_product(matrix.view(np.float32), sources.view(np.float32), records.view(np.float32))
    return records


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
        interval * max(1, int(0.85 * wanted / interval))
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


def stretch_mute(time: np.ndarray, normal_time: np.ndarray) -> np.ndarray:
    """The weight of a sample, given the zero-offset time of its event."""
    stretch = time / np.maximum(normal_time, 1e-6)
    return np.sin(np.pi / 2 * np.clip((_STRETCH[1] - stretch) / (_STRETCH[1] - _STRETCH[0]), 0, 1)) ** 2


def _offset_weights(
    samples: np.ndarray,
    bins: np.ndarray,
    offsets: np.ndarray,
    time: np.ndarray,
    moveout: np.ndarray,
    period: float,
) -> np.ndarray:
    """Weights on (offset, time) that mute wide angles and level each event's amplitude across offset.

    A plane wave sums a Fresnel zone of offsets, so a ripple in amplitude becomes a ripple in its traveltime.
    Post-critical reflections are the usual cause, directly or through trace balancing, and are aliased too.
    """
    arrival = np.sqrt(time**2 + offsets[:, None] ** 2 * moveout)
    live = stretch_mute(arrival, time)
    present = np.unique(bins)
    power = []
    for h in present:
        traces = np.flatnonzero(bins == h)
        mean = np.mean(np.square(samples[traces[:: 1 + traces.size // 64]], dtype=float), axis=0)
        power.append(np.interp(arrival[h], time, mean, right=0))
    seen = live[present] ** 2 * (np.array(power) > 0)
    width = _LEVEL_PERIODS * period / (time[1] - time[0])
    level, seen = (ndimage.gaussian_filter1d(part, width, axis=1) for part in (power * seen, seen))
    level = np.log(level / (seen + 1e-9) + 1e-4 * level.mean() + 1e-300)
    excess = level - (level * seen).sum(axis=0) / (seen.sum(axis=0) + 1e-9)
    gain = np.exp(-0.5 * np.clip(excess, -4, 4) * np.minimum(5 * seen, 1))
    nearest = np.abs(np.arange(offsets.size)[:, None] - present).argmin(axis=1)
    weights = gain[nearest] * live
    return np.array(
        [np.interp(time, np.maximum.accumulate(t), w, left=0) for t, w in zip(arrival, weights, strict=True)],
        np.float32,
    )


def shot_spectra(
    line: xr.DataArray,
    velocity: xr.DataArray,
    *,
    band: tuple[float, float] | None = None,
    spacing: float | None = None,
    memory: float | None = None,
) -> ShotSpectra:
    """Prepare a line for plane-wave synthesis: regular stations, both sides of every shot, the useful band.

    Reciprocity supplies the side that an end-on cable lacks. A pair of stations with no trace, such as in the
    near-offset gap or between sparse shots, takes its neighbours in midpoint and offset after differential
    normal moveout. Wide angles are muted, amplitudes are levelled across offset, and the far offsets are
    tapered.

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
    memory
        In GB. Spectra that would take more are refused before they are made.

    Returns
    -------
    The line's Fourier transform in time, for every pair of stations. :func:`plane_wave_migration`,
    :func:`reflector_gathers` and the tomography take it in place of the line.

    References
    ----------
    It serves the plane-wave synthesis of Ji (1995), who does not describe this preparation.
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
    # Summing shots along a line delays the phase by 45 degrees; undo that, so that peaks image as peaks.
    shaping = np.sin(np.pi / 2 * np.clip(ramp, 0, 1)) * phasor(np.pi / 4 - 2 * np.pi * frequency * t0)

    size = transform_size(count + 2 * SPONGE)
    require_spare(8.0 * kept.size * offsets.size * size, _checks.memory_bytes(memory), "plane-wave synthesis")
    grid = first + spacing * (np.arange(size) - SPONGE)
    stations = slice(SPONGE, SPONGE + count)
    coverage = np.zeros((offsets.size, count), np.float32)

    samples, moveout = line.values, _moveout_slowness(model, time)
    scale = max(float(samples.max()), -float(samples.min()), 1e-30)
    ending = np.clip((time[-1] - time) * high / 3, 0, 1).astype(np.float32)
    bins = np.minimum(np.rint(offset / spacing).astype(int), offsets.size - 1)
    weights = ending * _offset_weights(samples, bins, offsets, time, moveout, 2 / (low + high))
    tree = scipy.spatial.KDTree(np.c_[midpoint, _OFFSET_WEIGHT * offset])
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
        coverage[h, h // 2 : h // 2 + centres.size] = weight.sum(axis=1)
        section = np.zeros((centres.size, time.size), np.float32)
        for near, share in zip(index.T, weight.T, strict=True):
            cells = np.flatnonzero(share)
            values, apart = samples[near[cells]] / np.float32(scale), offset[near[cells]] - offsets[h]
            values *= weights[bins[near[cells]]]
            move = np.abs(apart) > 0.02 * spacing
            if move.any():
                values[move] = _moved(
                    values[move], time, apart[move] * (apart[move] + 2 * offsets[h]), moveout
                )
            section[cells] += share[cells, None].astype(np.float32) * values
        traces[:, h, SPONGE : SPONGE + centres.size] = (fft.rfft(section, length)[:, kept] * shaping).T

    thread_map(fill, range(min(offsets.size, count)))
    power = np.array([np.vdot(plane, plane).real for plane in traces], float)
    if not power.any():
        raise InputError(f"the line holds no signal between {low:g} and {high:g} Hz")
    return ShotSpectra(
        traces, frequency, float(power @ frequency / power.sum()), grid, stations, coverage, float(time[-1])
    )

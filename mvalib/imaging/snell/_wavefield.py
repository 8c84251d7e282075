"""A gather after linear moveout, on regular half offsets, in frequency and wavenumber."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

from ... import _checks
from ..._errors import InputError
from ..._line import checked_line
from ._dispersion import checked_ray_parameter

MOST_OFFSETS = 1024
# Irregular offsets may be as many as the traces of a supergather; this many cells are enough for them.
IRREGULAR_CELLS = 160
MOST_SAMPLES = 2**24
# A slope window is cut at this many standard deviations, where it is 0.2 %.
WINDOW_REACH = 3.5


def phasor(angle: np.ndarray) -> np.ndarray:
    """exp(i angle) in single precision, several times faster than the complex exponential."""
    turns = angle / (2 * np.pi)
    reduced = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(reduced.shape, np.complex64)
    result.real, result.imag = np.cos(reduced), np.sin(reduced)
    return result


def linear_moveout(gather: xr.DataArray, ray_parameter: float, *, inverse: bool = False) -> xr.DataArray:
    """Shift each trace to t' = t - p0 |offset|, the surface value of equation A.4, or back again.

    The top of each reflection is then the point where its slope is ``ray_parameter`` (s/km).
    """
    gather, p0 = checked_line(gather, "gather"), checked_ray_parameter(ray_parameter)
    nt, dt = gather.sizes["time"], _checks.regular_axis(gather, "time")[1]
    shift = np.minimum(p0 * np.abs(gather["offset"].values) / dt, 1.5 * nt) * (-1 if inverse else 1)
    size = fft.next_fast_len(nt + int(np.abs(shift).max()) + 32, real=True)
    spectrum = fft.rfft(gather.values, size) * phasor(np.outer(shift, 2 * np.pi * fft.rfftfreq(size)))
    return gather.copy(data=fft.irfft(spectrum, size)[:, :nt])


@dataclass(frozen=True)
class Wavefield:
    """F(kh, ω) for ω >= 0, scaled so that f(h, t') = Re Σ F exp(i(ωt' - kh (h - origin)))."""

    values: np.ndarray
    p0: float
    origin: float
    dh: float
    dt: float
    period: int
    window: float | None

    @property
    def kh(self) -> np.ndarray:
        return 2 * np.pi * fft.fftfreq(len(self.values), self.dh)

    @property
    def omega(self) -> np.ndarray:
        return 2 * np.pi / (self.period * self.dt) * np.arange(self.values.shape[1])

    @property
    def half_offset(self) -> np.ndarray:
        return self.origin + self.dh * np.arange(len(self.values))

    def samples(self) -> np.ndarray:
        """The real field f(h, t')."""
        return fft.irfft(fft.fft(self.values, axis=0), self.period) * np.float32(self.period / 2)


def to_wavenumber(spectra: np.ndarray, period: int) -> np.ndarray:
    """The values of a `Wavefield` from the real FFT of each regularly spaced trace."""
    values = fft.ifft(spectra, axis=0) * np.float32(2 / period)
    values[:, 0] = 0
    return values


class Cable:
    """The regular grid of half offsets that a gather is imaged on, and the weights that fill it.

    By reciprocity, the sign of the offset is ignored. The grid is twice as long as the far half offset.
    """

    def __init__(self, offset: np.ndarray) -> None:
        self.h = np.abs(offset) / 2
        self.near, self.far = float(self.h.min()), float(self.h.max())
        span = self.far - self.near
        if span < 1e-5 or self.far > 500:
            raise InputError("a velocity spectrum needs a gather with several different offsets, in km")
        ordered = np.sort(self.h)
        gaps = np.diff(ordered)
        gaps = gaps[gaps > min(1e-4 * span, gaps.max() / 2)]
        step = span / np.rint(span / np.median(gaps))
        cells = (self.h - self.near) / step
        self.regular = bool(np.abs(cells - np.rint(cells)).max() < 0.02 and span / step < gaps.size + 0.5)
        self.regular &= self.far / step <= MOST_OFFSETS
        if not self.regular:
            step = max(span / min(gaps.size, IRREGULAR_CELLS), self.far / MOST_OFFSETS)
        self.dh = float(step)
        self.size = fft.next_fast_len(2 * int(self.far / step) + 8)
        self.first = int(self.near / step + 1e-6) + self.size // 4
        self.origin = self.near - self.first * self.dh
        self.cells = int(np.rint(span / step)) + 1

    @cached_property
    def _weights(self) -> np.ndarray:
        """Rows that turn the traces into the cells from the near to the far offset.

        Traces at one offset are averaged. Irregular ones are kriged with a covariance that passes every
        unaliased slope but favours the flat, so a short gap is bridged and a long one is left empty.
        """
        position = (self.h - self.near) / self.dh
        bins = np.rint(position * (1 if self.regular else 4))
        _, member, fold = np.unique(bins, return_inverse=True, return_counts=True)
        if self.regular:
            return ((np.arange(self.cells)[:, None] == member) / fold[member]).astype(np.float32)
        known = np.bincount(member, position) / fold

        def covariance(points: np.ndarray) -> np.ndarray:
            lag = points[:, None] - known
            return 0.3 * np.sinc(lag) + 0.7 * np.exp(-((lag / 2) ** 2))

        fit = np.linalg.solve(covariance(known) + np.diag(0.02 / fold), covariance(np.arange(self.cells)).T)
        return (fit.T[:, member] / fold[member]).astype(np.float32)

    def regularize(self, spectra: np.ndarray, taper: float) -> np.ndarray:
        """Complex traces on the grid, with a sin² taper over this fraction of the cable at each end."""
        index = np.arange(self.cells)
        edge = np.minimum((np.minimum(index, index[::-1]) + 1) / (taper * self.cells + 1), 1)
        weights = self._weights * (np.sin(np.pi / 2 * edge) ** 2).astype(np.float32)[:, None]
        result = np.zeros((self.size, spectra.shape[1]), np.complex64)
        rows = weights @ np.ascontiguousarray(spectra).view(np.float32)
        result[self.first : self.first + self.cells] = rows.view(np.complex64)
        return result


def checked_gather(gather: Any) -> tuple[xr.DataArray, Cable, np.ndarray]:
    """A gather, its cable, and its times from zero to the end of the record, which are also the τ axis."""
    gather = checked_line(gather, "gather")
    t0, dt = _checks.regular_axis(gather, "time")
    cable, count = Cable(gather["offset"].values), np.rint(t0 / dt) + gather.sizes["time"]
    if count < 8:
        raise InputError("the gather needs at least 8 samples after time zero")
    if count * cable.size > MOST_SAMPLES:
        raise InputError(f"a spectrum of {cable.size} x {count:.0f} samples is too large; cut or resample it")
    return gather, cable, dt * np.arange(int(count))


def surface_wavefield(
    samples: np.ndarray,
    time: np.ndarray,
    cable: Cable,
    p0: float,
    *,
    window: float | None,
    taper: float,
    padding: float = 1.25,
    highest: float = np.inf,
) -> Wavefield:
    """Apply linear moveout, regularise, transform, and weight by exp(-(p - p0)² / (2 window²)).

    Moveout comes first because it flattens the wanted slopes, which then interpolate without aliasing.
    Frequencies above ``highest`` (Hz) are dropped.
    """
    dt = float(time[1] - time[0])
    period = 2 * fft.next_fast_len(int(padding * (max(time[0], 0) / dt + time.size) / 2) + 8)
    shift = 2 * p0 * cable.h
    # What arrives before the reference wave is never imaged, and would wrap around to late times.
    spectra = fft.rfft(np.where(time >= shift[:, None], samples, np.float32(0)), period)
    spectra = spectra[:, : max(2, int(min(period // 2, highest * period * dt + 1)))]
    omega = 2 * np.pi / (period * dt) * np.arange(spectra.shape[1])
    values = to_wavenumber(
        cable.regularize(spectra * phasor(np.outer(shift - time[0], omega)), taper), period
    )
    field = Wavefield(values, p0, cable.origin, cable.dh, dt, period, window)
    if window is not None:
        deviations = np.outer(field.kh.astype(np.float32), (1 / (2 * window * omega[1:])).astype(np.float32))
        deviations = np.minimum(np.abs(deviations), 2 * WINDOW_REACH)
        values[:, 1:] *= np.exp(-(deviations**2) / 2) * (deviations < WINDOW_REACH)
    return field

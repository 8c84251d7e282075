"""The one Stolt map: a spectrum read between its samples.

Reading a spectrum with a filter multiplies the trace by that filter's response in time. The windowed sinc is
therefore shifted to pass the first 80 % of the padded trace, where the samples are, rather than the times
around zero. Narrower versions of it pass only the start of the trace, which is how migration limits its
aperture at no cost.
"""

from functools import cache

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._errors import InputError
from .._execution import thread_count
from .._jit import kernel, subroutine
from .._lanes import (
    WIDTH,
    aligned_zeros,
    fractional,
    load,
    pair_sums,
    ramp,
    spread,
    store,
    swap_pairs,
    where_nonzero,
)
from ._interpolate import BAND, tap_distances, window

TAPS = 16
MARGIN = TAPS // 2  # samples needed on each side of a row that is read by ``read_spectra``
FILL = BAND[TAPS]  # the part of a padded trace that may hold samples
LEVELS = 64  # filter n passes nothing later than n / LEVELS of the padded trace; the last is the plain sinc
ERROR = 0.01
_PHASES = 256
_BATCH = WIDTH // 2  # complex numbers in a vector


def padded_length(samples: float) -> int:
    """A fast, even transform length with room for the filter's transition."""
    return 2 * scipy.fft.next_fast_len(max(int(np.ceil(samples / FILL / 2)), TAPS), real=True)


@cache
def spectrum_filters() -> np.ndarray:
    """Complex weights on (level, fraction of a sample, tap)."""
    distance = tap_distances(np.linspace(0, 1, _PHASES + 1), TAPS)
    width = np.linspace(0, 1, LEVELS + 1)[:, None, None]
    centre = (width - (1 - FILL)) / 2
    ideal = width * np.sinc(width * distance) * np.exp(-2j * np.pi * centre * distance)
    filters = aligned_zeros(*ideal.shape[:2], 2 * TAPS).view(np.complex64)
    filters[:] = ideal * window(distance, TAPS)
    return filters


@subroutine
def read_spectra(
    rows: np.ndarray,
    positions: np.ndarray,
    levels: np.ndarray,
    weights: np.ndarray,
    filters: np.ndarray,
    out: np.ndarray,
) -> None:
    """``out[r, j]`` = ``weights[j]`` times spectrum ``rows[r]`` at sample number ``positions[j]`` >= 0.

    Sample 0 is ``rows[r, MARGIN]``. ``levels`` choose the filters. ``out`` needs ``WIDTH`` spare columns.
    """
    count = positions.size
    first, chosen = np.zeros(count + WIDTH, np.int32), np.zeros(count + WIDTH, np.int32)
    real, imaginary = np.zeros(2 * count + WIDTH, np.float32), np.zeros(2 * count + WIDTH, np.float32)
    for j in range(count):
        below = np.int32(positions[j])
        fraction = np.float32(positions[j] - np.float32(below)) * np.float32(_PHASES)
        phase = np.int32(fraction + np.float32(0.5))
        first[j], chosen[j] = below + 1, (levels[j] * (_PHASES + 1) + phase) * TAPS
        # Turn by the phase that rounding the fraction took from the middle of the trace.
        turn = (np.float32(phase) - fraction) * np.float32(np.pi * FILL / _PHASES)
        a, b = weights[j].real, weights[j].imag
        real[2 * j] = real[2 * j + 1] = a - turn * b
        imaginary[2 * j], imaginary[2 * j + 1] = -(b + turn * a), b + turn * a

    products = np.zeros(WIDTH * WIDTH, np.float32)
    odd = fractional(ramp() * 0.5)
    for start in range(0, count, _BATCH):
        for r in range(rows.shape[0]):
            for j in range(_BATCH):
                at, taps = r * rows.shape[1] + first[np.uint64(start + j)], chosen[np.uint64(start + j)]
                straight = crossed = spread(-0.0)
                for tap in range(0, TAPS, _BATCH):
                    samples, weight = load(rows, at + tap), load(filters, taps + tap)
                    straight += samples * weight
                    crossed += swap_pairs(samples) * weight
                store(products, j * WIDTH, straight)
                store(products, (_BATCH + j) * WIDTH, crossed)
            straight, crossed = pair_sums(products, 0), pair_sums(products, _BATCH * WIDTH)
            value = where_nonzero(odd, crossed + swap_pairs(crossed), straight - swap_pairs(straight))
            value = value * load(real, 2 * start) + swap_pairs(value) * load(imaginary, 2 * start)
            store(out, r * out.shape[1] + start, value)


_read_spectra = kernel(read_spectra)


def stolt_map(
    traces: ArrayLike, dt: float, omega: ArrayLike, weight: ArrayLike | None = None, *, t0: float = 0.0
) -> np.ndarray:
    """``weight * sum_t traces[k, t] exp(-i omega[k, j] t)``, for any frequency map ``omega`` in rad/s.

    ``traces`` is (wavenumber, time), real or complex, and unpadded. ``omega`` may have either sign; the
    result is zero where it is NaN or beyond Nyquist. With ``omega[k, j]`` the input frequency of output
    frequency j, an inverse FFT over j completes a Stolt migration. The error is below ``ERROR`` for an
    impulse at any time.
    """
    traces, omega = np.asarray(traces, np.complex64), np.asarray(omega, np.float64)
    if traces.ndim != 2 or omega.ndim != 2 or omega.shape[0] != traces.shape[0]:
        raise InputError("the traces and the frequency map need one row for each wavenumber")
    size = padded_length(traces.shape[1])
    spectrum = scipy.fft.fft(traces, size, workers=thread_count())
    rows = np.ascontiguousarray(np.pad(spectrum, ((0, 0), (MARGIN, MARGIN)), mode="wrap"))
    inside = np.abs(omega) * dt <= np.pi
    omega = np.where(inside, omega, 0)
    positions = omega * (size * dt / (2 * np.pi))
    positions = np.clip(positions + size * (positions < 0), 0, np.nextafter(np.float32(size), np.float32(0)))
    weights = np.where(inside, 1 if weight is None else weight, 0).astype(np.complex64)
    if t0 != 0:
        weights *= np.exp(-1j * t0 * omega)
    levels = np.full(omega.shape[1], LEVELS, np.int32)
    out = np.empty((len(rows), omega.shape[1] + WIDTH), np.complex64)
    positions, weights = np.ascontiguousarray(positions, np.float32), np.ascontiguousarray(weights)
    for k in range(len(rows)):
        _read_spectra(rows[k : k + 1], positions[k], levels, weights[k], spectrum_filters(), out[k : k + 1])
    return np.ascontiguousarray(out[:, : omega.shape[1]])

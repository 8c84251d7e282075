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
from .._jit import inline, kernel
from .._lanes import WIDTH, load, pair_sum, spread, swap_pairs
from ._interpolate import BAND, tap_distances, window

TAPS = 16
MARGIN = TAPS // 2  # samples needed on each side of a row that is read by ``spectrum_at``
FILL = BAND[TAPS]  # the part of a padded trace that may hold samples
LEVELS = 64  # filter n passes nothing later than n / LEVELS of the padded trace; the last is the plain sinc
ERROR = 0.01
_PHASES = 256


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
    return (ideal * window(distance, TAPS)).astype(np.complex64)


@inline
def spectrum_at(rows: np.ndarray, start: int, position: float, level: int, filters: np.ndarray) -> complex:
    """The spectrum whose sample 0 is element ``start`` of ``rows``, at sample number ``position`` >= 0."""
    below = int(position)
    fraction = np.float32(position - below) * np.float32(_PHASES)
    phase = int(fraction + np.float32(0.5))
    first, weights = start + below + 1 - MARGIN, (level * (_PHASES + 1) + phase) * TAPS
    straight = crossed = spread(0.0)
    for tap in range(0, TAPS, WIDTH // 2):
        samples, weight = load(rows, first + tap), load(filters, weights + tap)
        straight += samples * weight
        crossed += swap_pairs(samples) * weight
    a, b = pair_sum(straight), pair_sum(crossed)
    real, imaginary = a.real - a.imag, b.real + b.imag
    # Turn by the phase that rounding the fraction took from the middle of the trace.
    turn = (np.float32(phase) - fraction) * np.float32(np.pi * FILL / _PHASES)
    return complex(real - turn * imaginary, imaginary + turn * real)


@kernel
def _map_rows(rows: np.ndarray, positions: np.ndarray, filters: np.ndarray, out: np.ndarray) -> None:
    size = rows.shape[1] - 2 * MARGIN
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            position = positions[i, j]
            if abs(position) <= size / 2:
                position += size if position < 0 else 0
                out[i, j] = spectrum_at(
                    rows, i * rows.shape[1] + MARGIN, min(position, size - 1e-6), LEVELS, filters
                )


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
    out = np.zeros(omega.shape, np.complex64)
    _map_rows(rows, np.ascontiguousarray(omega * (size * dt / (2 * np.pi))), spectrum_filters(), out)
    if t0 != 0:
        out *= np.exp(-1j * t0 * np.nan_to_num(omega, posinf=0, neginf=0))
    if weight is not None:
        np.multiply(out, weight, out=out, where=out != 0, casting="same_kind")
    return out

"""The one interpolator: a Kaiser-windowed sinc.

With 8 taps the error is below ``ERROR`` (0.6 % of the amplitude) up to 60 % of the Nyquist frequency, and
with 16 taps up to 80 %. Above that the signal is attenuated. Samples are returned exactly.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._errors import InputError
from .._jit import inline, kernel
from .._lanes import copy, dot_eight

ERROR = 0.006
BAND = {8: 0.6, 16: 0.8}  # fraction of Nyquist within which ERROR holds, by number of taps
_SHAPE = 4.9  # Kaiser's beta: a larger one trades bandwidth for accuracy
_PHASES = 2048


def tap_distances(fraction: ArrayLike, taps: int) -> np.ndarray:
    """Distance to position ``i + fraction`` from each of the samples ``i + 1 - taps/2 ... i + taps/2``."""
    return np.asarray(fraction, dtype=float)[..., None] - np.arange(1 - taps // 2, 1 + taps // 2)


def window(distance: np.ndarray, taps: int) -> np.ndarray:
    """Kaiser's window, ``taps`` samples long."""
    return np.i0(_SHAPE * np.sqrt(np.maximum(1 - (2 * distance / taps) ** 2, 0))) / np.i0(_SHAPE)


def sinc_weights(fraction: ArrayLike, taps: int = 8) -> np.ndarray:
    """The weights of the samples that ``tap_distances`` lists. They sum to one."""
    distance = tap_distances(fraction, taps)
    weights = np.sinc(distance).round(12) * window(distance, taps)
    return weights / weights.sum(axis=-1, keepdims=True)


@cache
def sinc_table(taps: int = 8) -> np.ndarray:
    """Weights for evenly spaced fractions from 0 to 1, for ``sinc_at``."""
    return sinc_weights(np.linspace(0, 1, _PHASES + 1), taps).astype(np.float32)


def sinc_matrix(samples: int, positions: np.ndarray, step: float = 1.0) -> sparse.csc_array:
    """What multiplies a row of ``samples`` to give its values at fractional sample numbers, with 16 taps.

    For positions a ``step`` of more than one apart the sinc is that much wider, so that nothing is aliased.
    """
    reach = int(np.ceil(8 * step))
    near = np.floor(positions).astype(int)[:, None] + np.arange(1 - reach, 1 + reach)
    distance = (positions[:, None] - near) / step
    weights = np.sinc(distance) * window(distance, 16) * (np.abs(distance) < 8)
    weights /= weights.sum(axis=1, keepdims=True)
    column, tap = np.nonzero((near >= 0) & (near < samples))
    return sparse.csc_array((weights[column, tap], (near[column, tap], column)), (samples, positions.size))


@inline
def sinc_at(row: np.ndarray, position: float, table: np.ndarray) -> Any:
    """``row`` at a fractional sample number, taking it as zero beyond its ends. For use inside kernels."""
    taps = table.shape[1]
    total = row.dtype.type(0)
    if -taps < position < row.size + taps:
        below = int(np.floor(position))
        phase = np.uint64((position - below) * _PHASES + 0.5)
        first = below + 1 - taps // 2
        for tap in range(max(0, -first), min(taps, row.size - first)):
            total += table[phase, np.uint64(tap)] * row[np.uint64(first + tap)]
    return total


@kernel
def _interpolate_rows(
    values: np.ndarray,
    positions: np.ndarray,
    table: np.ndarray,
    padded: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    """``padded`` is zeros, for a row and twice the taps on each side. With them no sum needs a bound.

    ``places`` is room for two integers at each position of a row.
    """
    taps, samples, count = table.shape[1], values.shape[1], out.shape[1]
    first, phase = places[0], places[1]
    for i in range(out.shape[0]):
        copy(values, i % values.shape[0] * samples, padded, 2 * taps, samples)
        wanted = np.uint64(i % positions.shape[0])
        for j in range(count):
            position = positions[wanted, j]
            position = position if (position > -taps) & (position < samples + taps) else -1.0 * taps
            below = np.floor(position)
            first[j] = np.int32(below) + 1 + 3 * taps // 2
            phase[j] = np.int32((position - below) * _PHASES + 0.5) * taps
        for j in range(count):
            out[i, j] = dot_eight(table, phase[j], padded, first[j])
        for j in range(count if taps > 8 else 0):
            out[i, j] += dot_eight(table, phase[j] + 8, padded, first[j] + 8)


def interpolate(values: ArrayLike, positions: ArrayLike, *, taps: int = 8) -> np.ndarray:
    """Resample the last axis of ``values`` at fractional sample numbers. The other axes broadcast.

    The result is float32 or complex64. It is zero far outside the samples and where a position is NaN.
    """
    values = np.atleast_1d(np.asarray(values, np.complex64 if np.iscomplexobj(values) else np.float32))
    positions = np.atleast_1d(np.asarray(positions, np.float64))
    if taps not in BAND or values.size == 0 or positions.size == 0:
        raise InputError("interpolation needs samples, positions, and 8 or 16 taps")
    shape = np.broadcast_shapes(values.shape[:-1], positions.shape[:-1])

    def rows(array: np.ndarray) -> np.ndarray:
        if array.size != array.shape[-1] and array.shape[:-1] != shape:
            array = np.broadcast_to(array, (*shape, array.shape[-1]))
        return np.require(array.reshape(-1, array.shape[-1]), requirements=["C", "W"])

    out, wanted = np.empty((*shape, positions.shape[-1]), values.dtype), rows(positions)
    room = np.zeros(values.shape[-1] + 4 * taps, np.float32), np.empty((2, out.shape[-1]), np.int32)
    if values.dtype == np.float32:
        _interpolate_rows(rows(values), wanted, sinc_table(taps), *room, out.reshape(-1, out.shape[-1]))
    else:
        out.real, out.imag = (interpolate(part, positions, taps=taps) for part in (values.real, values.imag))
    return out

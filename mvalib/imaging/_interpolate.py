"""The one interpolator: a Kaiser-windowed sinc.

With 8 taps the error is below ``ERROR`` (0.6 % of the amplitude) up to 60 % of the Nyquist frequency, and
with 16 taps up to 80 %. Above that the signal is attenuated. Samples are returned exactly.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._jit import inline, kernel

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
def _interpolate_rows(values: np.ndarray, positions: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        row, wanted = values[i % values.shape[0]], positions[i % positions.shape[0]]
        for j in range(out.shape[1]):
            out[i, j] = sinc_at(row, wanted[j], table)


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

    out = np.empty((*shape, positions.shape[-1]), values.dtype)
    _interpolate_rows(rows(values), rows(positions), sinc_table(taps), out.reshape(-1, out.shape[-1]))
    return out

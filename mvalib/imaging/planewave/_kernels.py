"""The inner loops of plane-wave migration. One vector holds ``BATCH`` frequencies at one position.

A wavefield is complex64 on (x, frequency) and fits the level-1 cache. With frequency across the lanes, a
Fourier transform along x needs no transposes, and no reordering either, since the phase shift does not mind
the order of its wavenumbers. That makes a depth step about five times as fast as with ``scipy.fft``.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._jit import inline, kernel, subroutine
from ..._lanes import WIDTH, cos_sin, inverse_root, larger, load, ramp, root, spread, store, swap_pairs, whole

BATCH = WIDTH // 2


class Transform(NamedTuple):
    """A Fourier transform's radices, twiddle factors, and output frequencies in cycles a sample."""

    radices: np.ndarray
    twiddles: np.ndarray
    order: np.ndarray


def transform_size(least: int) -> int:
    """The smallest 2^a 3^b that is at least ``least``."""
    return min(3**b << max(1, (-(-least // 3**b) - 1).bit_length()) for b in range(5))


def plan_transform(size: int) -> Transform:
    radices, left = [], size
    for radix in (3, 4, 2):
        while left % radix == 0:
            radices.append(radix)
            left //= radix
    if left != 1:
        raise ValueError(f"{size} has a factor other than 2 and 3")
    turn = 2 * np.pi * np.arange(size) / size
    order = np.fft.fftfreq(size).reshape(radices[::-1]).T.ravel()
    return Transform(
        np.array(radices, np.int64), np.stack([np.cos(turn), np.sin(turn)], 1).astype(np.float32), order
    )


@inline
def _signs() -> Any:
    """+1 in the real lanes and -1 in the imaginary ones."""
    return 1 - 2 * (ramp() - 2 * whole(ramp() * 0.5))


@inline
def _times(value: Any, cosine: Any, signed_sine: Any) -> Any:
    """value · (cos - i sin), given sin times `_signs`."""
    return value * cosine + swap_pairs(value) * signed_sine


@subroutine
def _transform(a: np.ndarray, radices: np.ndarray, twiddles: np.ndarray, back: bool) -> None:
    """Decimation in frequency, in place and leaving the digits reversed; or its adjoint."""
    size = len(twiddles)
    turn = _signs() * (-1.0 if back else 1.0)
    span = 1 if back else size
    for stage in range(radices.size):
        radix = radices[radices.size - 1 - stage if back else stage]
        if not back:
            span //= radix
        blocks, gap = size // (span * radix), span * WIDTH
        for j in range(span):
            t = j * blocks
            c1, s1 = spread(twiddles[t, 0]), turn * twiddles[t, 1]
            if radix == 2:
                for block in range(blocks):
                    p = block * 2 * gap + j * WIDTH
                    u, v = load(a, p), load(a, p + gap)
                    if back:
                        v = _times(v, c1, s1)
                    store(a, p, u + v)
                    store(a, p + gap, u - v if back else _times(u - v, c1, s1))
                continue
            c2, s2 = spread(twiddles[2 * t, 0]), turn * twiddles[2 * t, 1]
            if radix == 3:
                for block in range(blocks):
                    p = block * 3 * gap + j * WIDTH
                    u, v, w = load(a, p), load(a, p + gap), load(a, p + 2 * gap)
                    if back:
                        v, w = _times(v, c1, s1), _times(w, c2, s2)
                    even, odd = u - 0.5 * (v + w), swap_pairs(v - w) * (turn * 0.8660254037844386)
                    store(a, p, u + (v + w))
                    store(a, p + gap, even + odd if back else _times(even + odd, c1, s1))
                    store(a, p + 2 * gap, even - odd if back else _times(even - odd, c2, s2))
                continue
            c3, s3 = spread(twiddles[3 * t, 0]), turn * twiddles[3 * t, 1]
            for block in range(blocks):
                p = block * 4 * gap + j * WIDTH
                u, v, w, y = load(a, p), load(a, p + gap), load(a, p + 2 * gap), load(a, p + 3 * gap)
                if back:
                    v, w, y = _times(v, c1, s1), _times(w, c2, s2), _times(y, c3, s3)
                odd = swap_pairs(v - y) * turn
                u, v, w, y = (u + w) + (v + y), (u - w) + odd, (u + w) - (v + y), (u - w) - odd
                if not back:
                    v, w, y = _times(v, c1, s1), _times(w, c2, s2), _times(y, c3, s3)
                store(a, p, u)
                store(a, p + gap, v)
                store(a, p + 2 * gap, w)
                store(a, p + 3 * gap, y)
        if back:
            span *= radix


@subroutine
def _multiply(
    source: np.ndarray, table: np.ndarray, weight: np.ndarray, target: np.ndarray, add: bool
) -> None:
    """target = weight · table · source at each position, or add that to it."""
    for i in range(weight.size):
        p = i * WIDTH
        value = _times(load(source, p), load(table, 2 * p), load(table, 2 * p + WIDTH)) * weight[i]
        store(target, p, value + load(target, p) if add else value)


@kernel
def cross_slab(
    waves: np.ndarray,
    cycles: np.ndarray,
    slowness: np.ndarray,
    references: np.ndarray,
    weights: np.ndarray,
    sponge: np.ndarray,
    wavenumber: np.ndarray,
    radices: np.ndarray,
    twiddles: np.ndarray,
    work: np.ndarray,
    adjoint: bool,
) -> None:
    """One split step of each row of ``waves``, in place.

    ``cycles`` is frequency times the slab's thickness in every lane, and ``wavenumber`` is in cycles a
    thickness. ``work`` has two more rows than there are references, each twice as long as a wave.
    """
    size, count = sponge.size, references.size
    turn, frequency = _signs() * (-1.0 if adjoint else 1.0), load(cycles, 0)
    half, a, b = work[0], work[1, : size * WIDTH], work[1, size * WIDTH :]
    for i in range(size):
        cosine, sine = cos_sin(frequency * (0.5 * slowness[i]))
        store(half, 2 * i * WIDTH, cosine * sponge[i])
        store(half, (2 * i + 1) * WIDTH, sine * turn * sponge[i])
        for r in range(count):
            vertical = frequency * references[r]
            square = vertical * vertical - wavenumber[i] * wavenumber[i]
            cosine, sine = cos_sin(larger(vertical - root(larger(square, 0.0)), 0.0))
            # Evanescent waves only have to die; this falls about as exp(-|kz| Δz) does.
            decay = inverse_root(1 + 40 * larger(0 - square, 0.0))
            decay = decay * decay * decay * (1 / size)
            store(work[2 + r], 2 * i * WIDTH, cosine * decay)
            store(work[2 + r], (2 * i + 1) * WIDTH, sine * turn * (0 - decay))
    ones = np.ones(size, np.float32)
    for n in range(len(waves)):
        wave = waves[n]
        if adjoint:
            for r in range(count):
                _multiply(wave, half, weights[r], b, False)
                _transform(b, radices, twiddles, False)
                _multiply(b, work[2 + r], ones, a, r > 0)
            _transform(a, radices, twiddles, True)
            _multiply(a, half, ones, wave, False)
        else:
            _multiply(wave, half, ones, a, False)
            _transform(a, radices, twiddles, False)
            for r in range(count):
                _multiply(a, work[2 + r], ones, b, False)
                _transform(b, radices, twiddles, True)
                _multiply(b, half, weights[r], wave, r > 0)


@kernel
def band_product(matrix: np.ndarray, sources: np.ndarray, records: np.ndarray) -> None:
    """The conjugate of a symmetric band matrix (x, offset, lane) times each source (wave, x, lane)."""
    size, offsets = matrix.shape[0], matrix.shape[1]
    real = (1 + _signs()) * 0.5
    for i in range(size):
        for wave in range(len(sources)):
            straight = crossed = spread(0.0)
            for j in range(max(0, i + 1 - offsets), min(size, i + offsets)):
                entry = load(matrix, (min(i, j) * offsets + abs(i - j)) * WIDTH)
                source = load(sources, (wave * size + j) * WIDTH)
                straight += entry * source
                crossed += entry * swap_pairs(source)
            value = real * (straight - swap_pairs(straight)) + (real - 1) * (crossed + swap_pairs(crossed))
            store(records, (wave * size + i) * WIDTH, value)

"""Sums of one midpoint gather along hyperbolas, at each trace's exact offset.

Lanes run along zero-offset time. Moveout never compresses a trace, so ``WIDTH`` consecutive output samples
come from at most ``WIDTH`` consecutive input samples: one load and one shuffle fetch them all. No table is
shared between midpoints, and irregular geometry costs the same as regular.

Each trace is first turned into a cubic for every sample interval, fitted to the windowed sinc. Times are in
samples here, and slowness is squared and in samples per km.
"""

from functools import cache
from typing import Any

import numpy as np

from .._jit import inline, kernel
from .._lanes import (
    WIDTH,
    inverse_root,
    larger,
    load,
    pick,
    ramp,
    root,
    smaller,
    spread,
    store,
    where_nonzero,
    whole,
)
from ._interpolate import sinc_weights

MUTE_TAPER = 0.2  # the mute tapers over this outer part of the offsets that it keeps
_TAPS = 8
_MIDDLE = (WIDTH - 1) / 2
_EARLY = 64  # later than this, a parabola follows any hyperbola across the lanes to 0.005 samples
_QUIET = 1e-12  # samples this far below the gather's peak become zero, since denormal numbers are slow


@cache
def cubic_filters() -> np.ndarray:
    """Four filters that give the coefficients of 1, f, f², f³ at fraction f of a sample interval."""
    fraction = np.linspace(0, 1, 65)
    weights = sinc_weights(fraction, _TAPS)
    powers = fraction[:, None] ** np.arange(1, 4)
    higher = np.linalg.lstsq(powers, weights - weights[0], rcond=None)[0]
    return np.vstack([weights[0], higher]).astype(np.float32)


def row_length(samples: int) -> int:
    """Room for a trace and the zeros after it: an odd number of cache lines, so that rows share no cache set."""
    return 16 * ((samples // 16 + 3) | 1)


@kernel
def fit_cubics(data: np.ndarray, traces: np.ndarray, filters: np.ndarray, cubics: np.ndarray) -> float:
    """Fill ``cubics`` (trace, power, time) from ``data[traces]`` divided by its peak, and return that peak."""
    samples, length = data.shape[1], cubics.shape[2]
    largest = np.int32(0)
    for trace in traces:
        bits = data[trace].view(np.int32)  # magnitudes order as their bits do, and integers vectorise
        for i in range(samples):
            largest = max(largest, np.int32(bits[i] & 0x7FFFFFFF))
    peak = max(np.int32(largest).view(np.float32), np.float32(1e-30))
    scale, quiet = np.float32(1 / peak), np.float32(max(_QUIET * peak, 1e-37))
    padded = np.zeros(length + _TAPS, np.float32)
    inner = padded[_TAPS // 2 - 1 :]
    for j in range(traces.size):
        row = data[traces[j]]
        for i in range(samples):
            inner[i] = (row[i] if abs(row[i]) > quiet else np.float32(0)) * scale
        for i in range(0, length, WIDTH):
            linear = square = cube = spread(0.0)
            for tap in range(_TAPS):
                value = load(padded, i + tap)
                linear += value * filters[1, tap]
                square += value * filters[2, tap]
                cube += value * filters[3, tap]
            inside = larger(samples - i - ramp(), 0.0)
            at = 4 * j * length + i
            store(cubics, at, load(inner, i))
            store(cubics, at + length, where_nonzero(inside, linear, 0.0))
            store(cubics, at + 2 * length, where_nonzero(inside, square, 0.0))
            store(cubics, at + 3 * length, where_nonzero(inside, cube, 0.0))
    return peak


@inline
def _read(cubics: np.ndarray, at: int, length: int, position: Any) -> Any:
    """A trace at ``position`` samples (0 to WIDTH) after element ``at``."""
    fraction = position - whole(position)
    value = pick(load(cubics, at + 3 * length), position)
    value = value * fraction + pick(load(cubics, at + 2 * length), position)
    value = value * fraction + pick(load(cubics, at + length), position)
    return value * fraction + pick(load(cubics, at), position)


@kernel
def sum_gather(
    cubics: np.ndarray,
    offsets: np.ndarray,
    sloths: np.ndarray,
    inverse_reach: np.ndarray,
    origin: float,
    samples: int,
    peak: float,
    sums: np.ndarray,
) -> None:
    """Sum a gather along t² = τ² + offset² sloth, with τ = ``origin``, ``origin`` + 1, ...

    ``offsets`` increase. ``inverse_reach`` is one over the offset at which the mute weight m falls to zero,
    on (sloth, time) or with one row for all sloths. If ``sums`` is (1, sloth, time) it receives the mean,
    ``peak`` Σ m d / max(Σ m, 1). If it is (3, sloth, time) it receives Σ m d, Σ m d² and Σ m (d ≠ 0).
    """
    fold, length = offsets.size, cubics.shape[2]
    moments, plane = sums.shape[0] == 3, sums.shape[1] * sums.shape[2]
    room = fold + WIDTH
    squared = np.zeros(room, np.float32)
    for j in range(fold):
        squared[j] = offsets[j] * offsets[j]
    parabola = np.empty(3 * room, np.float32)
    first = np.empty(room, np.int32)
    norm = np.empty(WIDTH, np.float32)
    lane = ramp()
    for tile in range(0, samples, WIDTH):
        start = origin + tile
        tau = larger(lane + start, 0.0)
        middle = np.float32(start + _MIDDLE)
        unmuted = live = 0
        for q in range(sloths.size):
            sloth = sloths[q]
            mute = q % inverse_reach.shape[0]
            if mute == q:
                low = high = inverse_reach[mute, tile]
                for i in range(tile, tile + WIDTH):
                    low, high = min(low, inverse_reach[mute, i]), max(high, inverse_reach[mute, i])
                live = unmuted = fold
                while live > 0 and offsets[live - 1] * low >= 1:
                    live -= 1
                while unmuted > 0 and (start < _EARLY or offsets[unmuted - 1] * high > 1 - MUTE_TAPER):
                    unmuted -= 1

            # The parabola through each trace's times: Taylor's at the middle, with the cubic term folded in.
            for j in range(0, unmuted, WIDTH):
                moveout = load(squared, j) * sloth
                time_squared = moveout + middle * middle
                inverse = inverse_root(time_squared)
                slope = inverse * middle
                bend = moveout * inverse * inverse * inverse * 0.5
                slope = smaller(slope - slope * bend * inverse * (0.75 * _MIDDLE**2), 0.999998)
                begin = time_squared * inverse - origin - (slope - bend * _MIDDLE) * _MIDDLE
                begin = smaller(larger(begin, 0.0), samples)
                store(first, j, begin)
                store(parabola, j, begin - whole(begin))
                store(parabola, room + j, slope - bend * (2 * _MIDDLE))
                store(parabola, 2 * room + j, bend)

            total = squares = count = spread(0.0)
            for j in range(np.uint64(unmuted)):
                a, b, c = parabola[j], parabola[np.uint64(room + j)], parabola[np.uint64(2 * room + j)]
                value = _read(cubics, 4 * length * np.int64(j) + first[j], length, (lane * c + b) * lane + a)
                total += value
                if moments:
                    squares += value * value
                    count = where_nonzero(value, count + 1.0, count)

            # Traces in the mute's taper, and early times, take exact square roots.
            weights = spread(unmuted)
            closeness = load(inverse_reach, mute * inverse_reach.shape[1] + tile) * (1 / MUTE_TAPER)
            for j in range(unmuted, live):
                weight = smaller(larger(1 / MUTE_TAPER - closeness * offsets[j], 0.0), 1.0)
                moveout_j = squared[j] * sloth
                earliest = np.sqrt(np.float32(max(start, 0.0) ** 2) + moveout_j) - origin
                below = int(max(0.0, min(earliest, samples)))
                position = root(tau * tau + moveout_j) - (origin + below)
                value = _read(
                    cubics, 4 * length * j + below, length, smaller(larger(position, 0.0), WIDTH - 1e-5)
                )
                total += weight * value
                weights += weight
                if moments:
                    squares += weight * value * value
                    count = where_nonzero(value, count + weight, count)

            at = q * sums.shape[2] + tile
            if moments:
                store(sums, at, total)
                store(sums, plane + at, squares)
                store(sums, 2 * plane + at, count)
            else:
                if mute == q:
                    store(norm, 0, weights)
                    for i in range(WIDTH):
                        norm[i] = peak / max(norm[i], 1.0) if tile + i < samples else 0.0
                store(sums, at, total * load(norm, 0))


@kernel
def semblance_of_sums(sums: np.ndarray, half: int, cube: np.ndarray, midpoint: int) -> None:
    """Write Σ stack² / Σ (fold × squares), over ``2 half + 1`` samples, to ``cube[:, midpoint]``."""
    samples = cube.shape[2]
    room = samples + 2 * half + WIDTH
    above, below = np.zeros(room, np.float32), np.zeros(room, np.float32)
    top, bottom = np.empty(room, np.float32), np.empty(room, np.float32)
    coherent, total = above[half:], below[half:]
    for q in range(cube.shape[0]):
        stack, squares, fold, out = sums[0, q], sums[1, q], sums[2, q], cube[q, midpoint]
        for i in range(samples):
            coherent[i] = stack[i] * stack[i] if fold[i] > 1 and abs(stack[i]) > 1e-18 else np.float32(0)
            total[i] = squares[i] * fold[i]
        for i in range(0, samples, WIDTH):
            numerator = denominator = spread(0.0)
            for lag in range(2 * half + 1):
                numerator += load(above, i + lag)
                denominator += load(below, i + lag)
            store(top, i, smaller(numerator, denominator))
            store(bottom, i, larger(denominator, 1e-30))
        for i in range(samples):
            out[i] = min(top[i] / bottom[i], np.float32(1))

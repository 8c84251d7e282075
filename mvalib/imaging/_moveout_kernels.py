"""Sums of one midpoint gather along hyperbolas, at each trace's exact offset.

Lanes run along zero-offset time. Moveout never compresses a trace, so ``WIDTH`` consecutive output samples
come from at most ``WIDTH`` consecutive input samples: one load and one shuffle fetch them all. No table is
shared between midpoints, and irregular geometry costs the same as regular.

Each trace is first turned into a cubic for every sample interval, fitted to the windowed sinc; semblance
makes do with a quadratic. Times are in samples here, and a sloth is a squared slowness in samples per km.
"""

from functools import cache
from typing import Any

import numpy as np

from .._jit import inline, kernel
from .._lanes import (
    WIDTH,
    fractional,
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
GROUP = 4  # traces summed in registers
_BATCH = 64  # sloths whose sums stay in the first-level cache
_ENTRIES, _SUMS = GROUP * _BATCH, WIDTH * _BATCH
_TAPS = 8
_MIDDLE = (WIDTH - 1) / 2
_EARLY = 64  # later than this, a parabola follows any hyperbola across the lanes to 0.005 samples
_QUIET = 1e-12  # samples this far below the gather's peak become zero, since denormal numbers are slow


@cache
def cubic_filters(degree: int) -> np.ndarray:
    """Four filters that give the coefficients of 1, f, f², f³ at fraction f of a sample interval."""
    fraction = np.linspace(0, 1, 65)
    weights = sinc_weights(fraction, _TAPS)
    powers = fraction[:, None] ** np.arange(1, degree + 1)
    higher = np.linalg.lstsq(powers, weights - weights[0], rcond=None)[0]
    return np.vstack([weights[0], higher, np.zeros((3 - degree, _TAPS))]).astype(np.float32)


def row_length(samples: int) -> int:
    """Room for a trace and zeros after it: an odd number of cache lines, so that rows share no cache set."""
    return 16 * ((samples // 16 + 3) | 1)


@kernel
def fit_cubics(data: np.ndarray, traces: np.ndarray, filters: np.ndarray, cubics: np.ndarray) -> float:
    """Fill ``cubics`` (trace, power, time) from ``data[traces]`` divided by its peak, which is returned."""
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
def _paths(moveout: Any, start: float, origin: float, samples: int) -> tuple[Any, Any, Any, Any]:
    """Each lane's hyperbola over the tile that begins at τ = ``start``: first sample read, and three terms.

    The terms are those of a parabola: Taylor's at the middle of the tile, with the cubic term folded in.
    """
    middle = np.float32(start + _MIDDLE)
    time_squared = moveout + middle * middle
    inverse = inverse_root(time_squared)
    slope = inverse * middle
    bend = moveout * inverse * (inverse * inverse * 0.5)
    slope = smaller(slope - slope * bend * (inverse * (0.75 * _MIDDLE**2)), 0.999998)
    begin = time_squared * inverse - origin - (slope - bend * _MIDDLE) * _MIDDLE
    begin = smaller(larger(begin, 0.0), samples)
    return whole(begin), fractional(begin), slope - bend * (2 * _MIDDLE), bend


@kernel
def sum_gather(
    cubics: np.ndarray,
    offsets: np.ndarray,
    sloths: np.ndarray,
    mute: tuple[np.ndarray, np.ndarray],
    origin: float,
    samples: int,
    peak: float,
    sums: np.ndarray,
) -> None:
    """Sum a gather along t² = τ² + offset² sloth, with τ = ``origin``, ``origin`` + 1, ...

    ``offsets`` and ``sloths`` increase. The mute weight m falls to zero where offset × ``mute[0][sloth]`` ×
    ``mute[1][time]`` reaches one. If ``sums`` is (sloth, time) it receives the mean,
    ``peak`` Σ m d / max(Σ m, 1). If it is (3, sloth, time) it receives Σ m d, Σ m d² and Σ m (d ≠ 0).
    """
    by_sloth, by_time = mute
    fold, length, moments = offsets.size, cubics.shape[2], sums.ndim == 3
    distance = np.zeros(fold + WIDTH, np.float32)
    for j in range(fold):
        distance[j] = offsets[j]
    # One entry for each sloth of a batch and each trace of a group, then the batch's running sums.
    buffer = np.empty(5 * _ENTRIES + 3 * _SUMS + 16, np.float32)
    work = buffer[-np.int64(buffer.ctypes.data) % 64 // 4 :]
    first = work.view(np.int32)
    lane = ramp()
    member = fractional(lane * (1 / GROUP)) * GROUP

    def read(entry: Any, rows: int, tau: Any, early: bool) -> Any:
        a, b = work[entry + np.uint64(_ENTRIES)], work[entry + np.uint64(2 * _ENTRIES)]
        if early:
            position = smaller(larger(root(tau * tau + b) - a, 0.0), WIDTH - 1e-5)
        else:
            position = (lane * work[entry + np.uint64(3 * _ENTRIES)] + b) * lane + a
        at, fraction = rows + first[entry], fractional(position)
        value = pick(load(cubics, at + 2 * length), position)
        if not moments:
            value += fraction * pick(load(cubics, at + 3 * length), position)
        value = value * fraction + pick(load(cubics, at + length), position)
        return value * fraction + pick(load(cubics, at), position)

    def add(at: int, value: Any) -> None:
        store(work, at, load(work, at) + value)

    batches = (sloths.size + _BATCH - 1) // _BATCH
    for batch in range(batches):
        begin, end = batch * sloths.size // batches, (batch + 1) * sloths.size // batches
        for entry in range(_ENTRIES):
            work[4 * _ENTRIES + entry] = sloths[min(begin + entry // GROUP, end - 1)]
        for tile in range(0, samples, WIDTH):
            start = origin + tile
            tau, closeness = larger(lane + start, 0.0), load(by_time, tile) * (1 / MUTE_TAPER)
            low = high = by_time[tile]
            for i in range(tile, tile + WIDTH):
                low, high = min(low, by_time[i]), max(high, by_time[i])
            for q in range(0, 3 * _SUMS, WIDTH):
                store(work, 5 * _ENTRIES + q, spread(0.0))
            live = plain = end - begin
            if start < _EARLY:
                plain = 0

            for j in range(0, fold, GROUP):
                members, rows = min(GROUP, fold - j), 4 * length * j
                near, far = distance[j] * low, distance[j + members - 1] * high
                while live > 0 and near * by_sloth[begin + live - 1] >= 1:
                    live -= 1
                while plain > 0 and (members < GROUP or far * by_sloth[begin + plain - 1] > 1 - MUTE_TAPER):
                    plain -= 1

                offset = pick(load(distance, j), member)
                for entry in range(0, GROUP * live, WIDTH):
                    moveout = offset * offset * load(work, 4 * _ENTRIES + entry)
                    if start < _EARLY:
                        below = root(moveout + max(start, 0.0) ** 2) - origin
                        below = whole(smaller(larger(below, 0.0), samples))
                        a, b, c = below + origin, moveout, moveout
                    else:
                        below, a, b, c = _paths(moveout, start, origin, samples)
                    store(first, entry, below + member * (4 * length))
                    store(work, _ENTRIES + entry, a)
                    store(work, 2 * _ENTRIES + entry, b)
                    store(work, 3 * _ENTRIES + entry, c)

                for q in range(plain):
                    at = 5 * _ENTRIES + q * WIDTH
                    total, squares, count = load(work, at), spread(0.0), spread(0.0 if moments else GROUP)
                    for k in range(GROUP):
                        value = read(np.uint64(GROUP * q + k), rows, tau, False)
                        total += value
                        if moments:
                            squares += value * value
                            count = where_nonzero(value, count + 1.0, count)
                    store(work, at, total)
                    if moments:
                        add(at + _SUMS, squares)
                    add(at + 2 * _SUMS, count)

                for q in range(plain, live):
                    total = squares = count = spread(0.0)
                    for k in range(members):
                        value = read(np.uint64(GROUP * q + k), rows, tau, start < _EARLY)
                        weight = 1 / MUTE_TAPER - closeness * (
                            distance[np.uint64(j + k)] * by_sloth[np.uint64(begin + q)]
                        )
                        weight = smaller(larger(weight, 0.0), 1.0)
                        total += weight * value
                        if moments:
                            squares += weight * value * value
                            weight = where_nonzero(value, weight, 0.0)
                        count += weight
                    at = 5 * _ENTRIES + q * WIDTH
                    add(at, total)
                    add(at + _SUMS, squares)
                    add(at + 2 * _SUMS, count)

            scale = where_nonzero(larger(samples - tile - lane, 0.0), peak, 0.0)
            for q in range(end - begin):
                at, out = 5 * _ENTRIES + q * WIDTH, (begin + q) * sums.shape[-1] + tile
                if moments:
                    for k in range(3):
                        store(sums, out + k * sloths.size * sums.shape[-1], load(work, at + k * _SUMS))
                else:
                    store(sums, out, load(work, at) * scale / larger(load(work, at + 2 * _SUMS), 1.0))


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

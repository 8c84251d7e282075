"""Sums of one midpoint gather along hyperbolas, at each trace's exact offset.

Lanes run along zero-offset time. Moveout never compresses a trace, so ``WIDTH`` consecutive output samples
come from at most ``WIDTH`` consecutive input samples: one load and one shuffle fetch them all. No table is
shared between midpoints, and irregular geometry costs the same as regular.

Each trace is first turned into a cubic for every sample interval, fitted to the windowed sinc. Semblance
feels only the square of the interpolation error, and makes do with the best straight line. Times are in
samples here, and a sloth is a squared slowness in samples per km.
"""

from functools import cache
from typing import Any

import numpy as np

from .._jit import inline, kernel, subroutine
from .._lanes import (
    WIDTH,
    add,
    aligned_zeros,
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
from ._stack_levels import TAPS as LEVEL_TAPS

MUTE_TAPER = 0.2  # the mute tapers over this outer part of the offsets that it keeps
GROUP = 4  # traces summed in registers
# `WIDTH` paths are kept as four vectors in a row, which are those that `_paths` returns.
_ONE, _ONE_ON, _TWO_ON, _THREE_ON = (np.uint64(n) for n in (1, WIDTH, 2 * WIDTH, 3 * WIDTH))
_MIDDLE = (WIDTH - 1) / 2
_EARLY = 64  # later than this, a parabola follows any hyperbola across the lanes to 0.005 samples
_QUIET = 1e-12  # samples this far below the gather's peak become zero, since denormal numbers are slow


@cache
def cubic_filters(degree: int, taps: int) -> np.ndarray:
    """Filters that give the coefficients of 1, f, ... at fraction f of a sample interval, for degree 1 or 3.

    Both are least-squares fits to the sinc. The cubic passes through the samples as well.
    """
    fraction = np.linspace(0, 1, 65)
    weights, powers = sinc_weights(fraction, taps), fraction[:, None] ** np.arange(degree + 1)
    if degree == 1:
        return np.linalg.lstsq(powers, weights)[0].astype(np.float32)
    return np.vstack([weights[0], np.linalg.lstsq(powers[:, 1:], weights - weights[0])[0]]).astype(np.float32)


def row_length(samples: int) -> int:
    """Room for a trace and zeros after it: an odd number of cache lines, so that rows share no cache set."""
    return 16 * ((samples // 16 + 3) | 1)


@kernel
def fit_cubics(
    data: np.ndarray,
    bits: np.ndarray,
    traces: np.ndarray,
    filters: np.ndarray,
    padded: np.ndarray,
    cubics: np.ndarray,
) -> float:
    """Fill ``cubics`` (trace, power, time) from ``data[traces]`` divided by its peak, which is returned.

    ``bits`` is ``data`` seen as int32, and ``padded`` is zeros for a row of ``cubics`` and the filters' taps.
    """
    samples, length, taps = data.shape[1], cubics.shape[2], filters.shape[1]
    largest = np.int32(0)
    for trace in traces:
        for i in range(samples):  # magnitudes order as their bits do, and integers vectorise
            largest = max(largest, np.int32(bits[trace, i] & 0x7FFFFFFF))
    peak = max(np.float64(np.int32(largest).view(np.float32)), 1e-30)
    scale, quiet = np.float32(1 / peak), np.float32(max(_QUIET * peak, 1e-37))
    inner = padded[taps // 2 - 1 :]
    for j in range(traces.size):
        row = data[traces[j]]
        for i in range(samples):
            inner[i] = (row[i] if abs(row[i]) > quiet else np.float32(0)) * scale
        for i in range(0, length, WIDTH):
            inside, at = larger(samples - i - ramp(), 0.0), filters.shape[0] * j * length + i
            if filters.shape[0] == 2:
                constant = linear = spread(0.0)
                for tap in range(taps):
                    value = load(padded, i + tap)
                    constant += value * filters[0, tap]
                    linear += value * filters[1, tap]
            else:
                constant = load(inner, i)
                linear = square = cube = spread(0.0)
                for tap in range(taps):
                    value = load(padded, i + tap)
                    linear += value * filters[1, tap]
                    square += value * filters[2, tap]
                    cube += value * filters[3, tap]
                store(cubics, at + 2 * length, where_nonzero(inside, square, 0.0))
                store(cubics, at + 3 * length, where_nonzero(inside, cube, 0.0))
            store(cubics, at, where_nonzero(inside, constant, 0.0))
            store(cubics, at + length, where_nonzero(inside, linear, 0.0))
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


@subroutine
def _slot(sloth: int) -> Any:
    """Where the first term of the paths of a group's first trace is, at this sloth of a level."""
    entry = np.uint64(GROUP * sloth)
    return np.uint64(4) * entry - np.uint64(3) * (entry & np.uint64(WIDTH - 1))


@subroutine
def _along(paths: np.ndarray, slot: Any) -> Any:
    """A path's place in each lane, in samples after the first that it reads."""
    return (ramp() * paths[slot + _THREE_ON] + paths[slot + _TWO_ON]) * ramp() + paths[slot + _ONE_ON]


@subroutine
def _read(cubics: np.ndarray, rows: int, first: np.ndarray, slot: Any, position: Any, linear: bool) -> Any:
    at, fraction, length = rows + first[slot], fractional(position), cubics.shape[2]
    value = pick(load(cubics, at + length), position)
    if not linear:
        higher = pick(load(cubics, at + 3 * length), position) * fraction
        value += (higher + pick(load(cubics, at + 2 * length), position)) * fraction
    return value * fraction + pick(load(cubics, at), position)


@subroutine
def _weight(closeness: Any, distance: float) -> Any:
    return smaller(larger(1 / MUTE_TAPER - closeness * distance, 0.0), 1.0)


def working_arrays(sloths: np.ndarray, fold: int, moments: bool) -> tuple[np.ndarray, ...]:
    """What `sum_gather` works in, for these ``sloths`` and up to ``fold`` traces."""
    paths = aligned_zeros(4 * GROUP * sloths.size + 4 * WIDTH)
    return (
        np.pad(np.repeat(sloths, GROUP), (0, WIDTH)),
        paths,
        paths.view(np.int32),
        aligned_zeros((3 if moments else 2) * WIDTH * sloths.size),
        np.zeros(sloths.size + 1, np.float32),
        np.zeros(fold + WIDTH, np.float32),
        np.zeros(fold // GROUP + 1, np.int32),
    )


@kernel
def sum_gather(
    cubics: np.ndarray,
    offsets: np.ndarray,
    mute: tuple[np.ndarray, np.ndarray],
    levels: tuple[np.ndarray, ...],
    origin: float,
    samples: int,
    peak: float,
    work: tuple[np.ndarray, ...],
    sums: np.ndarray,
) -> None:
    """Sum a gather along t² = τ² + offset² sloth, with τ = ``origin``, ``origin`` + 1, ...

    ``offsets`` increase, as do the sloths of ``work`` within each level. The mute weight m falls to zero
    where offset × ``mute[0][sloth]`` × ``mute[1][time]`` reaches one. ``sums`` is on (1, sloth, time), and
    receives the mean, ``peak`` Σ m d / max(Σ m, 1). With moments it has three planes, and receives Σ m d,
    Σ m d² and Σ m (d ≠ 0).

    ``levels`` has the ``starts``, ``first`` and ``weights`` of `Levels`, and then for each level but the
    finest the largest offset² / t that it may take, at the first sloth and at the last.
    """
    (by_sloth, by_time), (starts, taps, weights, limits) = mute, levels
    # The sloth of each path; the paths, and the same as integers; the running sums at each sloth.
    sloths, paths, first, running, uncounted, distance, after_zero = work
    fold, length, stacks, moments = offsets.size, cubics.shape[2], starts[1], sums.shape[0] == 3
    counts, squares = WIDTH * starts[-1], 2 * WIDTH * starts[-1]  # where these sums begin
    stride = cubics.shape[1] * length
    shared = not moments and by_sloth[0] == by_sloth[stacks - 1]  # one mute for all sloths
    for j in range(fold + GROUP):
        distance[j] = offsets[min(j, fold - 1)]
    solid = samples - WIDTH
    if moments:
        for j in range(fold):
            last = after_zero[j // GROUP] if j % GROUP else np.int32(0)
            for i in range(solid):
                last = max(last, np.int32(i + 1) if cubics[j, 0, i] == 0 else np.int32(0))
            after_zero[j // GROUP] = last
    lane = ramp()
    member = fractional(lane * (1 / GROUP)) * GROUP

    for tile in range(0, samples, WIDTH):
        start = origin + tile
        tau, closeness = larger(lane + start, 0.0), load(by_time, tile) * (1 / MUTE_TAPER)
        low = high = by_time[tile]
        for i in range(tile, tile + WIDTH):
            low, high = min(low, by_time[i]), max(high, by_time[i])
        for at in range(0, running.size, WIDTH):
            store(running, at, spread(0.0))
        for q in range(stacks + 1):
            uncounted[q] = 0  # traces that are wholly live for this many sloths
        early, counted = start < _EARLY, spread(0.0)
        live, plain = stacks, 0 if early else stacks
        level = coarsest = limits.shape[0] if shared and not early else 0

        for j in range(0, fold, GROUP):
            members, rows, far = min(GROUP, fold - j), stride * j, distance[j + GROUP - 1]
            while live > 0 and distance[j] * low * by_sloth[live - 1] >= 1:
                live -= 1
            if live == 0:
                break
            soonest = np.sqrt(start * start + far * far * sloths[0])
            latest = np.sqrt(start * start + far * far * sloths[GROUP * stacks - 1])
            while level > 0 and far * far > min(
                limits[level - 1, 0] * soonest, limits[level - 1, 1] * latest
            ):
                level -= 1
                coarsest = coarsest if j else level
            begin, end = starts[level], starts[level + 1] if level else live

            offset = pick(load(distance, j), member)
            for entry in range(0, GROUP * (end - begin), WIDTH):
                moveout = offset * offset * load(sloths, GROUP * begin + entry)
                if early:
                    below = root(moveout + max(start, 0.0) ** 2) - origin
                    below = whole(smaller(larger(below, 0.0), samples))
                    a, b, c = below + origin, moveout, moveout
                else:
                    below, a, b, c = _paths(moveout, start, origin, samples)
                store(first, 4 * entry, below + member * stride)
                store(paths, 4 * entry + WIDTH, a)
                store(paths, 4 * entry + 2 * WIDTH, b)
                store(paths, 4 * entry + 3 * WIDTH, c)

            # Four traces at a time, for the sloths at which one set of weights serves.
            wa = wb = wc = wd = spread(1.0)
            if shared and not early:
                plain = end - begin
                wa = _weight(closeness, distance[j])
                wb = _weight(closeness, distance[j + 1]) * min(max(members - 1, 0), 1)
                wc = _weight(closeness, distance[j + 2]) * min(max(members - 2, 0), 1)
                wd = _weight(closeness, distance[j + 3]) * min(max(members - 3, 0), 1)
                counted += (wa + wb) + (wc + wd)
            else:
                while plain > 0 and (members < GROUP or far * high * by_sloth[plain - 1] > 1 - MUTE_TAPER):
                    plain -= 1
                # Between the group's last zero and the end of its traces, the live fold needs no counting.
                counting = moments and (tile < after_zero[j // GROUP] or latest + WIDTH - origin >= solid - 1)
                uncounted[plain] += 0 if counting else GROUP
            for q in range(plain):
                at, slot = (begin + q) * WIDTH, _slot(q)
                a = _read(cubics, rows, first, slot, _along(paths, slot), moments)
                b = _read(cubics, rows, first, slot + _ONE, _along(paths, slot + _ONE), moments)
                slot += _ONE + _ONE
                c = _read(cubics, rows, first, slot, _along(paths, slot), moments)
                d = _read(cubics, rows, first, slot + _ONE, _along(paths, slot + _ONE), moments)
                if not moments:
                    store(running, at, load(running, at) + a * wa + b * wb + c * wc + d * wd)
                    continue
                add(running, at, (a + b) + (c + d))
                store(running, at + squares, load(running, at + squares) + a * a + b * b + c * c + d * d)
                if counting:
                    count = load(running, at + counts)
                    count = where_nonzero(a, count + 1.0, count)
                    count = where_nonzero(b, count + 1.0, count)
                    count = where_nonzero(c, count + 1.0, count)
                    store(running, at + counts, where_nonzero(d, count + 1.0, count))

            for q in range(plain, end - begin):
                total = power = count = spread(0.0)
                for k in range(members):
                    slot = _slot(q) + np.uint64(k)
                    if early:
                        position = root(tau * tau + paths[slot + _TWO_ON]) - paths[slot + _ONE_ON]
                        position = smaller(larger(position, 0.0), WIDTH - 1e-5)
                    else:
                        position = _along(paths, slot)
                    value = _read(cubics, rows, first, slot, position, moments)
                    weight = _weight(closeness, distance[np.uint64(j + k)] * by_sloth[np.uint64(q)])
                    total += weight * value
                    if moments:
                        power += weight * value * value
                        weight = where_nonzero(value, weight, 0.0)
                    count += weight
                add(running, q * WIDTH, total)
                add(running, q * WIDTH + counts, count)
                if moments:
                    add(running, q * WIDTH + squares, power)

        if not moments:
            for level in range(coarsest - 1, -1, -1):
                for q in range(starts[level], starts[level + 1]):
                    total = load(running, q * WIDTH)
                    for tap in range(LEVEL_TAPS):
                        total += load(running, (taps[q] + tap) * WIDTH) * weights[np.uint64(q), tap]
                    store(running, q * WIDTH, total)
        scale = where_nonzero(larger(samples - tile - lane, 0.0), peak, 0.0)
        for q in range(stacks - 1, -1, -1):
            counted += uncounted[q + 1]
            at, out, plane = q * WIDTH, q * sums.shape[2] + tile, stacks * sums.shape[2]
            count = load(running, at + counts) + counted
            if moments:
                store(sums, out, load(running, at))
                store(sums, out + plane, load(running, at + squares))
                store(sums, out + 2 * plane, count)
            else:
                store(sums, out, load(running, at) * scale / larger(count, 1.0))


@kernel
def semblance_of_sums(sums: np.ndarray, half: int, cube: np.ndarray, midpoint: int) -> None:
    """Write Σ stack² / Σ (fold × squares), over ``2 half + 1`` samples, to ``cube[:, midpoint]``."""
    samples, length = cube.shape[2], sums.shape[2]
    plane, room = sums.shape[1] * length, samples + 2 * half + 2 * WIDTH
    above, below, ratio = np.zeros(room, np.float32), np.zeros(room, np.float32), np.zeros(room, np.float32)
    for q in range(cube.shape[0]):
        for i in range(0, samples, WIDTH):
            at, inside = q * length + i, larger(samples - i - ramp(), 0.0)
            fold = where_nonzero(inside, load(sums, 2 * plane + at), 0.0)
            stack = where_nonzero(larger(fold - 1.0, 0.0), load(sums, at), 0.0)
            store(above, half + i, stack * stack)
            store(below, half + i, load(sums, plane + at) * fold)
        for i in range(0, samples, 2 * WIDTH):
            top = bottom = next_top = next_bottom = spread(0.0)
            for at in range(i, i + 2 * half + 1):
                top += load(above, at)
                bottom += load(below, at)
                next_top += load(above, at + WIDTH)
                next_bottom += load(below, at + WIDTH)
            store(ratio, i, smaller(top / larger(bottom, 1e-30), 1.0))
            store(ratio, i + WIDTH, smaller(next_top / larger(next_bottom, 1e-30), 1.0))
        out = cube[q, midpoint]
        for i in range(samples):
            out[i] = ratio[i]

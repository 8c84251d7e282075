"""Kernels of the ray tracer (Ji 1995, equations 15 and 16).

With arc length s, dx/ds = p/w, dp/ds = ∇w and dt/ds = w. A state is the tuple (x, z, px, pz, t).
"""

import numpy as np

from .._jit import inline, kernel, subroutine
from ._spline import Four, cell, sample, weights

State = tuple[float, float, float, float, float]

# A sea floor is (first x, one over the step in x, depth, depth, ...), and is level beyond its ends.

# A last step shorter than this fraction of the usual one is taken as a straight line.
_CLOSE = 2e-4


@subroutine
def _runge_kutta(
    c: np.ndarray, frame: Four, state: State, first: tuple[float, float, float], h: float
) -> State:
    """One fourth-order step of length h, given the field and its gradient at the start."""
    x, z, px, pz, t = state
    w, wx, wz = first
    ux, uz = px / w, pz / w
    dx, dz, dpx, dpz, dt = ux, uz, wx, wz, w
    for stage in range(3):
        reach, weight = (h, 1.0) if stage == 2 else (0.5 * h, 2.0)
        qx, qz = px + reach * wx, pz + reach * wz
        w, wx, wz = sample(c, frame, x + reach * ux, z + reach * uz)
        ux, uz = qx / w, qz / w
        dx, dz, dpx, dpz, dt = (
            dx + weight * ux,
            dz + weight * uz,
            dpx + weight * wx,
            dpz + weight * wz,
            dt + weight * w,
        )
    h /= 6
    return x + h * dx, z + h * dz, px + h * dpx, pz + h * dpz, t + h * dt


@subroutine
def _straight(state: State, w: float, depth: float, time: float) -> State:
    """Go through constant slowness to a depth ahead, or until a time if that comes first."""
    x, z, px, pz, t = state
    length = min((depth - z) * w / pz, (time - t) / w)
    return x + length * px / w, z + length * pz / w, px, pz, t + length * w


@inline
def _floor_at(floor: np.ndarray, x: float) -> tuple[float, float]:
    """The depth and the slope of the sea floor."""
    position = (x - floor[0]) * floor[1]
    i, u = cell(position, floor.size - 3)
    rise = floor[i + 3] - floor[i + 2]
    return floor[i + 2] + u * rise, rise * floor[1] if 0 < position < floor.size - 3 else 0.0


@subroutine
def _floor_ahead(state: State, floor: np.ndarray) -> float:
    """The depth at which a straight ray going down meets the sea floor, by Newton's method."""
    x, z, px, pz, _ = state
    depth = z
    for _ in range(6):
        there, slope = _floor_at(floor, x + (depth - z) * px / pz)
        depth += (there - depth) / max(1 - slope * px / pz, 0.3)
    return max(depth, z)


@subroutine
def _refract(state: State, w: float, floor: np.ndarray) -> State:
    """Snell's law at the sea floor; the slowness vector is NaN beyond the critical angle."""
    x, z, px, pz, t = state
    slope = _floor_at(floor, x)[1]
    cosine = 1 / np.sqrt(1 + slope * slope)
    along, across = cosine * (px + slope * pz), cosine * (pz - slope * px)
    across = np.copysign(np.sqrt(w * w - along * along), across)
    return x, z, cosine * (along - slope * across), cosine * (across + slope * along), t


@subroutine
def _store(path: np.ndarray, row: int, state: State) -> int:
    path[row, 0], path[row, 1], path[row, 2] = state[0], state[1], state[4]
    return row + 1


@subroutine
def _bend(
    c: np.ndarray,
    frame: Four,
    state: State,
    sign: float,
    depth: float,
    time: float,
    floor: np.ndarray,
    step: float,
    path: np.ndarray,
    row: int,
) -> tuple[State, int]:
    """Integrate to ``depth``, approached in the direction ``sign``, or until ``time``; NaN if lost.

    A ray going up ends at the sea floor if it meets that first.
    """
    close = _CLOSE * step
    for _ in range(path.shape[0] - row - 2):
        x, z, px, pz, t = state
        first = sample(c, frame, x, z)
        w = first[0]
        if not w > 0:
            break
        h = min(step, (time - t) / w)
        bottom, slope = _floor_at(floor, x)
        goal, approach = (bottom, pz - slope * px) if sign < 0 and bottom > depth else (depth, pz)
        if sign * approach > 0:
            rest = (goal - z) * w / approach
            # Stopping short first keeps a curved ray from sampling the field beyond its edge.
            h = min(h, 0.95 * rest if rest > 100 * close else rest)
        if abs(h) < close:
            state = (x + h * px / w, z + h * pz / w, px + h * first[1], pz + h * first[2], t + h * w)
            return state, _store(path, row, state)
        if h < -step or (sign > 0 and z < bottom and pz < 0):
            break
        if h > 0:  # a point from which the ray has to step back lies past its end
            row = _store(path, row, state)
        state = _runge_kutta(c, frame, state, first, h)
    return (np.nan, np.nan, np.nan, np.nan, np.nan), row


@kernel
def trace(
    c: np.ndarray,
    frame: Four,
    starts: np.ndarray,
    medium: tuple[float, float, float],
    floor: np.ndarray,
    most: int,
    keep: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Trace rays from rows (x, z, angle, last depth, last time).

    ``medium`` is (+1 for down or -1 for up, water slowness, step). Returns the end states, the
    number of points on each path, and those points (x, z, t) one ray after another.
    """
    sign, water, step = medium
    ends = np.empty((starts.shape[0], 5))
    counts = np.zeros(starts.shape[0], np.int64)
    path = np.empty((most + 4, 3))
    points = np.empty(3 * (most + 4) if keep else 0)
    used = 0
    for ray in range(starts.shape[0]):
        x, z, angle, depth, time = (
            starts[ray, 0],
            starts[ray, 1],
            starts[ray, 2],
            starts[ray, 3],
            starts[ray, 4],
        )
        bottom = _floor_at(floor, x)[0]
        wet = bottom > 0 and (z < bottom or (z == bottom and sign < 0))
        w = water if wet else sample(c, frame, x, z)[0]
        state = (x, z, w * np.sin(angle), sign * w * np.cos(angle), 0.0)
        row, bends = 0, not wet
        if wet:
            row = _store(path, row, state)
            bottom = _floor_ahead(state, floor) if sign > 0 else np.inf
            state = _straight(state, water, min(depth, bottom), time)
            bends = depth > bottom and state[4] < time * (1 - 1e-12)
            if bends:
                state = _refract(state, sample(c, frame, state[0], bottom)[0], floor)
            else:
                row = _store(path, row, state)
            if not np.cos(angle) > 0:
                state, bends = (np.nan, np.nan, np.nan, np.nan, np.nan), False
        if bends:
            state, row = _bend(c, frame, state, sign, depth, time, floor, step, path, row)
            if sign < 0 and _floor_at(floor, state[0])[0] > depth and state[4] < time * (1 - 1e-12):
                state = _refract(state, water, floor)
                state = _straight(
                    state, water, depth if state[3] < 0 else np.nan, time if state[3] < 0 else np.nan
                )
                row = _store(path, row, state)
        lost = not abs(state[0] + state[3] + state[4]) < np.inf
        for k in range(5):
            ends[ray, k] = np.nan if lost else state[k]
        if keep and not lost:
            if used + 3 * row > points.size:
                points = np.concatenate((points, np.empty(points.size)))
            for k in range(row):
                for column in range(3):
                    points[used + 3 * k + column] = path[k, column]
            used += 3 * row
            counts[ray] = row
    return ends, counts, points[:used]


@inline
def _length(points: np.ndarray, k: int) -> float:
    return np.sqrt((points[k + 1, 0] - points[k, 0]) ** 2 + (points[k + 1, 1] - points[k, 1]) ** 2)


@kernel
def path_integrals(
    points: np.ndarray, bounds: np.ndarray, frame: Four, nx: int, nz: int, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """∫ F_i G_j ds along each path below the sea floor, by the midpoint rule, in compressed sparse rows."""
    rays = bounds.size - 1
    rows = np.zeros(rays + 1, np.int64)
    values, columns = np.empty(nx * nz), np.empty(nx * nz, np.int32)
    slot = np.full(nx * nz, -1)
    used = 0
    for ray in range(rays):
        if used + nx * nz > values.size:
            values = np.concatenate((values, np.empty(values.size)))
            columns = np.concatenate((columns, np.empty(columns.size, np.int32)))
        first = used
        for k in range(bounds[ray], bounds[ray + 1] - 1):
            x, z = 0.5 * (points[k, 0] + points[k + 1, 0]), 0.5 * (points[k, 1] + points[k + 1, 1])
            bottom = _floor_at(floor, x)[0]
            if bottom > 0 and z < bottom:
                continue
            i, u = cell((x - frame[0]) * frame[2], nx - 3)
            j, v = cell((z - frame[1]) * frame[3], nz - 3)
            across, down, length = weights(u), weights(v), _length(points, k)
            for a in range(4):
                for b in range(4):
                    column = np.uint64((i + a) * nz + j + b)
                    if slot[column] < first:
                        slot[column], columns[used], values[used] = used, column, 0.0
                        used += 1
                    values[np.uint64(slot[column])] += length * across[a] * down[b]
        rows[ray + 1] = used
    return values[:used], columns[:used], rows

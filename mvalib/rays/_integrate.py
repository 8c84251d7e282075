"""Kernels of the ray tracer (Ji 1995, equations 15 and 16).

With arc length s, dx/ds = p/w, dp/ds = ∇w and dt/ds = w. A state is the tuple (x, z, px, pz, t).
"""

import numpy as np

from .._jit import inline, kernel
from ._spline import Four, cell, sample, weights

State = tuple[float, float, float, float, float]

# A last step shorter than this, in km, is taken as a straight line.
_CLOSE = 1e-5


@kernel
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


@kernel
def _straight(state: State, w: float, depth: float, time: float) -> State:
    """Go through constant slowness to a depth ahead, or until a time if that comes first."""
    x, z, px, pz, t = state
    length = min((depth - z) * w / pz, (time - t) / w)
    return x + length * px / w, z + length * pz / w, px, pz, t + length * w


@kernel
def _refract(state: State, w: float) -> State:
    """Snell's law at a flat interface; pz is NaN beyond the critical angle."""
    x, z, px, pz, t = state
    return x, z, px, np.copysign(np.sqrt(w * w - px * px), pz), t


@kernel
def _store(path: np.ndarray, row: int, state: State) -> int:
    path[row, 0], path[row, 1], path[row, 2] = state[0], state[1], state[4]
    return row + 1


@kernel
def _bend(
    c: np.ndarray,
    frame: Four,
    state: State,
    sign: float,
    depth: float,
    time: float,
    ceiling: float,
    step: float,
    path: np.ndarray,
    row: int,
) -> tuple[State, int]:
    """Integrate to ``depth``, approached in the direction ``sign``, or until ``time``; NaN if lost."""
    for _ in range(path.shape[0] - row - 2):
        x, z, px, pz, t = state
        first = sample(c, frame, x, z)
        w = first[0]
        if not w > 0:
            break
        h = min(step, (time - t) / w)
        if sign * pz > 0:
            rest = (depth - z) * w / pz
            # Stopping short first keeps a curved ray from sampling the field beyond its edge.
            h = min(h, 0.95 * rest if rest > 100 * _CLOSE else rest)
        if abs(h) < _CLOSE:
            state = (x + h * px / w, z + h * pz / w, px + h * first[1], pz + h * first[2], t + h * w)
            return state, _store(path, row, state)
        if h < -step or (z < ceiling and pz < 0):
            break
        if h > 0:  # a point from which the ray has to step back lies past its end
            row = _store(path, row, state)
        state = _runge_kutta(c, frame, state, first, h)
    return (np.nan, np.nan, np.nan, np.nan, np.nan), row


@kernel
def trace(
    c: np.ndarray, frame: Four, starts: np.ndarray, medium: Four, most: int, keep: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Trace rays from rows (x, z, angle, last depth, last time).

    ``medium`` is (+1 for down or -1 for up, water depth, water slowness, step). Returns the end states, the
    number of points on each path, and those points (x, z, t) one ray after another.
    """
    sign, floor, water, step = medium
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
        wet = floor > 0 and (z < floor or (z == floor and sign < 0))
        w = water if wet else sample(c, frame, x, z)[0]
        state = (x, z, w * np.sin(angle), sign * w * np.cos(angle), 0.0)
        row, bends = 0, not wet
        if wet:
            row = _store(path, row, state)
            state = _straight(state, water, min(depth, floor) if sign > 0 else depth, time)
            bends = sign > 0 and depth > floor and state[4] < time - 1e-12
            if bends:
                state = _refract(state, sample(c, frame, state[0], floor)[0])
            else:
                row = _store(path, row, state)
            if not np.cos(angle) > 0:
                state, bends = (np.nan, np.nan, np.nan, np.nan, np.nan), False
        if bends:
            surfaces = sign < 0 and floor > 0 and depth < floor
            ceiling = floor if sign > 0 else -np.inf
            state, row = _bend(
                c, frame, state, sign, floor if surfaces else depth, time, ceiling, step, path, row
            )
            if surfaces and state[4] < time - 1e-12:
                state = _straight(_refract(state, water), water, depth, time)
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
    points: np.ndarray, bounds: np.ndarray, frame: Four, nx: int, nz: int, floor: float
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
            if floor > 0 and z < floor:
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

"""The time loop of the acoustic wave equation, eighth order in space and second order in time.

A *row* holds every depth at one x: a vector of edge cells, the model, and another vector of edge cells. Fields
are flat, row after row. The edges are convolutional perfectly matched layers, in which each second derivative
becomes u'' + ψ' + ζ, with the memories ψ ← b ψ + a u' and ζ ← b ζ + a (u'' + ψ').
"""

from typing import Any

import numpy as np

from .._jit import kernel
from ._lanes import FLUSH_DENORMALS, LANES, load, splat, store, swap_float_mode, window

REACH = 4
SECOND = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
FIRST = np.array([0.0, 4 / 5, -1 / 5, 4 / 105, -1 / 280])
# Rows at each side: a halo of zeros, the absorbing layer, and a gap that ψ' reaches into.
SIDE = REACH + LANES
# A sweep along x carries this many time steps, each lagging the last, so that they share the rows in cache.
_STEPS_PER_SWEEP = 12
_ROWS_PER_BLOCK = 16
_LAG = 2 * REACH


@kernel
def _spread(c: np.ndarray, k: int) -> Any:
    return splat(c[k]), splat(c[k + 1]), splat(c[k + 2]), splat(c[k + 3]), splat(c[k + 4])


@kernel
def _second_x(u: np.ndarray, i: int, n: int, c: Any, total: Any) -> Any:
    total = total + c[1] * (load(u, i + n) + load(u, i - n))
    total = total + c[2] * (load(u, i + 2 * n) + load(u, i - 2 * n))
    total = total + c[3] * (load(u, i + 3 * n) + load(u, i - 3 * n))
    return total + c[4] * (load(u, i + 4 * n) + load(u, i - 4 * n))


@kernel
def _first_x(u: np.ndarray, i: int, n: int, c: Any) -> Any:
    near = c[1] * (load(u, i + n) - load(u, i - n)) + c[2] * (load(u, i + 2 * n) - load(u, i - 2 * n))
    near = near + c[3] * (load(u, i + 3 * n) - load(u, i - 3 * n))
    return near + c[4] * (load(u, i + 4 * n) - load(u, i - 4 * n))


@kernel
def _second_z(above: Any, here: Any, below: Any, c: Any, total: Any) -> Any:
    total = total + c[1] * (window(here, below, 1) + window(above, here, 15))
    total = total + c[2] * (window(here, below, 2) + window(above, here, 14))
    total = total + c[3] * (window(here, below, 3) + window(above, here, 13))
    return total + c[4] * (window(here, below, 4) + window(above, here, 12))


@kernel
def _first_z(above: Any, here: Any, below: Any, c: Any) -> Any:
    total = c[1] * (window(here, below, 1) - window(above, here, 15))
    total = total + c[2] * (window(here, below, 2) - window(above, here, 14))
    total = total + c[3] * (window(here, below, 3) - window(above, here, 13))
    return total + c[4] * (window(here, below, 4) - window(above, here, 12))


@kernel
def _advance(
    u: np.ndarray, other: np.ndarray, scale: np.ndarray, c: np.ndarray, n: int, lo: int, hi: int
) -> None:
    """other ← 2u - other + (v dt)² ∇²u on rows lo to hi, as if there were no absorbing layers."""
    cx, cz = _spread(c, 0), _spread(c, 5)
    centre, two, zero = cx[0] + cz[0], splat(2.0), splat(0.0)
    for row in range(lo, hi):
        last = (row + 1) * n - LANES
        above, here = zero, load(u, row * n)
        for i in range(row * n, last + 1, LANES):
            below = load(u, i + LANES) if i < last else zero
            laplacian = _second_z(above, here, below, cz, _second_x(u, i, n, cx, centre * here))
            store(other, i, two * here - load(other, i) + load(scale, i) * laplacian)
            above, here = here, below


@kernel
def _absorb_z(
    u: np.ndarray,
    other: np.ndarray,
    scale: np.ndarray,
    c: np.ndarray,
    n: int,
    lo: int,
    hi: int,
    memory: np.ndarray,
    profile: np.ndarray,
    bottom: int,
) -> None:
    """Add the terms of the top (0) or bottom (1) layer."""
    cz, dz, zero = _spread(c, 5), _spread(c, 15), splat(0.0)
    a, b = load(profile, 2 * bottom * LANES), load(profile, (2 * bottom + 1) * LANES)
    for row in range(lo, hi):
        i, m = row * n + bottom * (n - LANES), (4 * row + 2 * bottom) * LANES
        here = load(u, i)
        above, below = (load(u, i - LANES), zero) if bottom else (zero, load(u, i + LANES))
        psi = b * load(memory, m) + a * _first_z(above, here, below, dz)
        slope = _first_z(zero, psi, zero, dz)
        zeta = b * load(memory, m + LANES) + a * _second_z(above, here, below, cz, slope + cz[0] * here)
        store(memory, m, psi)
        store(memory, m + LANES, zeta)
        store(other, i, load(other, i) + load(scale, i) * (slope + zeta))


@kernel
def _absorb_x(
    u: np.ndarray,
    other: np.ndarray,
    scale: np.ndarray,
    c: np.ndarray,
    n: int,
    lo: int,
    hi: int,
    memory: np.ndarray,
    profile: np.ndarray,
    first: int,
) -> None:
    """Add the terms of the side layer whose rows begin at ``first``. ψ is kept REACH rows ahead."""
    cx, dx = _spread(c, 0), _spread(c, 10)
    shift, second = (REACH - first) * n, (LANES + 2 * REACH) * n
    for row in range(max(lo + REACH, first), min(hi + REACH, first + LANES)):
        a, b = splat(profile[row - first]), splat(profile[row - first + LANES])
        for i in range(row * n, (row + 1) * n, LANES):
            store(memory, i + shift, b * load(memory, i + shift) + a * _first_x(u, i, n, dx))
    for row in range(max(lo, first), min(hi, first + LANES)):
        a, b = splat(profile[row - first]), splat(profile[row - first + LANES])
        for i in range(row * n, (row + 1) * n, LANES):
            slope = _first_x(memory, i + shift, n, dx)
            zeta = b * load(memory, i + shift + second) + a * _second_x(
                u, i, n, cx, slope + cx[0] * load(u, i)
            )
            store(memory, i + shift + second, zeta)
            store(other, i, load(other, i) + load(scale, i) * (slope + zeta))


@kernel
def propagate(
    fields: tuple[np.ndarray, np.ndarray],
    scale: np.ndarray,
    c: np.ndarray,
    memories: tuple[np.ndarray, np.ndarray, np.ndarray],
    profiles: tuple[np.ndarray, np.ndarray, np.ndarray],
    free_surface: bool,
    active: np.ndarray,
    wavelet: np.ndarray,
    source: tuple[int, int, np.ndarray],
    receiver: tuple[int, np.ndarray],
    every: int,
    record: np.ndarray,
) -> None:
    """Take one step for each sample of ``wavelet``, on the rows ``active[step, 0]`` to ``active[step, 1]``.

    ``scale`` is (v dt)², and ``c`` holds the weights of ∂xx, ∂zz, ∂x and ∂z. ``memories`` and ``profiles``
    (a, then b) belong to the top and bottom, the left and the right layers. ``source`` is the first row and
    cell of a patch of weights, and ``receiver`` the first cell of some weights in depth. ``record[k, row]``
    receives the field at time ``k * every`` steps.
    """
    mode = swap_float_mode(FLUSH_DENORMALS)
    rows = record.shape[1]
    n = scale.size // rows
    source_row, source_cell, patch = source
    receiver_cell, taps = receiver
    for sweep in range(0, wavelet.size, _STEPS_PER_SWEEP):
        for front in range(0, rows + _LAG * _STEPS_PER_SWEEP, _ROWS_PER_BLOCK):
            for step in range(sweep, min(sweep + _STEPS_PER_SWEEP, wavelet.size)):
                start = front - _LAG * (step - sweep)
                left, right = max(start, active[step, 0]), min(start + _ROWS_PER_BLOCK, active[step, 1])
                if left >= right:
                    continue
                lo, hi = max(left, REACH), min(right, rows - REACH)
                u, other = fields[step % 2], fields[1 - step % 2]
                _advance(u, other, scale, c, n, lo, hi)
                for bottom in range(1 if free_surface else 0, 2):
                    _absorb_z(u, other, scale, c, n, lo, hi, memories[0], profiles[0], bottom)
                if left < SIDE:
                    _absorb_x(u, other, scale, c, n, left, right, memories[1], profiles[1], np.int64(REACH))
                if right > rows - SIDE - REACH:
                    _absorb_x(u, other, scale, c, n, left, right, memories[2], profiles[2], rows - SIDE)
                for row in range(max(lo, source_row), min(hi, source_row + patch.shape[0])):
                    for k in range(patch.shape[1]):
                        i = row * n + source_cell + k
                        other[i] += scale[i] * wavelet[step] * patch[row - source_row, k]
                if free_surface:
                    for row in range(lo, hi):
                        for k in range(1, REACH + 1):
                            other[row * n + LANES - k] = -other[row * n + LANES + k]
                if (step + 1) % every == 0:
                    for row in range(lo, hi):
                        total = np.float32(0.0)
                        for k in range(2 * REACH):
                            total += taps[k] * other[np.uint64(row * n + receiver_cell + k)]
                        record[(step + 1) // every, row] = total
    swap_float_mode(mode)

"""The time loop of the acoustic wave equation, eighth order in space and second order in time.

A *row* holds every depth at one x: edge cells, the model, and edge cells again. Fields
are flat, row after row. The edges are convolutional perfectly matched layers, in which each second derivative
becomes u'' + ψ' + ζ, with the memories ψ ← b ψ + a u' and ζ ← b ζ + a (u'' + ψ').
"""

from typing import Any

import numpy as np

from .._jit import kernel, subroutine
from .._lanes import WIDTH, ahead, behind, load, spread, store
from ._denormals import FLUSH_DENORMALS, swap_float_mode

REACH = 4
SECOND = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
FIRST = np.array([0.0, 4 / 5, -1 / 5, 4 / 105, -1 / 280])
# Cells beyond the model: the absorbing layer, and a gap of REACH cells into which ψ' reaches.
EDGE = 16
# Rows beyond the model: those, and a halo of zeros.
SIDE = EDGE + REACH
# A sweep along x carries many time steps, each lagging the last, over rows that fit in so many bytes.
_CACHE = 750_000
_ROWS_PER_BLOCK = 32
_LAG = 2 * REACH


@subroutine
def _weights(c: np.ndarray, k: int) -> Any:
    return spread(c[k]), spread(c[k + 1]), spread(c[k + 2]), spread(c[k + 3]), spread(c[k + 4])


@subroutine
def _second_x(u: np.ndarray, i: int, n: int, c: Any, total: Any) -> Any:
    total = total + c[1] * (load(u, i + n) + load(u, i - n))
    total = total + c[2] * (load(u, i + 2 * n) + load(u, i - 2 * n))
    total = total + c[3] * (load(u, i + 3 * n) + load(u, i - 3 * n))
    return total + c[4] * (load(u, i + 4 * n) + load(u, i - 4 * n))


@subroutine
def _first_x(u: np.ndarray, i: int, n: int, c: Any) -> Any:
    near = c[1] * (load(u, i + n) - load(u, i - n)) + c[2] * (load(u, i + 2 * n) - load(u, i - 2 * n))
    near = near + c[3] * (load(u, i + 3 * n) - load(u, i - 3 * n))
    return near + c[4] * (load(u, i + 4 * n) - load(u, i - 4 * n))


@subroutine
def _second_z(above: Any, here: Any, below: Any, c: Any, total: Any) -> Any:
    total = total + c[1] * (ahead(here, below, 1) + behind(above, here, 1))
    total = total + c[2] * (ahead(here, below, 2) + behind(above, here, 2))
    total = total + c[3] * (ahead(here, below, 3) + behind(above, here, 3))
    return total + c[4] * (ahead(here, below, 4) + behind(above, here, 4))


@subroutine
def _first_z(above: Any, here: Any, below: Any, c: Any) -> Any:
    total = c[1] * (ahead(here, below, 1) - behind(above, here, 1))
    total = total + c[2] * (ahead(here, below, 2) - behind(above, here, 2))
    total = total + c[3] * (ahead(here, below, 3) - behind(above, here, 3))
    return total + c[4] * (ahead(here, below, 4) - behind(above, here, 4))


@subroutine
def _inner_z(u: np.ndarray, i: int, above: Any, here: Any, below: Any, c: Any, total: Any) -> Any:
    """As ``_second_z``, but with two neighbours loaded, which relieves the unit that shifts."""
    total = total + c[1] * (load(u, i + 1) + behind(above, here, 1))
    total = total + c[2] * (ahead(here, below, 2) + behind(above, here, 2))
    total = total + c[3] * (load(u, i + 3) + behind(above, here, 3))
    return total + c[4] * (ahead(here, below, 4) + behind(above, here, 4))


@subroutine
def _advance(
    u: np.ndarray, other: np.ndarray, scale: np.ndarray, c: np.ndarray, n: int, lo: int, hi: int
) -> None:
    """other ← 2u - other + (v dt)² ∇²u on rows lo to hi, between the top and bottom edges.

    Rows go in pairs, p and q, which share their neighbours in x.
    """
    cx, cz = _weights(c, 0), _weights(c, 5)
    centre, two = cx[0] + cz[0], spread(2.0)
    for row in range(lo, hi, 2):
        first = row * n + EDGE
        p_above, p = load(u, first - WIDTH), load(u, first)
        q_above, q = load(u, first + n - WIDTH), load(u, first + n)
        for i in range(first, first + n - 2 * EDGE, WIDTH):
            j = i + n
            p_below, q_below = load(u, i + WIDTH), load(u, j + WIDTH)
            l1, l2, l3, l4 = load(u, i - n), load(u, i - 2 * n), load(u, i - 3 * n), load(u, i - 4 * n)
            r1, r2, r3, r4 = load(u, j + n), load(u, j + 2 * n), load(u, j + 3 * n), load(u, j + 4 * n)
            at_p = centre * p + cx[1] * (l1 + q) + cx[2] * (l2 + r1) + cx[3] * (l3 + r2) + cx[4] * (l4 + r3)
            at_q = centre * q + cx[1] * (p + r1) + cx[2] * (l1 + r2) + cx[3] * (l2 + r3) + cx[4] * (l3 + r4)
            at_p = two * p - load(other, i) + load(scale, i) * _inner_z(u, i, p_above, p, p_below, cz, at_p)
            at_q = two * q - load(other, j) + load(scale, j) * _inner_z(u, j, q_above, q, q_below, cz, at_q)
            store(other, i, at_p)
            store(other, j, at_q)
            p_above, p, q_above, q = p, p_below, q, q_below


@subroutine
def _neighbours(u: np.ndarray, i: int, first: bool, last: bool) -> Any:
    """Three vectors around position i, with zeros beyond the first and the last."""
    zero = spread(0.0)
    return zero if first else load(u, i - WIDTH), load(u, i), zero if last else load(u, i + WIDTH)


@subroutine
def _advance_edge(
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
    """As ``_advance`` for the top (0) or bottom (1) edge, with the terms of its absorbing layer."""
    cx, cz, dz, two = _weights(c, 0), _weights(c, 5), _weights(c, 15), spread(2.0)
    p = 2 * bottom * EDGE
    for row in range(lo, hi):
        i, m = row * n + bottom * (n - EDGE), 4 * row * EDGE + p
        for j in range(0, EDGE, WIDTH):
            above, here, below = _neighbours(
                u, i + j, j == 0 and not bottom, j == EDGE - WIDTH and bottom > 0
            )
            a, b = load(profile, p + j), load(profile, p + j + EDGE)
            store(memory, m + j, b * load(memory, m + j) + a * _first_z(above, here, below, dz))
    for row in range(lo, hi):
        i, m = row * n + bottom * (n - EDGE), 4 * row * EDGE + p
        for j in range(0, EDGE, WIDTH):
            above, here, below = _neighbours(memory, m + j, j == 0, j == EDGE - WIDTH)
            slope = _first_z(above, here, below, dz)
            above, here, below = _neighbours(
                u, i + j, j == 0 and not bottom, j == EDGE - WIDTH and bottom > 0
            )
            curvature = _second_z(above, here, below, cz, slope + cz[0] * here)
            a, b = load(profile, p + j), load(profile, p + j + EDGE)
            zeta = b * load(memory, m + j + EDGE) + a * curvature
            store(memory, m + j + EDGE, zeta)
            total = _second_x(u, i + j, n, cx, zeta + cx[0] * here) + curvature
            store(other, i + j, two * here - load(other, i + j) + load(scale, i + j) * total)


@subroutine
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
    cx, dx = _weights(c, 0), _weights(c, 10)
    shift, second = (REACH - first) * n, (EDGE + 2 * REACH) * n
    for row in range(max(lo + REACH, first), min(hi + REACH, first + EDGE)):
        a, b = spread(profile[row - first]), spread(profile[row - first + EDGE])
        for i in range(row * n, (row + 1) * n, WIDTH):
            store(memory, i + shift, b * load(memory, i + shift) + a * _first_x(u, i, n, dx))
    for row in range(max(lo, first), min(hi, first + EDGE)):
        a, b = spread(profile[row - first]), spread(profile[row - first + EDGE])
        for i in range(row * n, (row + 1) * n, WIDTH):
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

    Those bounds and the number of rows are even. ``scale`` is (v dt)², and ``c`` holds the weights of ∂xx,
    ∂zz, ∂x and ∂z. ``memories`` and ``profiles`` (a, then b) belong to the top and bottom, the left and the
    right layers. ``source`` is the first row and cell of a patch of weights, and ``receiver`` the first
    cell of some weights in depth. ``record[k, row]`` receives the field at time ``k * every`` steps.
    """
    mode = swap_float_mode(FLUSH_DENORMALS)
    rows = record.shape[1]
    n = scale.size // rows
    carried = max(2, _CACHE // (3 * 4 * n * _LAG))
    left_layer, right_layer = min(REACH, rows), rows - SIDE  # not literals, which would compile twice
    source_row, source_cell, patch = source
    receiver_cell, taps = receiver
    for sweep in range(0, wavelet.size, carried):
        for front in range(0, rows + _LAG * carried, _ROWS_PER_BLOCK):
            for step in range(sweep, min(sweep + carried, wavelet.size)):
                start = front - _LAG * (step - sweep)
                left, right = max(start, active[step, 0]), min(start + _ROWS_PER_BLOCK, active[step, 1])
                if left >= right:
                    continue
                lo, hi = max(left, REACH), min(right, rows - REACH)
                u, other = fields[step % 2], fields[1 - step % 2]
                _advance(u, other, scale, c, n, lo, hi)
                for bottom in range(1 if free_surface else 0, 2):
                    _advance_edge(u, other, scale, c, n, lo, hi, memories[0], profiles[0], bottom)
                if left < SIDE:
                    _absorb_x(u, other, scale, c, n, left, right, memories[1], profiles[1], left_layer)
                if right > rows - SIDE - REACH:
                    _absorb_x(u, other, scale, c, n, left, right, memories[2], profiles[2], right_layer)
                for row in range(max(lo, source_row), min(hi, source_row + patch.shape[0])):
                    for k in range(patch.shape[1]):
                        i = row * n + source_cell + k
                        other[i] += scale[i] * wavelet[step] * patch[row - source_row, k]
                if free_surface:
                    for row in range(lo, hi):
                        for k in range(1, REACH + 1):
                            other[row * n + EDGE - k] = -other[row * n + EDGE + k]
                if (step + 1) % every == 0:
                    for row in range(lo, hi):
                        total = np.float32(0.0)
                        for k in range(2 * REACH):
                            total += taps[k] * other[np.uint64(row * n + receiver_cell + k)]
                        record[(step + 1) // every, row] = total
    swap_float_mode(mode)

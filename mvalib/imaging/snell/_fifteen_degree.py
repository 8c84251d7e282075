"""The fifteen-degree equation in (h, τ, ω) by Crank-Nicolson (appendix D).

Each frequency is its own tridiagonal system, so ``WIDTH`` of them are solved side by side in the lanes of a
vector. A row of an array holds their real parts and then their imaginary parts.
"""

import numpy as np
from scipy import fft

from ..._execution import thread_map
from ..._jit import kernel, subroutine
from ..._lanes import (
    WIDTH,
    aligned_zeros,
    inverse_root,
    load,
    pair_sum,
    ramp,
    spread,
    store,
    swap_pairs,
    where_nonzero,
    whole,
)
from ._dispersion import shear_and_cutoff
from ._wavefield import Wavefield, phasor

F = np.float32
ROW = 2 * WIDTH
_TASKS = 4
_BATCH = 4


@subroutine
def _factorise(rates: np.ndarray, scale: np.ndarray, compact: np.float32, pivots: np.ndarray) -> None:
    """1 / pivot and e / pivot of 1 + e δ, where e = compact - rate(h) scale(ω) and δ = (1, -2, 1).

    Each pivot waits for the one before, so several matrices are factorised in turn to fill the wait.
    """
    s_x, s_y = load(scale, 0), load(scale, WIDTH)
    for i in range(rates.shape[1]):
        for matrix in range(rates.shape[0]):
            at, rate = (matrix * pivots.shape[1] + i + 1) * 2 * ROW, rates[matrix, i]
            u_x, u_y = load(pivots, at - ROW) + 2.0, load(pivots, at - WIDTH)
            e_x, e_y = compact - rate * s_x, -rate * s_y
            p_x, minus_p_y = 1.0 - e_x * u_x + e_y * u_y, e_x * u_y + e_y * u_x
            norm = inverse_root(p_x * p_x + minus_p_y * minus_p_y)
            r_x, r_y = p_x * norm * norm, minus_p_y * norm * norm
            store(pivots, at, r_x)
            store(pivots, at + WIDTH, r_y)
            store(pivots, at + ROW, e_x * r_x - e_y * r_y)
            store(pivots, at + ROW + WIDTH, e_x * r_y + e_y * r_x)


@kernel
def _extrapolate(
    field: np.ndarray,
    rate: np.ndarray,
    changed: np.ndarray,
    scale: np.ndarray,
    compact: np.float32,
    sponge: np.ndarray,
    retard: np.ndarray,
    factors: np.ndarray,
    work: np.ndarray,
    image: np.ndarray,
) -> None:
    """Step the field down, adding f exp(iωτ) to the image on (τ, h). The field's last row stays zero.

    A step solves (1 + e δ) g = (1 + compact δ) f for the field g half way, and then sets f = 2g - f.
    ``rate`` has a row for each step at which the velocity has ``changed``.
    """
    centre, odd = F(1) - F(2) * compact, ramp() - 2.0 * whole(ramp() * 0.5)
    matrix = -1
    for m in range(1, image.shape[0]):
        matrix += changed[m]
        if changed[m] and matrix % _BATCH == 0:
            _factorise(rate[matrix : matrix + _BATCH], scale, compact, factors)
        pivots = factors[matrix % _BATCH, 1:]
        left_x = left_y = g_x = g_y = spread(0.0)
        f_x, f_y = load(field, 0), load(field, WIDTH)
        for i in range(sponge.size):
            at = i * ROW
            right_x, right_y = load(field, at + ROW), load(field, at + ROW + WIDTH)
            d_x, d_y = (
                centre * f_x + compact * (left_x + right_x),
                centre * f_y + compact * (left_y + right_y),
            )
            r_x, r_y = load(pivots, 2 * at), load(pivots, 2 * at + WIDTH)
            u_x, u_y = load(pivots, 2 * at + ROW), load(pivots, 2 * at + ROW + WIDTH)
            g_x, g_y = (
                d_x * r_x - d_y * r_y - u_x * g_x + u_y * g_y,
                d_x * r_y + d_y * r_x - u_x * g_y - u_y * g_x,
            )
            store(work, at, g_x)
            store(work, at + WIDTH, g_y)
            left_x, left_y, f_x, f_y = f_x, f_y, right_x, right_y
        cos, sin, level = load(retard, m * ROW), load(retard, m * ROW + WIDTH), image[m]
        g_x = g_y = spread(0.0)
        for i in range(sponge.size - 1, -1, -1):
            at, cell = i * ROW, np.uint64(i)
            u_x, u_y = load(pivots, 2 * at + ROW), load(pivots, 2 * at + ROW + WIDTH)
            g_x, g_y = load(work, at) - u_x * g_x + u_y * g_y, load(work, at + WIDTH) - u_x * g_y - u_y * g_x
            f_x = sponge[cell] * (2.0 * g_x - load(field, at))
            f_y = sponge[cell] * (2.0 * g_y - load(field, at + WIDTH))
            store(field, at, f_x)
            store(field, at + WIDTH, f_y)
            x, y = f_x * cos - f_y * sin, f_x * sin + f_y * cos
            level[cell] += pair_sum(where_nonzero(odd, y + swap_pairs(y), x + swap_pairs(x)))


def _rows(values: np.ndarray) -> np.ndarray:
    """Up to ``WIDTH`` complex numbers a row as real then imaginary parts, and a last row of zeros."""
    result = aligned_zeros(len(values) + 1, ROW)
    result[:-1, : values.shape[1]] = values.real
    result[:-1, WIDTH : WIDTH + values.shape[1]] = values.imag
    return result


def fifteen_degree(field: Wavefield, velocity: np.ndarray, viscosity: float, compact: float) -> np.ndarray:
    """The analytic image on (h, τ), for a velocity on (τ,) or (h, τ).

    Equation D.4 is ∂f/∂τ = v² ∂²f/∂h² / (8 c⁴ (ω0 - iω)) for waves exp(iωt'). ``viscosity`` is ω0 in rad/s,
    and ``compact`` the constant in ∂² = δ / (1 + compact δ) of equation D.9.
    """
    size, nt = len(field.values), velocity.shape[-1]
    # The outer eighths of the grid are not needed, and the next ones absorb what leaves the cable.
    inner = slice(size // 8, size - size // 8)
    traces = fft.fft(field.values, axis=0)[inner]
    peak, index = F(np.abs(traces).max()) or F(1), np.arange(len(traces))
    depth = np.maximum(1 - np.minimum(index, index[::-1]) / max(size // 8, 1), 0)
    sponge = np.exp(-60 * field.dt * depth**2).astype(F)
    cutoff = np.broadcast_to(shear_and_cutoff(field.p0, velocity)[1], (size, nt))[inner]
    rate = np.ascontiguousarray(np.minimum(cutoff**2 * field.dt / (4 * field.dh**2), 1e9).T, dtype=F)
    changed = np.append([False, True], np.any(rate[2:] != rate[1:-1], axis=1))
    rate = rate[changed]
    # A floor far below rounding error keeps the solver's decaying tails from becoming slow subnormal numbers.
    scaled = traces / peak + np.complex64(1e-12 + 1e-12j)

    def solve(task: int) -> np.ndarray:
        part = np.zeros((nt, len(traces)), np.complex64)
        scratch = aligned_zeros(_BATCH, len(traces) + 1, 2 * ROW), aligned_zeros(len(traces), ROW)
        for start in range(1 + task * WIDTH, field.omega.size, _TASKS * WIDTH):
            omega, block = field.omega[start : start + WIDTH], _rows(scaled[:, start : start + WIDTH])
            scale = _rows(1 / (viscosity - 1j * omega[None]))
            retard = _rows(phasor(np.outer(field.dt * np.arange(nt), omega)))
            _extrapolate(block, rate, changed, scale, F(compact), sponge, retard, *scratch, part)
        return part

    image = np.zeros((size, nt), np.complex64)
    if field.values.any():
        image[inner] = peak * np.sum(thread_map(solve, range(_TASKS)), axis=0).T
        image[inner, 0] = traces.sum(axis=1)
    return image

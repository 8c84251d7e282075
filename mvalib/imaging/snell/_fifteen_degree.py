"""The fifteen-degree equation in (h, τ, ω) by Crank-Nicolson (appendix D)."""

import numpy as np
from scipy import fft

from ..._execution import thread_map
from ..._jit import kernel
from ._dispersion import shear_and_cutoff
from ._wavefield import Wavefield, phasor

F = np.float32
# Frequencies solved side by side: enough to fill the vector units, few enough to stay in cache.
LANES = 64


@kernel
def _factorise(rate: np.ndarray, scale: np.ndarray, compact: np.float32, factors: np.ndarray) -> None:
    """Eliminate the lower diagonal of 1 + e δ, where e = compact - rate(h) scale(ω) and δ = (1, -2, 1).

    Each row of ``factors`` gets the real and imaginary parts of 1 / pivot, then of e / pivot.
    """
    for i in range(rate.size):
        row, above = factors[i + 1], factors[i]
        for j in range(LANES):
            e_x, e_y = compact - rate[i] * scale[j], -rate[i] * scale[LANES + j]
            u_x, u_y = F(2) + above[2 * LANES + j], above[3 * LANES + j]
            p_x, p_y = F(1) - e_x * u_x + e_y * u_y, -e_x * u_y - e_y * u_x
            norm = F(1) / (p_x * p_x + p_y * p_y)
            r_x, r_y = p_x * norm, -p_y * norm
            row[j], row[LANES + j] = r_x, r_y
            row[2 * LANES + j], row[3 * LANES + j] = e_x * r_x - e_y * r_y, e_x * r_y + e_y * r_x


@kernel
def _extrapolate(
    field: np.ndarray,
    rate: np.ndarray,
    changed: np.ndarray,
    scale: np.ndarray,
    compact: np.float32,
    sponge: np.ndarray,
    retard: np.ndarray,
    image: np.ndarray,
) -> None:
    """Step LANES frequencies down, adding f exp(iωτ) to the image. Rows hold real, then imaginary parts.

    A step solves (1 + e δ) g = (1 + compact δ) f for the field g half way, and then sets f = 2g - f.
    The first and last rows of ``field`` stay zero.
    """
    n = sponge.size
    factors, work = np.zeros((n + 1, 4 * LANES), F), np.zeros((n + 2, 2 * LANES), F)
    centre = F(1) - F(2) * compact
    for m in range(1, image.shape[0]):
        if changed[m]:
            _factorise(rate[m], scale, compact, factors)
        for i in range(n):
            left, here, right, row = field[i], field[i + 1], field[i + 2], factors[i + 1]
            above, out = work[i], work[i + 1]
            for j in range(LANES):
                k = LANES + j
                d_x = centre * here[j] + compact * (left[j] + right[j])
                d_y = centre * here[k] + compact * (left[k] + right[k])
                r_x, r_y, u_x, u_y = row[j], row[k], row[2 * LANES + j], row[3 * LANES + j]
                a_x, a_y = above[j], above[k]
                out[j] = d_x * r_x - d_y * r_y - u_x * a_x + u_y * a_y
                out[k] = d_x * r_y + d_y * r_x - u_x * a_y - u_y * a_x
        phase = retard[m]
        for i in range(n - 1, -1, -1):
            here, row, out, below, damping = field[i + 1], factors[i + 1], work[i + 1], work[i + 2], sponge[i]
            sum_x, sum_y = F(0), F(0)
            for j in range(LANES):
                k = LANES + j
                u_x, u_y, b_x, b_y = row[2 * LANES + j], row[3 * LANES + j], below[j], below[k]
                g_x, g_y = out[j] - u_x * b_x + u_y * b_y, out[k] - u_x * b_y - u_y * b_x
                f_x, f_y = damping * (F(2) * g_x - here[j]), damping * (F(2) * g_y - here[k])
                out[j], out[k], here[j], here[k] = g_x, g_y, f_x, f_y
                sum_x += f_x * phase[j] - f_y * phase[k]
                sum_y += f_x * phase[k] + f_y * phase[j]
            image[m, i] = complex(sum_x, sum_y)


def _split(values: np.ndarray) -> np.ndarray:
    """Up to LANES complex numbers on the last axis, as LANES real and LANES imaginary parts."""
    result = np.zeros((*values.shape[:-1], 2 * LANES), F)
    result[..., : values.shape[-1]] = values.real
    result[..., LANES : LANES + values.shape[-1]] = values.imag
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
    index = np.arange(len(traces))
    depth = np.maximum(1 - np.minimum(index, index[::-1]) / max(size // 8, 1), 0)
    sponge = np.exp(-60 * field.dt * depth**2).astype(F)
    cutoff = np.broadcast_to(shear_and_cutoff(field.p0, velocity)[1], (size, nt))[inner]
    rate = np.ascontiguousarray((cutoff**2 * field.dt / (4 * field.dh**2)).T, dtype=F)
    changed = np.append([False, True], np.any(rate[2:] != rate[1:-1], axis=1))
    # A floor far below rounding error keeps the solver's decaying tails from becoming slow subnormal numbers.
    floor = F(1e-12 * np.abs(traces).max())

    def solve(start: int) -> np.ndarray:
        omega = field.omega[start : start + LANES]
        block = np.pad(_split(traces[:, start : start + LANES]) + floor, ((1, 1), (0, 0)))
        retard = _split(phasor(np.outer(field.dt * np.arange(nt), omega)))
        part = np.zeros((nt, len(traces)), np.complex64)
        _extrapolate(
            block, rate, changed, _split(1 / (viscosity - 1j * omega)), F(compact), sponge, retard, part
        )
        return part

    image = np.zeros((size, nt), np.complex64)
    for part in thread_map(solve, range(1, field.omega.size, LANES)):
        image[inner] += part.T
    image[inner, 0] = traces.sum(axis=1)
    return image

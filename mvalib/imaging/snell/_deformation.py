"""The hyperbolic deformation, which lets a constant-velocity method image a layered earth."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..._jit import inline, kernel
from .._interpolate import sinc_table
from ._wavefield import Wavefield, to_wavenumber

SLOPES = 257
TAPS = 8
# Rays closer to the horizontal than this value of sin² θ are muted.
STEEPEST = 0.95


@kernel
def _trace_rays(slopes: np.ndarray, velocity: np.ndarray, p0: float, dt: float, rays: np.ndarray) -> None:
    """For each τ and slope: the half offset, the time after linear moveout, and the weight of the mute."""
    for m in range(1, velocity.size):
        v = velocity[m]
        vertical = dt / np.sqrt(1 - (p0 * v) ** 2)
        for k in range(slopes.size):
            squared = 1 - (slopes[k] * v) ** 2
            time = vertical / np.sqrt(max(squared, (1 - STEEPEST) / 2))
            h = time * slopes[k] * v * v / 2
            rays[0, m, k], rays[1, m, k] = rays[0, m - 1, k] + h, rays[1, m - 1, k] + time - 2 * p0 * h
            rays[2, m, k] = min(rays[2, m - 1, k], max(squared / (1 - STEEPEST) - 1, 0.0))


@inline
def _bilinear(table: np.ndarray, row: float, column: float) -> float:
    i, j = np.uint64(row), np.uint64(column)
    down, across, one = row - i, column - j, np.uint64(1)
    upper = table[i, j] + across * (table[i, j + one] - table[i, j])
    return upper + down * (table[i + one, j] + across * (table[i + one, j + one] - table[i + one, j]) - upper)


@kernel
def _resample(
    samples: np.ndarray, rays: np.ndarray, grid: tuple[float, ...], weights: np.ndarray, out: np.ndarray
) -> None:
    """Fill each output sample from the point of ``samples`` that its ray leads to."""
    origin, dh, dt, p0, u = grid
    phases, reference = len(weights) - 1, np.sqrt(1 - (p0 * u) ** 2)
    for i in range(out.shape[0]):
        h = origin + i * dh
        for j in range(out.shape[1] if h >= 0 else 0):
            time = max(j * dt + 2 * p0 * h, 1e-9)
            sine = 2 * h / (u * time)
            level = time * np.sqrt(max(1 - sine * sine, 0.0)) * reference / dt
            if level >= rays.shape[1] - 1 or sine * sine >= 0.9999 * STEEPEST:
                continue
            slope = sine / np.sqrt(STEEPEST) * (SLOPES - 1)
            x = (_bilinear(rays[0], level, slope) - origin) / dh + 1 - TAPS // 2
            t = _bilinear(rays[1], level, slope) / dt + 1 - TAPS // 2
            if not (0 <= x < samples.shape[0] - TAPS and 0 <= t < samples.shape[1] - TAPS):
                continue
            row, column = np.uint64(x), np.uint64(t)
            across, down = np.uint64((x - row) * phases + 0.5), np.uint64((t - column) * phases + 0.5)
            total = np.float32(0)
            for a in range(np.uint64(TAPS)):
                for b in range(np.uint64(TAPS)):
                    total += weights[across, a] * weights[down, b] * samples[row + a, column + b]
            out[i, j] = total * _bilinear(rays[2], level, slope)


def deform(field: Wavefield, velocity: np.ndarray, constant: float) -> Wavefield:
    """Resample a field so that reflections from v(τ) become exact hyperbolas of the ``constant`` velocity u.

    An output sample (h, t) has the slope p = 2h / (u² t) and the Snell time
    τ = √(t² - 4h² / u²) √(1 - p0² u²). It is read where the ray of that slope, reflected at that τ of the
    layered model, comes to the surface.
    """
    rays = np.zeros((3, velocity.size, SLOPES), np.float32)
    rays[2, 0] = 1
    _trace_rays(np.linspace(0, np.sqrt(STEEPEST) / constant, SLOPES), velocity, field.p0, field.dt, rays)
    samples = field.samples()
    deformed = np.zeros_like(samples)
    _resample(
        samples,
        rays,
        (field.origin, field.dh, field.dt, float(field.p0), constant),
        sinc_table(TAPS),
        deformed,
    )
    return replace(field, values=to_wavenumber(fft.rfft(deformed)[:, : field.values.shape[1]], field.period))

"""The hyperbolic deformation, which lets a constant-velocity method image a layered earth."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ._wavefield import Wavefield, to_wavenumber

SLOPES = 257
# Rays closer to the horizontal than this value of sin² θ are muted.
STEEPEST = 0.95


def deform(field: Wavefield, velocity: np.ndarray, constant: float) -> Wavefield:
    """Resample a field so that reflections from v(τ) become exact hyperbolas of the ``constant`` velocity u.

    An output sample (h, t) has the slope p = 2h / (u² t) and the Snell time
    τ = √(t² - 4h² / u²) √(1 - p0² u²). It is read where the ray of that slope, reflected at that τ of the
    layered model, comes to the surface.
    """
    p0, dt, nt = field.p0, field.dt, velocity.size
    steepest = np.sqrt(STEEPEST) / constant
    slopes = np.linspace(0, steepest, SLOPES)[:, None]
    squared = 1 - (slopes * velocity) ** 2
    cosine = np.sqrt(np.maximum(squared, (1 - STEEPEST) / 2))
    vertical = np.append(0.0, dt / np.sqrt(1 - (p0 * velocity[1:]) ** 2))
    ray_h = np.cumsum(vertical * slopes * velocity**2 / (2 * cosine), axis=1)
    ray_time = np.cumsum(vertical / cosine, axis=1) - 2 * p0 * ray_h
    alive = np.clip(np.minimum.accumulate(squared, axis=1) / (1 - STEEPEST) - 1, 0, 1)

    h, moved = np.meshgrid(field.half_offset, dt * np.arange(field.period), indexing="ij")
    time = np.maximum(moved + 2 * p0 * h, 1e-9)
    p = 2 * h / (constant**2 * time)
    tau = time * np.sqrt(np.maximum(1 - (p * constant) ** 2, 0) * (1 - (p0 * constant) ** 2))
    inside = (h >= 0) & (p < steepest) & (tau < (nt - 1) * dt)
    place = np.array([p[inside] / steepest * (SLOPES - 1), tau[inside] / dt])
    source_h, source_time, weight = (
        ndimage.map_coordinates(a, place, order=1) for a in (ray_h, ray_time, alive)
    )
    source = np.array([(source_h - field.origin) / field.dh, source_time / dt])
    samples = np.zeros(h.shape, np.float32)
    samples[inside] = weight * ndimage.map_coordinates(field.samples(), source, order=3, mode="constant")
    spectra = fft.rfft(samples)[:, : field.values.shape[1]]
    return replace(field, values=to_wavenumber(spectra, field.period))

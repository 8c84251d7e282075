"""Stolt imaging in Snell midpoint coordinates (appendix C)."""

import numpy as np
from scipy import fft

from .._stolt_map import stolt_map
from ._deformation import deform
from ._dispersion import stolt_frequency
from ._phase_shift import reference_ray
from ._wavefield import Wavefield, phasor


def _constant_velocity(field: Wavefield, velocity: float, nt: int, obliquity: bool) -> np.ndarray:
    """Equation C.6: read F(kh, ω) at the frequency that equation C.5 gives for each kτ."""
    rows = np.flatnonzero(field.values.any(axis=1))
    image = np.zeros((len(field.values), nt), np.complex64)
    if rows.size == 0:
        return image
    # Waves that travel far enough against the reference wave have a negative kτ.
    sine, highest = field.p0 * velocity, field.values.shape[1]
    columns = np.arange(-min(int(highest * sine / (1 - sine)), field.period // 2), highest)
    kh = field.kh[rows, None].astype(np.float32)
    ktau = (columns * field.omega[1]).astype(np.float32)
    omega, cosine = stolt_frequency(kh, ktau, field.p0, velocity)
    omega[(cosine <= 0) | (omega > field.omega[-1])] = np.nan
    mapped = np.zeros((rows.size, field.period), np.complex64)
    traces = fft.ifft(field.values[rows], field.period)
    mapped[:, columns] = stolt_map(traces, field.dt, omega, cosine if obliquity else None)
    image[rows] = fft.ifft(mapped, norm="forward", overwrite_x=True)[:, :nt]
    return image


def stolt(field: Wavefield, velocity: np.ndarray, obliquity: bool) -> np.ndarray:
    """The analytic image on (kh, τ). A velocity that varies with τ is deformed into a constant one first.

    The deformation moves the reference ray onto that of the constant velocity, so the image is sheared back.
    """
    if np.ptp(velocity) == 0:
        return _constant_velocity(field, float(velocity[0]), velocity.size, obliquity)
    constant = float(np.exp(np.mean(np.log(velocity))))
    ray = reference_ray(field.p0, velocity, field.dt)
    image = _constant_velocity(deform(field, velocity, constant), constant, velocity.size, obliquity)
    shift = ray - reference_ray(field.p0, np.full(velocity.size, constant), field.dt)
    return image * phasor(np.outer(field.kh, shift))

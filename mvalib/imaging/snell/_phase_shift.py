"""Phase-shift imaging in v(τ) (appendix B), and the modelling that undoes it."""

import numpy as np

from ..._jit import kernel, subroutine
from ..._lanes import WIDTH, cos_sin, larger, ramp, root, store
from ._dispersion import shear_and_cutoff
from ._wavefield import WINDOW_REACH, Wavefield, phasor

F = np.float32
Tables = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@subroutine
def _rotations(
    omega: np.ndarray, low: int, b: np.float32, q: np.float32, cos: np.ndarray, sin: np.ndarray
) -> None:
    """exp(i √((ω - b)² - q²)) from frequency ``low`` on, in radians a sample. The outputs are padded."""
    for j in range(low, omega.size, WIDTH):
        shifted = (ramp() + j) * omega[1] - b
        cosine, sine = cos_sin(root(larger(shifted * shifted - q * q, 0.0)) * (0.5 / np.pi))
        store(cos, j, cosine)
        store(sin, j, sine)


@kernel
def _continue_down(
    values: np.ndarray,
    omega: np.ndarray,
    b: np.ndarray,
    q: np.ndarray,
    first: np.ndarray,
    changed: np.ndarray,
    image: np.ndarray,
) -> None:
    """For each wavenumber, shift the phase one step at a time and sum over frequency (equation B.13)."""
    n = omega.size
    real, imag, cos, sin = np.empty(n, F), np.empty(n, F), np.empty(n + WIDTH, F), np.empty(n + WIDTH, F)
    for k in range(values.shape[0]):
        for j in range(n):
            real[j], imag[j], cos[j], sin[j] = values[k, j].real, values[k, j].imag, 1, 0
        for m in range(image.shape[1]):
            low = first[k, m]
            if low >= n:
                break
            x, y, c, s = real[low:], imag[low:], cos[low:], sin[low:]
            if changed[m]:
                _rotations(omega, low, b[k, m], q[k, m], cos, sin)
            sum_x, sum_y = F(0), F(0)
            for j in range(x.size):
                new_x, new_y = x[j] * c[j] - y[j] * s[j], x[j] * s[j] + y[j] * c[j]
                x[j], y[j] = new_x, new_y
                sum_x += new_x
                sum_y += new_y
            image[k, m] = complex(sum_x, sum_y)


@kernel
def _continue_up(
    image: np.ndarray,
    omega: np.ndarray,
    b: np.ndarray,
    q: np.ndarray,
    first: np.ndarray,
    changed: np.ndarray,
    weighted: bool,
    values: np.ndarray,
) -> None:
    """The adjoint of `_continue_down`. Weighted by dkτ/dω, it is the inverse."""
    n = omega.size
    real, imag, cos, sin = np.empty(n, F), np.empty(n, F), np.empty(n + WIDTH, F), np.empty(n + WIDTH, F)
    weight, total_x, total_y = np.empty(n, F), np.empty(n, F), np.empty(n, F)
    for k in range(values.shape[0]):
        for j in range(n):
            real[j], imag[j], cos[j], sin[j], weight[j], total_x[j], total_y[j] = 1, 0, 1, 0, 1, 0, 0
        for m in range(image.shape[1]):
            low = first[k, m]
            if low >= n:
                break
            x, y, c, s, w = real[low:], imag[low:], cos[low:], sin[low:], weight[low:]
            sum_x, sum_y, band = total_x[low:], total_y[low:], omega[low:]
            if changed[m]:
                _rotations(omega, low, b[k, m], q[k, m], cos, sin)
                for j in range(band.size if weighted else 0):
                    sine = q[k, m] / max(band[j] - b[k, m], F(1e-9))
                    w[j] = F(1) / np.sqrt(max(F(1) - sine * sine, F(0.01)))
            source_x, source_y = image[k, m].real, image[k, m].imag
            for j in range(x.size):
                new_x, new_y = x[j] * c[j] - y[j] * s[j], x[j] * s[j] + y[j] * c[j]
                x[j], y[j] = new_x, new_y
                sum_x[j] += w[j] * (source_x * new_x + source_y * new_y)
                sum_y[j] += w[j] * (source_y * new_x - source_x * new_y)
        for j in range(n):
            values[k, j] = complex(total_x[j], total_y[j])


def _live_slopes(field: Wavefield, velocity: np.ndarray) -> np.ndarray:
    """The largest |p - p0| on each side of p0 that can reach each τ, shape (2, τ).

    Beyond it a wave is evanescent, or its ray is longer than the padded gather in time or offset: it holds
    no data and would only wrap around.
    """
    reach = np.array([-1 / velocity.min() - field.p0, 1 / velocity.min() - field.p0])
    if field.window is not None:
        reach = np.clip(reach, -WINDOW_REACH * field.window, WINDOW_REACH * field.window)
    change = np.outer(reach, np.linspace(0, 1, 65))[..., None].astype(F)
    v, a = velocity.astype(F), (field.p0 * velocity).astype(F)
    sine = a + change * v
    cosine, reference = np.sqrt(np.maximum(1 - sine**2, F(1e-12))), np.sqrt(1 - a**2)
    distance = np.cumsum(v / (2 * reference) * (sine / cosine - a / reference), axis=-1) * field.dt
    delay = np.cumsum((1 - a * sine) / (reference * cosine), axis=-1)
    live = (np.abs(distance) < 0.65 * len(field.values) * field.dh) & (delay < field.period)
    steps = np.logical_and.accumulate(live, axis=1).sum(axis=1)
    # One step further than the last live ray, but never into the evanescent zone.
    fastest = np.maximum.accumulate(velocity)
    critical = np.array([1 / fastest + field.p0, 1 / fastest - field.p0])
    return np.minimum.accumulate(np.minimum(np.abs(reach)[:, None] * np.clip(steps, 1, 64) / 64, critical), 1)


def _tables(field: Wavefield, velocity: np.ndarray, rows: np.ndarray) -> Tables:
    """ω, b and q in radians per sample, each row's first live frequency, and where the velocity changes."""
    kh, omega = field.kh[rows], field.omega
    b, q = (
        np.outer(kh.astype(F), (rate * field.dt).astype(F)) for rate in shear_and_cutoff(field.p0, velocity)
    )
    limits = (1 / (2 * omega[1] * _live_slopes(field, velocity))).astype(F)
    first = np.minimum(np.abs(kh).astype(F)[:, None] * limits[(kh > 0).astype(int)], omega.size).astype(
        np.int32
    )
    changed = np.diff(velocity, prepend=velocity[0]) != 0
    changed[:2] = False, True
    return (omega * field.dt).astype(F), b, q, first + 1, changed


def reference_ray(p0: float, velocity: np.ndarray, step: float) -> np.ndarray:
    """∫ tan θ dz at each τ: the half offset at which reflectors focus if this velocity is right."""
    rate = shear_and_cutoff(p0, velocity)[0]
    return (np.cumsum(rate) - rate[0]) * step


def phase_shift(field: Wavefield, velocity: np.ndarray) -> np.ndarray:
    """The analytic image on (kh, τ). ``velocity[m]`` fills the step that ends at τ = m dt."""
    rows = np.flatnonzero(field.values.any(axis=1))
    live = np.zeros((rows.size, velocity.size), np.complex64)
    _continue_down(field.values[rows], *_tables(field, velocity, rows), live)
    image = np.zeros((len(field.values), velocity.size), np.complex64)
    image[rows] = live * phasor(np.outer(field.kh[rows], reference_ray(field.p0, velocity, field.dt)))
    return image


def phase_shift_modeling(image: np.ndarray, field: Wavefield, velocity: np.ndarray, weighted: bool) -> None:
    """Fill ``field.values`` with the data that an image on (kh, τ) came from."""
    shear = phasor(np.outer(-field.kh, reference_ray(field.p0, velocity, field.dt)))
    source = np.ascontiguousarray(image * shear / F(field.period), dtype=np.complex64)
    _continue_up(source, *_tables(field, velocity, np.arange(len(image))), weighted, field.values)

"""Flat beds: two fits of a moveout hyperbola (Fowler 1988, appendix D) and Toldi's stacking kernel."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from . import _arguments
from ._response import kernel_pictures


def _offsets(offset: ArrayLike) -> np.ndarray:
    x = _arguments.lengths(offset, "offset", ndim=1)
    if np.ptp(np.abs(x)) < 1e-6:
        raise InputError("a hyperbola needs at least two different offsets")
    return x


def _squared_fit(x: np.ndarray) -> np.ndarray:
    """The rows that take t² to (s², τ²): D.2, and D.3 with the numerator ⟨x⁴⟩ - x² ⟨x²⟩."""
    spread = x**2 - np.mean(x**2)
    return np.array([spread, np.mean(x**4) - x**2 * np.mean(x**2)]) / np.sum(spread**2)


def fit_hyperbola(time: ArrayLike, offset: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Slowness s and zero-offset time τ of the straight line t² = τ² + s² x² (D.1-D.3).

    ``offset`` is the full offset x in km, and runs along the last axis of ``time``.
    """
    x, t = _offsets(offset), np.atleast_1d(_arguments.lengths(time, "time"))
    if t.shape[-1] != x.size:
        raise InputError(f"there are {x.size} offsets, but {t.shape[-1]} times")
    squares = t**2 @ _squared_fit(x).T
    if squares.min() < 0:
        raise InputError("the times do not follow a hyperbola: the fit gives a negative s² or τ²")
    return np.sqrt(squares[..., 0]), np.sqrt(squares[..., 1])


def hyperbola_filter(
    offset: ArrayLike, *, slowness: float, tau: float, method: str = "squared", weighted: bool = True
) -> np.ndarray:
    """The two rows that take small delays at each full offset to (δs, δτ).

    ``"squared"`` perturbs the t²-x² fit (D.6, D.7). ``"linearized"`` expands about the hyperbola and solves
    by least squares (D.8), with weights z² + h² or, if ``weighted`` is false, without. With those weights
    the two methods agree.
    """
    x, s = _offsets(offset), float(_checks.slownesses(slowness, ndim=0))
    tau = _checks.number(tau, "tau", 1e-6, _arguments.LARGEST)
    t = np.hypot(tau, s * x)
    if _checks.choice(method, "method", ("squared", "linearized")) == "squared":
        return _squared_fit(x) * t / np.array([[s], [tau]])
    root = t / (2 * s) if weighted else np.ones_like(t)
    return np.linalg.pinv(np.column_stack([s * x**2 / t, tau / t]) * root[:, None]) * root


def stacking_kernels(x: ArrayLike, z: ArrayLike, point: ArrayLike, *, cable: float) -> xr.Dataset:
    """Toldi's kernels of a flat bed, in closed form, for full offsets from 0 to ``cable`` = L.

    With γ = z_d / (z_d - z_a) and u = 2γ |x_a - x_d| / L ≤ 1,

        G_w = 15 z_d γ (3u² - 1) (1 + u² L² / 4z_d²) / L³
        G_τ = 3 γ (3 - 5u²) (1 + u² L² / 4z_d²) / 2L

    and G_y = 0. Neither depends on the background slowness.
    """
    xs, zs = _arguments.lengths(x, "x", 1), _arguments.lengths(z, "z", 1)
    x_d, z_d = _arguments.buried_point(point)
    length = _checks.number(cable, "cable", 1e-6, _arguments.LARGEST)
    above = (zs >= 0) & (zs < z_d)
    gamma = above * z_d / np.where(above, z_d - zs, 1)
    u = 2 * gamma * np.abs(xs[:, None] - x_d) / length
    common = gamma * (1 + (u * length / (2 * z_d)) ** 2) * (u <= 1 + 1e-9)
    parts = 15 * z_d * (3 * u**2 - 1) / length**3, 1.5 * (3 - 5 * u**2) / length, 0 * u
    return kernel_pictures(common * np.array(parts), xs, zs)

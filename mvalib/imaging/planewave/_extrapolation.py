"""One-way depth extrapolation: split-step phase shift, interpolated between reference slownesses.

Spectra follow numpy's sign, so a delay t is the factor exp(-iωt). One slab of thickness Δz applies

    U ← Σ_r m_r F⁻¹ exp(-i Δz (sqrt(ω² w_r² - k²) - ω w_r)) F h U,   then   U ← h U,

where h = exp(-iω w(x) Δz / 2) is half the vertical delay, and the weights m_r(x) interpolate linearly
between the two references w_r that bracket w(x). Vertical rays are exact, and the phase error of the
others is of second order in the spacing of the references.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
import xarray as xr
from scipy.sparse.linalg import LinearOperator

from ... import _checks
from ..._errors import InputError
from ..._lanes import WIDTH, aligned_zeros
from ._kernels import BATCH, Transform, cross_slab, plan_transform, transform_size

# Neighbouring references differ by at most this fraction: under 0.3 % in kz at 45 degrees.
REFERENCE_SPACING = 0.12
# A slab whose slowness varies by less than this fraction needs one reference.
UNIFORM = 0.004
# Columns on each side of the grid in which the wavefield is absorbed.
SPONGE = 16
_MOST_SLABS = 4000


def checked_model(velocity: Any, name: str = "velocity") -> xr.DataArray:
    """A depth model in km/s on regular (x, z) axes that reach below the surface."""
    model = _checks.labelled(velocity, name, "x", "z")
    _checks.regular_axis(model, "x")
    top, _ = _checks.regular_axis(model, "z")
    bottom = float(model["z"][-1])
    if top < 0 or bottom > 100:
        raise InputError(f"{name} must lie between z = 0 and 100 km, but runs from {top:g} to {bottom:g}")
    return model.copy(deep=False, data=_checks.velocities(model.values, name))


def columns_at(model: xr.DataArray, x: np.ndarray) -> np.ndarray:
    """The model's columns at other positions, the edge columns continuing outwards."""
    own = model["x"].values
    return scipy.interpolate.make_interp_spline(own, model.values, k=1)(np.clip(x, own[0], own[-1]))


def phasor(phase: np.ndarray) -> np.ndarray:
    """exp(i phase) in single precision. The real cosine and sine are vectorised; the complex exp is not."""
    phase = np.asarray(phase, np.float32)
    result = np.empty(phase.shape, np.complex64)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result


@dataclass(frozen=True)
class Slabs:
    """A model cut into horizontal slabs, each with its mean slowness and its references."""

    levels: np.ndarray  # depths of the slabs' tops, and of the last one's bottom
    slowness: np.ndarray  # (slab, x)
    references: list[np.ndarray]
    weights: list[np.ndarray]  # for each slab (reference, x)
    transform: Transform
    spacing: float
    sponge: np.ndarray


def slab_levels(model: xr.DataArray, frequency: float, bottom: float) -> np.ndarray:
    """Levels from the surface to ``bottom``, the shortest wavelength at ``frequency`` apart."""
    slowest = model.values.min(axis=0)
    levels = [0.0]
    while levels[-1] <= bottom:
        levels.append(levels[-1] + float(np.interp(levels[-1], model["z"].values, slowest)) / frequency)
        if len(levels) > _MOST_SLABS:
            raise InputError(f"{bottom:g} km is over {_MOST_SLABS} wavelengths deep; lower the band")
    return np.array(levels)


def cut_slabs(model: xr.DataArray, x: np.ndarray, levels: np.ndarray, sponge: int = SPONGE) -> Slabs:
    """Average the model's slowness between ``levels``, on regular positions ``x`` of a `transform_size`."""
    z = model["z"].values
    cells = 1 / columns_at(model, x)
    edges = np.r_[min(levels[0], z[0]) - 1, (z[1:] + z[:-1]) / 2, max(levels[-1], z[-1]) + 1]
    time = np.pad(np.cumsum(cells * np.diff(edges), axis=1), ((0, 0), (1, 0)))
    slowness = (
        np.diff(scipy.interpolate.make_interp_spline(edges, time.T, k=1)(levels), axis=0)
        / np.diff(levels)[:, None]
    )

    references, weights = [], []
    for row in slowness:
        low, high = row.min(), row.max()
        if high / low < 1 + UNIFORM:
            nodes, weight = np.array([row.mean()]), np.ones((1, row.size))
        else:
            nodes = np.geomspace(low, high, 1 + int(np.ceil(np.log(high / low) / REFERENCE_SPACING)))
            weight = np.array([np.interp(row, nodes, unit) for unit in np.eye(nodes.size)])
        used = weight.any(axis=1)
        references.append(nodes[used].astype(np.float32))
        weights.append(weight[used].astype(np.float32))

    inside = np.minimum(np.arange(x.size), np.arange(x.size)[::-1])
    damping = np.exp(-((0.7 * np.clip(1 - inside / sponge, 0, 1)) ** 2)).astype(np.float32)
    slowness = np.ascontiguousarray(slowness, np.float32)
    return Slabs(levels, slowness, references, weights, plan_transform(x.size), x[1] - x[0], damping)


def new_waves(count: int, size: int) -> np.ndarray:
    """Zero wavefields on (wave, x, frequency), for one batch of frequencies."""
    return aligned_zeros(count, size, WIDTH).view(np.complex64)


class Extrapolator:
    """Carries wavefields from `new_waves` through the slabs. A slab's tables serve every wave."""

    def __init__(self, slabs: Slabs, omega: np.ndarray) -> None:
        self.slabs = slabs
        self.omega = np.resize(omega, BATCH).astype(np.float32)
        self._frequency = np.repeat(self.omega, 2) / np.float32(2 * np.pi)
        self._wavenumber = (slabs.transform.order / slabs.spacing).astype(np.float32)
        self._work = aligned_zeros(2 + max(map(len, slabs.references)), 2 * slabs.sponge.size * WIDTH)

    def cross(self, waves: np.ndarray, slab: int, adjoint: bool = False) -> None:
        """Delay waves in place from a slab's top to its bottom, or apply the adjoint of that."""
        slabs = self.slabs
        step = np.float32(slabs.levels[slab + 1] - slabs.levels[slab])
        medium = slabs.slowness[slab], slabs.references[slab], slabs.weights[slab], slabs.sponge
        rows = waves.view(np.float32).reshape(len(waves), slabs.sponge.size * WIDTH)
        transform = step * self._wavenumber, slabs.transform.radices, slabs.transform.twiddles
        cross_slab(rows, step * self._frequency, *medium, *transform, self._work, adjoint)


def depth_extrapolation(velocity: xr.DataArray, frequency: float) -> LinearOperator:
    """The operator that takes a downgoing wave of one frequency from the model's top to every depth.

    It solves ∂U/∂z = -i sqrt(ω² w² + ∂²/∂x²) U by split steps with several reference slownesses.
    Waves that leave the sides are absorbed.

    Parameters
    ----------
    velocity
        Depth model on ``(x, z)``, in km/s.
    frequency
        In Hz.

    Returns
    -------
    A complex64 operator from U(x) at the first depth to U(x, z), flattened in C order. Its adjoint gathers
    sources at any depth into the surface wave that would illuminate them.

    References
    ----------
    Stoffa, Fokkema, de Luna Freire and Kessinger (1990), Split-step Fourier migration, Geophysics 55.
    `mvalib.plain.split_step` is one step of it, written to be read.

    Examples
    --------
    At 2 km/s a wave of 10 Hz is 0.2 km long, so a vertical one is upside down after 0.1 km.

    >>> axes = {"x": 0.02 * np.arange(200), "z": [0, 0.05, 0.1]}
    >>> velocity = xr.DataArray(np.full((200, 3), 2.0), coords=axes)
    >>> wave = depth_extrapolation(velocity, 10) @ np.ones(200)
    >>> round(float(wave.reshape(200, 3)[100, 2].real), 1)
    -1.0
    """
    model = checked_model(velocity)
    nx, nz = model.shape
    omega = np.array([2 * np.pi * _checks.number(frequency, "frequency", 1e-3, 1e4)])
    first, spacing = _checks.regular_axis(model, "x")
    x = first + spacing * (np.arange(transform_size(nx + 2 * SPONGE)) - SPONGE)
    slabs, inside = cut_slabs(model, x, model["z"].values), np.s_[0, SPONGE : SPONGE + nx, 0]

    def forward(surface: np.ndarray) -> np.ndarray:
        engine, wave = Extrapolator(slabs, omega), new_waves(1, x.size)
        result = np.empty((nx, nz), np.complex64)
        wave[inside] = result[:, 0] = np.ravel(surface)
        for slab in range(nz - 1):
            engine.cross(wave, slab)
            result[:, slab + 1] = wave[inside]
        return result.ravel()

    def adjoint(field: np.ndarray) -> np.ndarray:
        engine, wave = Extrapolator(slabs, omega), new_waves(1, x.size)
        sources = np.reshape(field, (nx, nz))
        wave[inside] = sources[:, -1]
        for slab in reversed(range(nz - 1)):
            engine.cross(wave, slab, adjoint=True)
            wave[inside] += sources[:, slab]
        return wave[inside].copy()

    return LinearOperator((nx * nz, nx), matvec=forward, rmatvec=adjoint, dtype=np.complex64)

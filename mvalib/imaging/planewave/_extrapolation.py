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
import xarray as xr
from scipy import fft
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import LinearOperator

from ... import _checks
from ..._errors import InputError
from ..._execution import thread_count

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
    return make_interp_spline(own, model.values, k=1)(np.clip(x, own[0], own[-1]))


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
    wavenumber: np.ndarray
    sponge: np.ndarray


def slab_levels(model: xr.DataArray, frequency: float, bottom: float) -> np.ndarray:
    """Levels from the surface to ``bottom``, a little less than the shortest wavelength apart."""
    slowest = model.values.min(axis=0)
    levels = [0.0]
    while levels[-1] <= bottom:
        levels.append(levels[-1] + 0.9 * float(np.interp(levels[-1], model["z"].values, slowest)) / frequency)
        if len(levels) > _MOST_SLABS:
            raise InputError(f"{bottom:g} km is over {_MOST_SLABS} wavelengths deep; lower the band")
    return np.array(levels)


def cut_slabs(model: xr.DataArray, x: np.ndarray, levels: np.ndarray, sponge: int = SPONGE) -> Slabs:
    """Average the model's slowness between ``levels``, on the regular positions ``x``."""
    z = model["z"].values
    cells = 1 / columns_at(model, x)
    edges = np.r_[min(levels[0], z[0]) - 1, (z[1:] + z[:-1]) / 2, max(levels[-1], z[-1]) + 1]
    time = np.pad(np.cumsum(cells * np.diff(edges), axis=1), ((0, 0), (1, 0)))
    slowness = np.diff(make_interp_spline(edges, time.T, k=1)(levels), axis=0) / np.diff(levels)[:, None]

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
    damping = np.exp(-((0.7 * np.clip(1 - inside / sponge, 0, 1)) ** 2)) if sponge else np.ones(x.size)
    wavenumber = (2 * np.pi * fft.fftfreq(x.size, x[1] - x[0])).astype(np.float32)
    return Slabs(
        levels, slowness.astype(np.float32), references, weights, wavenumber, damping.astype(np.float32)
    )


class Extrapolator:
    """Carries batches of wavefields, shaped (wave, frequency, x), through the slabs.

    A slab's tables are computed once and shared by every wave and by both directions.
    """

    def __init__(self, slabs: Slabs, omega: np.ndarray) -> None:
        self.slabs = slabs
        self.omega = np.asarray(omega, np.float32)[:, None]
        self._tables: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def _table(self, slab: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if slab not in self._tables:
            slabs = self.slabs
            step = np.float32(slabs.levels[slab + 1] - slabs.levels[slab])
            vertical = self.omega * slabs.references[slab][:, None, None]
            square = vertical**2 - slabs.wavenumber**2
            root = np.sqrt(np.abs(square))
            travels = square > 0
            shift = phasor(step * (vertical - root * travels))
            shift *= np.exp(-np.minimum(step * root * ~travels, 8))
            half = phasor(self.omega * (slabs.slowness[slab] * (-step / 2))) * slabs.sponge
            self._tables[slab] = half, shift, half * slabs.weights[slab][:, None, :]
        return self._tables[slab]

    def down(self, waves: np.ndarray, slab: int) -> np.ndarray:
        """Delay waves across one slab, from its top to its bottom."""
        half, shifts, blends = self._table(slab)
        workers = thread_count()
        spectrum = fft.fft(waves * half, overwrite_x=True, workers=workers)
        total = None
        for shift, blend in zip(shifts, blends, strict=True):
            part = fft.ifft(spectrum * shift, overwrite_x=True, workers=workers)
            part *= blend
            total = part if total is None else np.add(total, part, out=total)
        return np.asarray(total)

    def up(self, waves: np.ndarray, slab: int) -> np.ndarray:
        """The adjoint of :meth:`down`: the waves at the slab's top that would become ``waves``."""
        half, shifts, blends = self._table(slab)
        workers = thread_count()
        total = None
        for shift, blend in zip(shifts.conj(), blends.conj(), strict=True):
            part = fft.fft(waves * blend, overwrite_x=True, workers=workers)
            part *= shift
            total = part if total is None else np.add(total, part, out=total)
        result = fft.ifft(total, overwrite_x=True, workers=workers)
        result *= half.conj()
        return result


def depth_extrapolation(velocity: xr.DataArray, frequency: float) -> LinearOperator:
    """The operator that takes a downgoing wave of one frequency from the model's top to every depth.

    It solves ∂U/∂z = -i sqrt(ω² w² + ∂²/∂x²) U by split steps with several reference slownesses.
    The x axis is periodic.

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
    """
    model = checked_model(velocity)
    nx, nz = model.shape
    omega = np.array([2 * np.pi * _checks.number(frequency, "frequency", 1e-3, 1e4)])
    engine = Extrapolator(cut_slabs(model, model["x"].values, model["z"].values, sponge=0), omega)

    def forward(surface: np.ndarray) -> np.ndarray:
        waves = [np.asarray(surface, np.complex64).reshape(1, 1, nx)]
        for slab in range(nz - 1):
            waves.append(engine.down(waves[-1], slab))
        return np.stack(waves, axis=-1).ravel()

    def adjoint(field: np.ndarray) -> np.ndarray:
        sources = np.asarray(field, np.complex64).reshape(1, 1, nx, nz)
        wave = sources[..., -1]
        for slab in reversed(range(nz - 1)):
            wave = engine.up(wave, slab) + sources[..., slab]
        return wave.ravel()

    return LinearOperator((nx * nz, nx), matvec=forward, rmatvec=adjoint, dtype=np.complex64)

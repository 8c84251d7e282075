"""Finding the foci of a linear velocity spectrum, and reading velocity from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ... import _checks
from ..._columns import Columns
from ..._errors import InputError
from ...imaging.snell._coordinates import tangent_points
from ...imaging.snell._dispersion import broadcast, checked_ray_parameter
from ...imaging.snell._spectrum import checked_spectrum


@dataclass(frozen=True)
class Foci(Columns):
    """Envelope maxima, and the point of the gather that each stands for. Fields have one value a focus."""

    p0: np.ndarray
    half_offset: np.ndarray  # where the maximum is in the spectrum
    tau: np.ndarray
    amplitude: np.ndarray
    width: np.ndarray  # standard deviation of the envelope in h, km
    p: np.ndarray  # the reflection has this slope ...
    h: np.ndarray  # ... at this half offset ...
    intercept: np.ndarray  # ... where t - 2ph has this value
    image_time: np.ndarray  # vertical time of the maximum in the imaging velocity

    @property
    def time(self) -> np.ndarray:
        return self.intercept + 2 * self.p * self.h


def _maxima(envelope: np.ndarray, floor: float, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The highest interior samples that exceed their eight neighbours."""
    rows = np.maximum(np.maximum(envelope[:-2], envelope[2:]), envelope[1:-1])
    around = np.maximum(np.maximum(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1])
    inner = envelope[1:-1, 1:-1]
    i, j = np.nonzero((inner >= around) & (inner > floor * inner.max(initial=0)))
    best = np.argsort(-inner[i, j], kind="stable")[:most]
    return i[best] + 1, j[best] + 1


def locate(
    image: np.ndarray,
    origin: float,
    steps: tuple[float, float],
    p0: float,
    velocity: np.ndarray,
    *,
    paraxial: bool,
    floor: float,
    most: int,
) -> Foci:
    """The maxima of an analytic image on (h, τ) that reach ``floor`` times its largest, brightest first.

    A Gaussian through each maximum and its neighbours places it between the samples. The gradient of the
    phase there gives the mean slope of its energy, which a short cable or a wrong velocity moves off p0.
    """
    (dh, dt), envelope = steps, np.abs(image)
    i, j = _maxima(envelope, floor, most)
    near = np.arange(-1, 2)
    patch = image[i[:, None, None] + near[:, None], j[:, None, None] + near].astype(complex)
    log = np.log(np.maximum(np.abs(patch / patch[:, 1:2, 1:2]), 1e-3))
    g_h, g_t = (log[:, 2, 1] - log[:, 0, 1]) / 2, (log[:, 1, 2] - log[:, 1, 0]) / 2
    hh, tt = np.maximum(-log[:, 2, 1] - log[:, 0, 1], 1e-6), np.maximum(-log[:, 1, 2] - log[:, 1, 0], 1e-6)
    limit = 0.97 * np.sqrt(hh * tt)
    ht = np.clip((log[:, 2, 0] + log[:, 0, 2] - log[:, 2, 2] - log[:, 0, 0]) / 4, -limit, limit)
    determinant = hh * tt - ht**2
    shift_h = np.clip((tt * g_h - ht * g_t) / determinant, -1.5, 1.5)
    shift_t = np.clip((g_t - ht * shift_h) / tt, -1, 1)
    across = np.angle(patch[:, 1:] * patch[:, :-1].conj())
    down = np.angle(patch[:, :, 1:] * patch[:, :, :-1].conj())
    kh = across[:, :, 1].mean(1) + np.diff(across[:, :, 1])[:, 0] * shift_h
    kh += (across[:, :, 2] - across[:, :, 0]).mean(1) / 2 * shift_t
    ktau = np.maximum(down[:, 1].mean(1), 1e-3)
    half_offset, tau = origin + dh * (i + shift_h), dt * (j + shift_t)
    tilt = -kh * dt / (ktau * dh)
    p, h, intercept = tangent_points(
        half_offset, tau, tilt, p0=p0, velocity=velocity, step=dt, paraxial=paraxial
    )
    vertical = np.append(0.0, np.cumsum(dt / np.sqrt(1 - (p0 * velocity[1:]) ** 2)))
    amplitude = envelope[i, j] * np.exp((g_h * shift_h + g_t * shift_t) / 2)
    width = dh * np.sqrt(tt / determinant)
    image_time = np.interp(j + shift_t, np.arange(vertical.size), vertical)
    return Foci(np.full(p.size, p0), half_offset, tau, amplitude, width, p, h, intercept, image_time)


def find_foci(spectrum: xr.DataArray, *, threshold: float = 0.2) -> xr.Dataset:
    """The foci of one spectrum, made with ``analytic=True``, in order of τ.

    A focus is a maximum of the envelope, at least ``threshold`` times the highest, that is also the highest
    along its own ridge. This picks bright spots and does not ask whether they are reflections;
    `focus_layers` does.

    Parameters
    ----------
    spectrum
        From `mvalib.imaging.snell.snell_spectrum`.
    threshold
        From 0 to 1.

    Returns
    -------
    ``half_offset`` (km), ``tau`` (s), ``amplitude`` and ``width`` (the envelope's standard deviation in h,
    km) on ``focus``, and ``on_cable``, which is False where the tangent point was not recorded.
    """
    spectrum, p0, velocity = checked_spectrum(spectrum)
    if not np.iscomplexobj(spectrum.values):
        raise InputError("find_foci needs the envelope: make the spectrum with analytic=True")
    (origin, dh), dt = _checks.regular_axis(spectrum, "half_offset"), _checks.regular_axis(spectrum, "tau")[1]
    floor = _checks.number(threshold, "threshold", 0.0, 1.0)
    profile = velocity if velocity.ndim == 1 else velocity.min(axis=0)
    foci = locate(spectrum.values, origin, (dh, dt), p0, profile, paraxial=False, floor=floor, most=200)
    envelope, kept = np.abs(spectrum.values), np.ones(len(foci), bool)
    for k in range(1, len(foci)):
        # A lesser maximum that is joined to a greater one without a deep valley is a ripple on its ridge.
        share = np.linspace(0, 1, 32)[:, None]
        i = (foci.half_offset[k] + share * (foci.half_offset[:k] - foci.half_offset[k]) - origin) / dh
        j = (foci.tau[k] + share * (foci.tau[:k] - foci.tau[k])) / dt
        path = envelope[np.clip(np.rint(i).astype(int), 0, len(envelope) - 1), np.rint(j).astype(int)]
        kept[k] = path.min(axis=0).max() < 0.5 * foci.amplitude[k]
    foci = foci[kept][np.argsort(foci.tau[kept])]
    offset = 2 * foci.half_offset
    on_cable = (offset >= spectrum.attrs["near_offset"]) & (offset <= spectrum.attrs["far_offset"])
    columns = {
        "half_offset": (foci.half_offset, "km"),
        "tau": (foci.tau, "s"),
        "amplitude": (foci.amplitude, "1"),
        "width": (foci.width, "km"),
        "on_cable": (on_cable, "1"),
    }
    return table(columns, "focus").assign_attrs(ray_parameter=p0)


def table(columns: dict[str, tuple[Any, str]], dim: str) -> xr.Dataset:
    """A Dataset from (values, units) pairs along one dimension."""
    return xr.Dataset({name: (dim, values, {"units": units}) for name, (values, units) in columns.items()})


def chord_velocity(p: Any, h: Any, tau: Any) -> np.ndarray:
    """v² = 1 / (p (p + Δτ / (2 Δh))) for steps Δh and Δτ, or NaN unless both are positive."""
    with np.errstate(all="ignore"):
        return np.where((h > 0) & (tau > 0), np.sqrt(2 * h / (p * (tau + 2 * p * h))), np.nan)


def focus_velocities(half_offset: ArrayLike, tau: ArrayLike, ray_parameter: float) -> xr.Dataset:
    """Velocities from the positions (km, s) of successive foci. All are exact for flat layers.

    Between one focus and the next, starting from the origin, and with c² = 1 - p0² v²::

        v² = 1 / (p0 (p0 + Δτ / (2 Δh))),    Δz = v Δτ / (2c),    V² = 2h / (p0 (τ + 2 p0 h))

    Parameters
    ----------
    half_offset, tau
        The position (h, τ) of each focus, in km and s, from the top down.
    ray_parameter
        p0 of the spectrum, in s/km.

    Returns
    -------
    On ``layer``: ``interval_velocity`` v, ``thickness`` Δz, and ``rms_velocity`` V, which is weighted by
    time along the reference ray. An interval over which h or τ does not increase is NaN.
    """
    h, t = np.atleast_1d(*broadcast(half_offset=half_offset, tau=tau))
    p0 = checked_ray_parameter(ray_parameter)
    if p0 < 1e-6 or h.ndim != 1:
        raise InputError("reading velocity needs a list of foci and a slanted wave: ray_parameter above zero")
    with np.errstate(all="ignore"):
        steps = np.diff(h, prepend=0.0), np.diff(t, prepend=0.0)
        velocity = chord_velocity(p0, *steps)
        thickness = velocity * steps[1] / (2 * np.sqrt(1 - (p0 * velocity) ** 2))
    columns = {
        "interval_velocity": (velocity, "km/s"),
        "thickness": (thickness, "km"),
        "rms_velocity": (chord_velocity(p0, h, t), "km/s"),
    }
    return table(columns, "layer")

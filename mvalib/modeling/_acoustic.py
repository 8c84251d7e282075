"""Acoustic finite-difference modelling of a line."""

import hashlib
import logging
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._anisotropy import checked_anisotropy, stiffnesses
from .._errors import InputError
from .._execution import task_map
from .._line import make_line
from ..rays._arguments import flag
from ._clock import Clock
from ._shot import Medium, Shot, run_shot
from ._stencil import REACH, SECOND
from ._surveys import checked_record, checked_survey
from ._wavelets import HIGHEST_FREQUENCY

# Cells in the shortest wavelength. Phase velocity is then 2.2 % low there, and 0.004 % at the peak.
_FEWEST_CELLS = 3.0
_SAFETY = 0.9
_MOST_STEPS = 500_000
_MOST_SAMPLES = 20_000


def _time_step(speeds: np.ndarray, dx: float, dz: float, frequency: float, wanted: float | None) -> float:
    """A stable step for a grid that does not disperse the wavelet."""
    shortest = float(speeds.min()) / (HIGHEST_FREQUENCY * frequency)
    cells = shortest / max(dx, dz)
    if cells < _FEWEST_CELLS - 1e-4:
        raise InputError(
            f"the grid would disperse the wavelet: its shortest wavelength spans {cells:.2f} cells and needs "
            f"{_FEWEST_CELLS:g}. Sample the model every {shortest / _FEWEST_CELLS:.4g} km or finer, or lower "
            f"frequency to {frequency * cells / _FEWEST_CELLS:.3g} Hz or less"
        )
    nyquist = 2 * np.abs(SECOND).sum() - abs(SECOND[0])
    limit = 2 / (float(speeds.max()) * np.sqrt(nyquist * (dx**-2 + dz**-2)))
    if wanted is None:
        return float(min(_SAFETY * limit, 1 / (18 * frequency)))
    step = _checks.positive(wanted, "time_step")
    if step > 0.95 * limit:
        raise InputError(
            f"a time_step of {step:g} s is unstable; leave it out, or keep it under {0.95 * limit:.3g}"
        )
    return step


def _stiffer(model: xr.DataArray, delta: Any, eta: Any) -> np.ndarray | None:
    if (found := checked_anisotropy(model, delta, eta)) is None:
        return None
    if found[1].min() < 0:
        raise InputError("eta must not be negative, or the acoustic wave equation is unstable")
    return stiffnesses(*found)


def _records(medium: Medium, shots: list[Shot], label: str) -> list[np.ndarray]:
    """Every shot's record. Shots that see the same model from the same positions are run once."""
    keys = []
    for shot in shots:
        positions = np.round(np.r_[shot.source, shot.receivers], 6) + 0.0
        fields = medium.velocity, *(() if medium.stiffer is None else medium.stiffer)
        keys.append((*(hashlib.sha256(v[shot.rows].data).digest() for v in fields), positions.tobytes()))
    distinct = dict(zip(keys, shots, strict=True))
    records = dict(zip(distinct, task_map(run_shot, distinct.values(), medium, label=label), strict=True))
    return [records[key] for key in keys]


def _without_reflectors(medium: Medium, longest_offset: float) -> Medium:
    """The medium with its velocity at the source and receivers continued down, just far enough."""
    velocity = medium.velocity
    kept = int(np.ceil(max(medium.source_cell, medium.receiver_cell))) + 1
    # A shallow base would be met at grazing angles, where it absorbs poorly.
    depth = min(kept + 4 * REACH + int(longest_offset / (3 * medium.dz)), velocity.shape[1])
    rows = np.minimum(np.arange(max(depth, min(kept, velocity.shape[1]))), kept - 1)
    stiffer = None if medium.stiffer is None else medium.stiffer.take(rows, axis=-1)
    return replace(medium, velocity=velocity.take(rows, axis=-1), stiffer=stiffer)


def finite_difference(
    velocity: xr.DataArray,
    source_x: ArrayLike,
    receiver_x: ArrayLike,
    *,
    nt: int,
    dt: float = 0.004,
    frequency: float = 25.0,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
    free_surface: bool = False,
    remove_direct: bool = False,
    aperture: float | None = None,
    time_step: float | None = None,
    delta: float | xr.DataArray = 0.0,
    eta: float | xr.DataArray = 0.0,
) -> xr.DataArray:
    """Model a line by solving the acoustic wave equation ∂²p/∂t² = v² (∇²p + source) in two dimensions.

    Differences in space are of eighth order. Arrivals are zero-phase Ricker wavelets centred on their
    traveltimes, and in a uniform medium the direct wave at time t has the amplitude 1/√t. Stability and
    dispersion are checked before the run. Shots run on threads, or on the dask cluster of `mvalib.execution`.

    Parameters
    ----------
    velocity
        In km/s on evenly sampled ``(x, z)``, from z = 0. It needs 7.5 cells per wavelength at ``frequency``.
        Absorbing layers are added outside it.
    source_x, receiver_x
        Position of each trace in km, anywhere within the model. Traces with one ``source_x`` make a shot.
    nt, dt, frequency
        The number of samples, their interval in s, and the wavelet's peak frequency in Hz.
    source_depth, receiver_depth
        In km.
    free_surface
        Make z = 0 reflect, with ghosts and multiples, instead of absorb. Both depths must then be above zero.
    remove_direct
        Subtract the same shots in a model whose velocity does not change below the source and receivers.
    aperture
        Model only this many km to each side of a shot's source and receivers. By default nothing that could
        arrive within the record is left out.
    time_step
        In s; by default 0.9 of the stable limit. A shorter one is no more accurate.
    delta, eta
        The anisotropy of a VTI earth: numbers, or arrays on the velocity's grid. ``velocity`` is then the
        vertical one, and ``eta`` may not be negative. Keep both at zero round the sources and receivers,
        or the record also has a slow wave that no rock has, and may drift.

    Returns
    -------
    xarray.DataArray
        The line of pressures, on ``(trace, time)``.

    Examples
    --------
    The direct wave crosses 0.4 km at 2 km/s:

    >>> import numpy as np, xarray as xr
    >>> from mvalib import modeling
    >>> axis = np.arange(61) * 0.01
    >>> model = xr.DataArray(np.full((61, 61), 2.0), coords={"x": axis, "z": axis})
    >>> line = modeling.finite_difference(model, [0.1], [0.5], nt=100, frequency=20)
    >>> print(line.idxmax("time").values.round(3))
    [0.2]
    """
    model = _checks.labelled(velocity, "velocity", "x", "z")
    speeds = _checks.velocities(model.values).astype(np.float32)
    (x0, dx), (z0, dz) = _checks.regular_axis(model, "x"), _checks.regular_axis(model, "z")
    if abs(z0) > 1e-3 * dz:
        raise InputError(f"velocity must start at the surface, z = 0, not at {z0:g} km")
    source, receiver = checked_survey(source_x, receiver_x)
    nt, dt, frequency = checked_record(source.size, nt, dt, frequency)
    cells = (np.array([source, receiver]) - x0) / dx
    if cells.min() < -1e-3 or cells.max() > len(speeds) - 1 + 1e-3:
        raise InputError(
            f"sources and receivers run from {x0 + dx * cells.min():g} to {x0 + dx * cells.max():g} km, "
            f"but the model only from {x0:g} to {x0 + dx * (len(speeds) - 1):g} km"
        )
    cells = np.clip(cells, 0, len(speeds) - 1)
    base = dz * (speeds.shape[1] - 1)
    depths = [
        _checks.number(source_depth, "source_depth", 0, base),
        _checks.number(receiver_depth, "receiver_depth", 0, base),
    ]
    free_surface, remove_direct = flag(free_surface, "free_surface"), flag(remove_direct, "remove_direct")
    if free_surface and min(depths) == 0:
        raise InputError("a free surface records nothing; set source_depth and receiver_depth below it")
    stiffer, extremes = _stiffer(model, delta, eta), speeds
    if stiffer is not None:
        extremes = np.array([speeds, speeds * np.sqrt(stiffer[0])])
    clock = Clock(_time_step(extremes, dx, dz, frequency, time_step), (nt - 1) * dt, frequency)
    if clock.steps > _MOST_STEPS or clock.samples > _MOST_SAMPLES:
        raise InputError(f"a record of {clock.duration:g} s needs {clock.steps} time steps; lower nt")
    medium = Medium(speeds, dx, dz, depths[0] / dz, depths[1] / dz, free_surface, clock, stiffer)

    reach = medium.fastest() * clock.steps * clock.step / 2
    if aperture is not None:
        reach = min(reach, _checks.number(aperture, "aperture (in km)", 0.0))
    margin = int(np.ceil(reach / dx))
    order = np.argsort(np.round(cells[0], 6), kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(np.round(cells[0, order], 6))) + 1)
    shots = []
    for traces in members:
        spread = np.round(cells[:, traces], 6)
        first = max(int(spread.min()) - margin, 0)
        rows = slice(first, min(int(np.ceil(spread.max())) + margin + 1, len(speeds)))
        shots.append(Shot(rows, float(spread[0, 0]) - first, spread[1] - first))

    logging.getLogger("mvalib").info("Modelling %d shots of %d time steps", len(shots), clock.steps)
    records = np.empty((source.size, clock.samples), np.float32)
    for traces, record in zip(members, _records(medium, shots, "Shots"), strict=True):
        records[traces] = record
    if remove_direct:
        plain = _without_reflectors(medium, float(np.abs(receiver - source).max()))
        for traces, record in zip(members, _records(plain, shots, "Direct waves"), strict=True):
            records[traces] -= record
    return make_line(clock.resample(records, nt, dt), dt=dt, source_x=source, receiver_x=receiver)

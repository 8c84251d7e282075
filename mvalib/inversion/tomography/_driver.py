"""From a conditioned line to a depth model and image, with no picking by hand."""

import os
from typing import Any

import numpy as np
import xarray as xr

from ... import _checks
from ..._axes import field
from ..._blas import single_threaded_blas
from ..._errors import InputError
from ..._execution import thread_count
from ..._line import checked_line
from ..._signal import analytic
from ...imaging._arguments import require_spare
from ...imaging._gathers import Gathers
from ...imaging.planewave import ShotSpectra, plane_wave_migration, shot_spectra
from ...imaging.planewave._extrapolation import columns_at
from ...io._pick_file import read_picks
from ...processing._traces import Traces
from .._sections import NO_UPDATE, UNFINISHED, sections_in_time
from .._start import Start
from ..core._confidence import TRUSTED
from ..core._depth_earth import DepthEarth, wet_cells
from ..core._depth_errors import depth_confidence, depth_errors
from ..core._depth_map import resample
from ..core._solver import EXHAUSTED, STARVED
from ..core._top import Top
from ._loop import FEWEST_GATHERS, MOST_WAVES, PICK_ERROR, plane_wave_tomography, surface_angles
from ._measure import ANGLES, default_knots, wavelength
from ._noise import on_reflectors
from ._update import Update, ray_system

# A layer with more vertical knot intervals than this, and no reflector inside, earns a warning.
_THICK = 6


def _working_model(start: Start, spectra: ShotSpectra) -> xr.DataArray:
    """The start on the stations, finely enough in depth for the image, and as deep as the record reaches."""
    x, top, bottom = spectra.x, start.top, start.depth_at(spectra.duration)
    finest = float(np.quantile(start.model.mean("x"), 0.1)) / (4.5 * spectra.frequency[-1])
    step = max(
        s for s in np.outer(10.0 ** np.arange(-6, 1), [1, 2, 2.5, 4, 5, 8]).ravel() if s <= max(finest, 1e-6)
    )
    z = step * np.arange(int(bottom / step) + 1)
    wet = wet_cells(top, x, z)
    if np.count_nonzero(~wet, axis=1).min() < 8:
        raise InputError(
            f"--water-depth is {top.floor.max():g} km, but the record reaches only {bottom:.3g} km"
        )
    rock = start.slowness(x, z, len(spectra.coverage) * spectra.spacing, wavelength(spectra, start.rock))
    return field(np.where(wet, top.water_velocity, 1 / rock), "velocity", {"x": x, "z": z})


def _working_bytes(
    spectra: ShotSpectra, model: xr.DataArray, gathers: Gathers, count: int, iterations: int
) -> float:
    """The peak: in scrambling the spectra, in measuring with ``count`` waves, or in making the sections."""
    lags, threads = 50 * spectra.frequency[-1] / spectra.centre, min(thread_count(), 8)
    waves = 8.0 * spectra.grid.size * count
    measuring = waves * (max(spectra.frequency.size, 1.3 * lags) + 1.2 * lags + 50 * threads)
    sections = 4.0 * gathers.midpoint.size * max(gathers.time.size, model.sizes["z"])
    stages = spectra.traces.nbytes + 20 * model.nbytes, measuring, 24 * sections + 30 * model.nbytes
    return spectra.traces.nbytes + (4 * iterations + 8 * threads) * model.nbytes + max(stages)


def _constraint(
    state: xr.Dataset, start: xr.DataArray, top: Top, knots: Any, pick_error: float, smoothing: float
) -> np.ndarray:
    """On the model's grid, the weighted ray legs through each column, and the confidence that they give."""
    earth, x, z = DepthEarth.fitted(state["velocity"], top.curve, knots), start["x"].values, start["z"].values
    try:
        rays = ray_system(earth, state.rename(reflectors="depth"))
    except InputError:  # no moveout was measured
        return np.zeros((2, *start.shape))
    prior = Update.of(earth, "coupled", 1, start, smoothing, pick_error, 1).prior(earth)
    errors = depth_errors(earth, rays.coupled(earth, pick_error), prior, x, z)
    legs = (
        (rays.weight @ rays.matrix).reshape(earth.slowness.coefficients.shape)
        * rays.spacing
        / np.prod(earth.slowness.spacing)
    )
    return np.array([resample(legs, earth.knots(), x[:, None], z), depth_confidence(errors)])


def _zero_phased(image: xr.DataArray, reflectors: xr.DataArray) -> tuple[xr.DataArray, float]:
    """The image rotated in phase so that its peaks lie on the picked envelopes, and the angle in degrees.

    It is left alone unless the reflectors agree on one phase, up to polarity.
    """
    signal = image.copy(data=analytic(image.values))
    on = on_reflectors(signal, reflectors).values[reflectors.notnull().values]
    agreed = np.exp(2j * np.angle(on)).sum()
    angle = -np.angle(agreed) / 2 if abs(agreed) > 0.6 * on.size else 0.0
    rotated = (signal.values * np.exp(1j * angle)).real.astype(np.float32)
    return image.copy(data=rotated), float(np.degrees(angle))


def _thickest_layer(used: xr.DataArray, floor: float) -> float:
    """The greatest distance in km between neighbouring measured reflectors, typical along the line."""
    depths = np.sort(used.dropna("x", how="all").values, axis=0)
    gaps = np.nan_to_num(np.diff(depths, axis=0, prepend=floor))
    return float(np.median(gaps.max(axis=0))) if gaps.size else 0.0


def _warnings(history: xr.Dataset, confidence: xr.DataArray, lost: list[Any], floor: float) -> list[str]:
    best, misfit = history.attrs["best"], 1000 * history["misfit"].values
    notes = []
    if history.attrs["stopped"] == STARVED and history.sizes["iteration"] == 1:
        return [
            "No reflector was continuous and coherent enough for tomography, so the velocity is the start's, "
            "and the data do not constrain it. --picks can name the reflectors to use."
        ]
    if best == 0 and history.sizes["iteration"] > 1:
        notes.append(NO_UPDATE)
    elif history.attrs["stopped"] == EXHAUSTED:
        notes.append(UNFINISHED)
    share = float((confidence >= TRUSTED).mean())
    if share < 0.4:
        notes.append(
            f"Flat gathers constrain only {share:.0%} of the model, and they remain {misfit[best]:.2g} m rms "
            "from flat. Statics, noise, multiples or a short cable cause this; rely on the velocity only "
            "where the confidence is above 0.3."
        )
    state = history.isel(iteration=best)
    thickest = _thickest_layer(state["reflectors"].where(state["weight"].sum("angle") > 0), floor)
    if thickest > _THICK * history.attrs["knots"][1]:
        notes.append(
            f"Measured reflectors are up to {thickest:.2g} km apart. Between them the mean velocity is "
            "constrained, but its change with depth may be some percent out."
        )
    if lost:
        names = ", ".join(map(str, lost))
        notes.append(
            "These picked reflectors lie outside the model or on no coherent event, and were not used: "
            f"{names}."
        )
    return notes


@single_threaded_blas()
def analyze_planewave(
    line: xr.DataArray,
    start: xr.Dataset | xr.DataArray,
    *,
    water_depth: float | None = None,
    picks: xr.DataArray | str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    iterations: int = 10,
    update: str = "coupled",
    smoothing: float = 1.0,
    water_velocity: float | None = None,
    memory: float | None = None,
) -> xr.Dataset:
    """Build a depth velocity model and image by plane-wave tomography, with defaults taken from the data.

    Parameters
    ----------
    line
        A conditioned line.
    start
        The result of ``analyze_rms``, whose trend is used; or a model in km/s on ``(x, z)``, or an earlier
        depth result, whose detail is kept unless the data speak against it.
    water_depth, water_velocity
        As in `analyze_rms`, in km and km/s. By default they are the start's. The water's velocity is held.
    picks
        A CSV file for :func:`read_picks`, or depths on ``(reflector, x)``, picked in the image of the start.
    checkpoint, iterations, update, smoothing
        See :func:`plane_wave_tomography`. The printed update takes steps of 0.7.
    memory
        A bound in GB on what it takes beside the line and the start. One that is too low is refused.

    Returns
    -------
    ``depth_velocity``, ``depth_image``, ``depth_confidence`` and ``ray_coverage`` on ``(x, z)``;
    ``migration_velocity``, ``interval_velocity``, ``image`` and ``confidence`` on ``(midpoint, time)``, by
    vertical stretch, and the unmigrated ``stack``; ``reflectors``; ``misfit`` by iteration; and
    ``gathers_before`` and ``gathers_after``.
    """
    line = checked_line(line)
    first = Start.of(start, line, water_depth, water_velocity)
    rough, top, given = first.model, first.top, first.given
    if picks is not None:
        picks = picks if isinstance(picks, xr.DataArray) else read_picks(picks)
        picks = top.surface.picks_below(picks) if top.surface else picks
    spectra = shot_spectra(line, rough, memory=memory)
    model = _working_model(first, spectra)
    traces = Traces.of(line)
    iterations = _checks.count(iterations, "iterations", 0, 200)
    waves = MOST_WAVES if picks is None else len(ANGLES) * picks.sizes.get("reflector", 1)
    need = _working_bytes(spectra, model, traces.gathers, waves, iterations)
    require_spare(need, _checks.memory_bytes(memory), "--method planewave")
    knots = default_knots(spectra, model)
    history = plane_wave_tomography(
        spectra,
        model,
        water_depth=top.curve,
        picks=picks,
        iterations=iterations,
        update=update,
        step=0.7 if update == "printed" else 1.0,
        smoothing=smoothing,
        prior=model,
        checkpoint=checkpoint,
    )
    state = history.isel(iteration=history.attrs["best"], drop=True)
    coverage, confidence = _constraint(state, model, top, knots, PICK_ERROR / spectra.centre, smoothing)
    confidence = np.minimum(confidence, first.most_confidence(model["x"].values, model["z"].values))
    confidence *= history["measured"].values[history.attrs["best"]] >= FEWEST_GATHERS
    image = plane_wave_migration(spectra, state["velocity"], angles=surface_angles(spectra, model), refine=2)[
        "image"
    ]
    image, rotation = _zero_phased(image, state["reflectors"].where(state["weight"].sum("angle") > 0))

    def at(values: np.ndarray, name: str) -> xr.DataArray:
        columns = columns_at(model.copy(data=values), image["x"].values)
        return field(columns.astype(np.float32), name, {"x": image["x"].values, "z": model["z"].values})

    result = sections_in_time(traces, state["velocity"], image=image, confidence=model.copy(data=confidence))
    picked = state["reflectors"].notnull().any("x")
    shown = state[["reflectors", "peak"]].assign(used=state["weight"].sum("angle") > 0)
    shown = (shown.isel(reflector=picked) if picked.any() else shown).rename(x="station")
    result = result.assign(
        depth_velocity=at(state["velocity"].values, "depth_velocity"),
        depth_image=image.rename("depth_image"),
        depth_confidence=at(confidence, "depth_confidence"),
        ray_coverage=at(coverage, "ray_coverage"),
        start_velocity=at(model.values, "velocity"),
        reflectors=shown["reflectors"],
        reflector_semblance=shown["peak"],
        reflector_used=shown["used"].astype(np.int8),
        misfit=history["misfit"].assign_attrs(units="km"),
        measured_gathers=history["measured"],
        gathers_before=history["gathers"].isel(iteration=0, drop=True),
        gathers_after=state["gathers"],
    )
    used = shown["reflector"].values[shown["used"].any("station").values]
    lost = (
        []
        if picks is None or "reflector" not in picks.dims
        else [n for n in picks["reflector"].values if n not in used]
    )
    result.attrs = {
        "method": "planewave",
        "warnings": _warnings(history, result["depth_confidence"], lost, float(top.floor.mean())),
        "update": update,
        "iterations": iterations,
        "best_iteration": history.attrs["best"],
        "stopped": history.attrs["stopped"],
        "smoothing": smoothing,
        "knots": list(knots),
        "migration_band": [float(spectra.frequency[0]), float(spectra.frequency[-1])],
        "phase_rotation": rotation,
        "station_spacing": spectra.spacing,
        "start": "given model" if given else "rms analysis",
        "picking": "automatic" if picks is None else "given",
    }
    return top.recorded(result)

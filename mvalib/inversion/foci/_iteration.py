"""Interval velocities of one gather: image, find the foci, rebuild the velocity, and image again."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ... import _checks
from ..._errors import InputError
from ..._execution import thread_map
from ...imaging.snell._cable import ResampledCable
from ...imaging.snell._coordinates import velocity_in_tau
from ...imaging.snell._phase_shift import reference_ray
from ...imaging.snell._spectrum import METHODS, Imager
from ...imaging.snell._wavefield import checked_gather
from ._detection import Foci, locate, table
from ._layers import Layers, implied_curves
from ._reflections import SIGNIFICANT, Reflection, group
from ._stripping import STEEPEST, Reading, plausible_sequence, split_multiples, strip
from ._traces import Traces, coherent_band, prepare

LIMITS = (0.3, 8.0)
START = 2.0
LADDER = 1.5
# Slope windows, as fractions of p0: narrow while the velocity is unknown, then wide to sharpen the foci.
NARROW, WIDE = 0.3, 0.5
CANDIDATES = 40
MOST_CELLS = 250


def ray_parameter_ladder(traces: Traces, limits: tuple[float, float]) -> np.ndarray:
    """Ray parameters in steps of ``LADDER`` that span every slope this cable can record and resolve.

    The smallest is the slope that gains half a period over the cable. The largest is that of the earliest
    tangent point that is worth reading: 45 degrees in the slowest velocity that fits in the record.
    """
    near, far = 2 * traces.cable.near, 2 * traces.cable.far
    smallest = max(traces.period / (far - near), 0.02)
    largest = min(0.7 / limits[0], traces.time[-1] / far, 0.7 / 1.4 if far > 0.5 else np.inf)
    count = int(np.log(max(largest / smallest, 1)) / np.log(LADDER)) + 1
    return largest / LADDER ** np.arange(min(count, 10))[::-1]


def _foci(traces: Traces, p0: float, model: Layers, method: str, window: float, on_cable: bool) -> Foci:
    """Image one spectrum, only as deep as its reference ray stays on the cable, and list its maxima."""
    # The grid holds the window to two deviations at the highest frequency.
    far, dt = traces.cable.far, traces.dt
    cable = ResampledCable(
        traces.cable, np.clip(1 / (8 * traces.highest * window * p0), far / MOST_CELLS, far / 24)
    )
    tau = dt * np.arange(max(int(traces.time[-1] / dt) + 1, 4))
    velocity = velocity_in_tau(model.velocity, model.base, p0, tau)
    # Where the reference wave could not enter, carry on with the velocity above: the model may be wrong.
    blocked = np.flatnonzero(p0 * velocity >= STEEPEST)
    if blocked.size:
        velocity[blocked[0] :] = velocity[blocked[0] - 1] if blocked[0] else 0.6 / p0
    depth = max(np.searchsorted(reference_ray(p0, velocity, dt), 1.3 * far), tau.size // 8, 4)
    imager = Imager(method, window * p0, highest=traces.highest)
    image = imager(traces.analytic.real, traces.time, cable, p0, velocity[:depth])
    rows = slice(cable.size // 4 - 2, cable.first + cable.cells + cable.size // 8)
    foci = locate(
        image[rows],
        cable.origin + rows.start * cable.dh,
        (cable.dh, dt),
        p0,
        velocity[:depth],
        paraxial=method == "fifteen_degree",
        floor=0.05,
        most=CANDIDATES,
    )
    recorded = (foci.h > max(cable.near, 1e-6)) & (foci.h < cable.far) & (foci.intercept > 0)
    if on_cable:
        recorded &= (foci.half_offset > cable.near) & (foci.half_offset < cable.far)
    return foci[recorded & (np.abs(foci.p / p0 - 1) < 0.35)]


def _reflections(traces: Traces, foci: Foci, model: Layers, limits: tuple[float, float]) -> list[Reflection]:
    curves = implied_curves(foci, model, traces.offset)
    real = (curves.velocity > limits[0]) & (curves.velocity < limits[1]) & (curves.t0 > 0)
    real &= foci.p * curves.velocity < STEEPEST
    return group(foci[real], curves[real], traces)


def confidence(uncertainty: np.ndarray, significance: np.ndarray) -> np.ndarray:
    """One half at 4 % uncertainty and 0.3 at 6 %, and less again for a reflection that is barely significant."""
    return np.clip(0.2 + (significance - SIGNIFICANT) / 10, 0, 1) / (1 + (uncertainty / 0.04) ** 2)


def _dataset(model: Layers, readings: list[Reading], slopes: np.ndarray) -> xr.Dataset:
    spread, noise = np.array([r.spread for r in readings]), np.array([r.noise for r in readings])
    uncertainty = np.maximum(spread, noise)
    significance = np.array([r.reflection.significance for r in readings])
    columns = {
        "time": (model.base, "s"),
        "depth": (np.cumsum(model.velocity * model.duration / 2), "km"),
        "interval_velocity": (model.velocity, "km/s"),
        "rms_velocity": (model.rms_velocity, "km/s"),
        "spread": (spread * model.velocity, "km/s"),
        "uncertainty": (uncertainty * model.velocity, "km/s"),
        "significance": (significance, "1"),
        # A layer is no surer than the reflection at its top.
        "confidence": (
            confidence(uncertainty, np.minimum(significance, np.append(np.inf, significance[:-1]))),
            "1",
        ),
    }
    result = table(columns, "layer").assign_coords(ray_parameter=("ray_parameter", slopes, {"units": "s/km"}))
    cells = np.full((3, slopes.size, len(readings)), np.nan)
    for n, reading in enumerate(readings):
        foci = reading.reflection.foci
        cells[:, np.searchsorted(slopes, foci.p0), n] = reading.estimates, foci.half_offset, foci.tau
    for name, values, units in zip(
        ("estimate", "half_offset", "tau"), cells, ("km/s", "km", "s"), strict=True
    ):
        result[name] = (("ray_parameter", "layer"), values, {"units": units})
    return result


def checked_limits(vmin: Any, vmax: Any) -> tuple[float, float]:
    low = LIMITS[0] if vmin is None else float(_checks.velocities(vmin, "vmin", ndim=0))
    high = LIMITS[1] if vmax is None else float(_checks.velocities(vmax, "vmax", ndim=0))
    if low >= high:
        raise InputError(f"vmin ({low:g} km/s) must be less than vmax ({high:g} km/s)")
    return low, high


def checked_slopes(ray_parameters: ArrayLike, vmin: float) -> np.ndarray:
    slopes = np.unique(_checks.finite(ray_parameters, "ray_parameters"))
    if slopes.size > 32 or slopes[0] < 1e-3:
        raise InputError(
            "give at most 32 ray_parameters, each at least 0.001 s/km: a vertical wave reads no velocity"
        )
    if slopes[-1] * vmin >= 1:
        raise InputError(
            f"a wave with ray parameter {slopes[-1]:g} s/km cannot enter even {vmin:g} km/s (p0 v >= 1); "
            "ray_parameters are in s/km, and 0.05 to 0.4 is usual"
        )
    return slopes


def focus_layers(
    gather: xr.DataArray,
    *,
    ray_parameters: ArrayLike | None = None,
    start: float = START,
    passes: int = 4,
    method: str = "phase_shift",
    vmin: float | None = None,
    vmax: float | None = None,
) -> xr.Dataset:
    """Flat layers from the foci of a CMP gather, with no picks and no prior velocity.

    The first pass images at a constant velocity through a narrow slope window. Each later one images with
    the layers found so far through a wide window, and detects afresh. A focus counts only if the recorded
    traces are coherent along the curve that it implies.

    Parameters
    ----------
    ray_parameters
        Reference ray parameters in s/km. By default they are chosen from the cable and the band.
    start
        The constant velocity of the first pass, in km/s.
    passes
        The most passes. Fewer are made once the velocities stop changing.
    method
        The imaging method, as in `mvalib.imaging.snell.snell_spectrum`.
    vmin, vmax
        Bounds on interval velocity in km/s, by default 0.3 and 8.

    Returns
    -------
    On ``layer``, which is empty if nothing was found: vertical two-way ``time`` and ``depth`` of the base,
    ``interval_velocity``, ``rms_velocity``, ``spread`` (weighted standard deviation over the ray parameters),
    ``uncertainty`` (the spread, or the error expected from noise if that is larger), ``significance`` and
    ``confidence`` (0 to 1). On ``(ray_parameter, layer)``: each wave's own ``estimate`` and its focus
    ``half_offset`` and ``tau``, NaN where it has none. ``attrs["warnings"]`` lists what was not usable, and
    ``attrs["multiples"]`` the times of the surface multiples that were set aside.
    """
    gather, cable, _ = checked_gather(gather)
    limits, method = checked_limits(vmin, vmax), _checks.choice(method, "method", METHODS)
    start, passes = float(_checks.velocities(start, "start", ndim=0)), _checks.count(passes, "passes", 1, 20)
    slopes = np.empty(0) if ray_parameters is None else checked_slopes(ray_parameters, limits[0])
    traces = prepare(gather, cable)
    model, readings, multiples = Layers(np.empty(0), np.empty(0)), list[Reading](), list[Reflection]()
    if traces is not None and ray_parameters is None:
        slopes = ray_parameter_ladder(traces, limits)
    done, matched = 0, False
    while traces is not None and done < passes:
        trial = model.lagged(traces.period) if readings else Layers(np.array([start]), np.ones(1))
        options = (trial, method, WIDE if done else NARROW, ray_parameters is not None)
        foci = Foci.join(thread_map(lambda p0, a=traces, b=options: _foci(a, p0, *b), slopes))  # type: ignore[misc]
        primaries, multiples = split_multiples(_reflections(traces, foci, trial, limits), traces.period)
        previous, (model, readings) = (
            model,
            strip(plausible_sequence(primaries, limits, traces.period), limits),
        )
        if readings and not matched:
            matched, curves = True, [reading.reflection.curve for reading in readings]
            traces = prepare(gather, cable, coherent_band(traces, curves))
        done += 1
        same = previous.velocity.size == model.velocity.size
        if done > 1 and same and np.allclose(previous.velocity, model.velocity, rtol=0.002):
            break
    result = _dataset(model, readings, slopes)
    warnings = _warnings(result, chosen=ray_parameters is not None)
    return result.assign_attrs(passes=done, warnings=warnings, multiples=[event.t0 for event in multiples])


def _warnings(result: xr.Dataset, chosen: bool) -> list[str]:
    reason = "p0 v reaches 1, or the tangent point is beyond the cable"
    if result.sizes["layer"] == 0:
        cause = (
            f"Either there is no coherent reflection, or {reason}."
            if chosen
            else "No reflection is coherent enough."
        )
        return [f"No focus was found, so no velocity was measured. {cause}"]
    warnings = []
    for p0, found in zip(result["ray_parameter"].values, result["estimate"].notnull().values, strict=True):
        if chosen and not found[-1]:
            below = f" below {result['time'].values[found][-1]:.2f} s" if found.any() else ""
            warnings.append(f"The ray parameter {p0:g} s/km has no usable focus{below}: {reason}.")
    return warnings

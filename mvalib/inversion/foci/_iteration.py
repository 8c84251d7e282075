"""Interval velocities of one gather: image, find the foci, rebuild the velocity, and image again."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ... import _checks
from ..._errors import InputError
from ...imaging.snell._spectrum import METHODS
from ...imaging.snell._wavefield import checked_gather
from ._detection import table
from ._pass import Outcome, Settings, run_pass
from ._rivals import explained_share, is_flattened
from ._traces import Traces, coherent_band, prepare

LIMITS = (0.3, 8.0)
START = 2.0
LADDER = 1.5
FLATTENED = (
    "The events are flat. Either moveout has already been applied, or the offsets are wrong (feet need "
    "--units ft). No velocity was measured."
)


def _ladder(traces: Traces, slowest: float) -> np.ndarray:
    """Ray parameters in steps of ``LADDER`` that span the slopes this cable can record and resolve.

    The smallest gains 0.4 of a period over the cable. The largest leaves at 45 degrees in water, or on a
    short engineering spread in the slowest velocity allowed, and must reach the far offset in the record.
    """
    near, far = 2 * traces.cable.near, 2 * traces.cable.far
    smallest = max(0.4 * traces.period / (far - near), 0.025)
    largest = min(0.7 / (max(slowest, 1.4) if far > 0.5 else slowest), traces.time[-1] / far)
    count = int(np.log(max(largest / smallest, 1)) / np.log(LADDER)) + 1
    return largest / LADDER ** np.arange(min(count, 10))[::-1]


def _confidence(outcome: Outcome, uncertainty: np.ndarray) -> np.ndarray:
    """The product of three tests, each from 0 to 1.

    Precision is 0.5 at 4 % uncertainty and 0.3 at 6 %. The reflections at the top and the base must both be
    well beyond chance. Other events nearby must not call for another velocity.
    """
    significance = np.array([np.inf, *(reading.reflection.significance for reading in outcome.readings)])
    # The more events pass the test, the less likely that any one of them passed by chance.
    significance += np.log(max(len(outcome.events), 1))
    real = np.interp(np.minimum(significance[1:], significance[:-1]), [15, 20, 28], [0.05, 0.3, 1])
    share = np.append(1.0, explained_share(outcome.model, outcome.events, outcome.multiples))
    alone = np.interp(np.minimum(share[1:], share[:-1] + 0.15), [0.3, 0.75], [0, 1])
    return real * alone / (1 + (uncertainty / 0.04) ** 2)


def _dataset(outcome: Outcome, slopes: np.ndarray) -> xr.Dataset:
    model, readings = outcome.model, outcome.readings
    spread = np.array([reading.spread for reading in readings])
    uncertainty = np.maximum(spread, [reading.noise for reading in readings])
    columns = {
        "time": (model.base, "s"),
        "depth": (np.cumsum(model.velocity * model.duration / 2), "km"),
        "interval_velocity": (model.velocity, "km/s"),
        "rms_velocity": (model.rms_velocity, "km/s"),
        "spread": (spread * model.velocity, "km/s"),
        "uncertainty": (uncertainty * model.velocity, "km/s"),
        "significance": (np.array([reading.reflection.significance for reading in readings]), "1"),
        "confidence": (_confidence(outcome, uncertainty), "1"),
    }
    result = table(columns, "layer").assign_coords(ray_parameter=("ray_parameter", slopes, {"units": "s/km"}))
    cells = np.full((3, slopes.size, len(readings)), np.nan)
    for n, reading in enumerate(readings):
        foci = reading.reflection.foci
        cells[:, np.searchsorted(slopes, foci.p0), n] = reading.estimates, foci.half_offset, foci.tau
    for values, (name, units) in zip(
        cells, {"estimate": "km/s", "half_offset": "km", "tau": "s"}.items(), strict=True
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
    window: float | None = None,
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
    window
        The slope window after the first pass, as a fraction of each ray parameter; by default about a half.
        A narrow one is noisier, but tells the ray parameters' estimates apart better.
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
    window = None if window is None else _checks.number(window, "window", 0.02, 2.0)
    traces = prepare(gather, cable)
    if traces is not None and ray_parameters is None:
        slopes = _ladder(traces, limits[0])
    settings = Settings(slopes, limits, method, start, window, on_cable=ray_parameters is not None)
    outcome, done, matched, flattened = Outcome(), 0, False, False
    while traces is not None and done < passes:
        before = outcome
        outcome = run_pass(traces, settings, before, first=done == 0)
        done += 1
        if done == 1 and is_flattened(traces, outcome.events, limits[1]):
            outcome, flattened = Outcome(), True
            break
        old, new = before.model.velocity, outcome.model.velocity
        settled = new.size == 0 or (outcome.trial is not None and outcome.trial.base.size == new.size)
        if done > 1 and settled and old.size == new.size and np.allclose(old, new, rtol=0.002):
            break
        if outcome.readings and not matched and done < passes:
            band = coherent_band(traces, [reading.reflection.curve for reading in outcome.readings])
            traces, matched = prepare(gather, cable, band), True
    result = _dataset(outcome, slopes)
    warnings = [FLATTENED] if flattened else _warnings(result, chosen=settings.on_cable)
    multiples = [round(event.t0, 3) for event in outcome.multiples]
    return result.assign_attrs(passes=done, warnings=warnings, multiples=multiples)


def _warnings(result: xr.Dataset, chosen: bool) -> list[str]:
    reason = "p0 v reaches 1, or the tangent point is beyond the cable"
    if result.sizes["layer"] == 0:
        cause = "there is no coherent reflection" + (f", {reason}" if chosen else " on this cable")
        return [f"No focus was found, so no velocity was measured: {cause}."]
    warnings = []
    for p0, found in zip(result["ray_parameter"].values, result["estimate"].notnull().values, strict=True):
        if chosen and not found[-1]:
            below = f" below {result['time'].values[found][-1]:.2f} s" if found.any() else ""
            warnings.append(f"The ray parameter {p0:g} s/km has no usable focus{below}: {reason}.")
    return warnings

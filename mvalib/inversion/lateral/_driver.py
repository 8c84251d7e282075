"""From waveforms and a one-dimensional result to velocity in depth, with no picks."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ... import _checks
from ..._axes import dataset, field
from ..._blas import single_threaded_blas
from ..._errors import InputError
from ..._line import checked_line
from ...imaging._arguments import require_spare
from ...imaging._gathers import sort_gathers
from ...imaging._stacks import moveout_stack
from ...io import midpoint_bins
from ...rays import SplineField
from ...spectra._migrated import Images
from .._depth import time_to_depth
from .._start import Start
from ..core._depth_earth import DepthEarth
from ..core._depth_errors import depth_confidence, depth_errors
from ..core._depth_map import DepthMap, resample
from ..layered._doubts import inherited_confidence, lasting_warnings
from ..rms._driver import analyze_rms
from . import _imaging
from ._events import strong_events
from ._fans import WeatheredEarth
from ._fixed_grid import maximize_lateral_energy
from ._frame import Frame
from ._relinearized import State, relinearize
from ._residuals import Recording

_log = logging.getLogger("mvalib")

_ITERATIONS = {"relinearized": 12, "linear": 20}
_SECTIONS = ("migration_velocity", "interval_velocity", "image", "confidence")
_FEWEST_MIDPOINTS = 8
_SHOWN_GATHERS = 6
# Arrays of the size of a section that are alive at the most, and of those, while the scan is made again.
_PEAK_SECTIONS, _SCAN_SECTIONS = 36, 10
_EVENT_BYTES = 4e4  # for its rays and its row of the operator
_SAMPLED = 3  # neighbouring events repeat each other, so one in this many tells the model's errors


def _checked_start(
    line: xr.DataArray, start: xr.Dataset | None, water_depth: Any, water_velocity: float | None
) -> xr.Dataset:
    refusal = InputError(
        f"velocity that varies along the line needs at least {_FEWEST_MIDPOINTS} midpoint gathers, but this "
        f"is a single gather or a few shots; use --method rms"
    )
    centres = midpoint_bins(line)[0]
    if centres.size < _FEWEST_MIDPOINTS:
        raise refusal
    if start is None:
        start = analyze_rms(line, water_depth=water_depth, water_velocity=water_velocity)
    needed = (*_SECTIONS, "focusing_velocity", "mute_velocity", "slowness")
    if not isinstance(start, xr.Dataset) or any(name not in start for name in needed):
        raise InputError("start must be the Dataset that analyze_rms returned for this line")
    if start.sizes["midpoint"] < _FEWEST_MIDPOINTS:
        raise refusal
    for dim, own in (("midpoint", centres), ("time", line["time"].values)):
        if start.sizes[dim] != own.size or not np.allclose(start[dim], own, rtol=0, atol=1e-5):
            raise InputError(f"start has another {dim} axis than the line; run analyze_rms on this same line")
    start = start.transpose("midpoint", "time", ...)
    _checks.velocities(start["interval_velocity"].values, "the start's interval_velocity")
    for name in "image", "confidence":
        _checks.finite(start[name].values, f"the start's {name}")
    return start


def _linear(
    images: Images, start: xr.Dataset, frame: Frame, iterations: int
) -> tuple[DepthEarth, DepthMap, np.ndarray]:
    """Appendix E, from the start's mean v(z): the earth, its map to depth, and ln(w / w_start)."""
    time, step = start["time"].values, min(frame.length / 3, 2 * frame.aperture)
    z = np.arange(0, frame.z[-1] + step, step / 4)
    profile = field(1 / frame.earth(frame.x[:, None], z).mean(axis=0), "velocity", {"z": z})
    found = maximize_lateral_energy(
        _imaging.energy_panel(images, frame.period, step),
        profile,
        half_offsets=images.gathers.offsets / 2,
        image=start["image"][:: images.stride],
        iterations=iterations,
        data_spacing=(step, 2 * frame.period),
        model_spacing=(step, 0.7 * step),
        smoothing=frame.length,
        stretch=start.attrs.get("stretch", 1.5),
        water_depth=float(frame.earth.top.floor.min()),
    )
    velocity = found["depth_velocity"]
    # The layered start is sampled more finely than the change, which keeps the sea floor sharp.
    ratio = velocity / np.interp(velocity["z"], z, profile)
    nodes = {"x": frame.earth.knots()[0][1:-1], "z": frame.earth.knots()[1][1:-1]}
    axes = (velocity["x"].values, velocity["z"].values)
    slowness = frame.earth.slowness(frame.x[:, None], nodes["z"]).mean(axis=0)
    slowness = slowness / resample(ratio.values, axes, nodes["x"][:, None], nodes["z"])
    earth = replace(frame.earth, slowness=SplineField.fit(field(slowness, "slowness", nodes)))
    axes = (found["midpoint"].values, found["time"].values)
    depth_map = DepthMap(*axes, found["map_x"].values, found["map_z"].values, found["folded"].values)
    w = 1 / resample(found["migration_velocity"].values, axes, frame.x[:, None], time)
    return earth, depth_map, np.log(w * _imaging.focusing_velocity(start, frame.x[:, None], time))


def _diagnostics(recording: Recording, states: list[State]) -> xr.Dataset:
    """The events before and after, and the gathers of those that were flattened most."""
    first, last = states[0], states[-1]
    used = np.flatnonzero(last.trust > 0)
    event, stage = {"event": np.arange(used.size)}, {"stage": np.arange(2)}
    residual = [np.where(s.trust > 0, s.residuals.slowness, np.nan)[used] for s in (first, last)]
    share = last.trust / last.trust.sum()
    width = np.minimum(*((s.residuals.fold > 0).sum(axis=1) for s in (first, last)))
    gain = np.where(
        share > 0, share * width**2 * (last.residuals.flatness - first.residuals.flatness), -np.inf
    )
    place = last.fans.x[gain.argmax()]
    nearby = used[(np.abs(last.fans.x[used] - place) < 1.5 * recording.aperture) & (last.trust[used] > 0.3)]
    shown: list[int] = []
    for n in np.r_[gain.argmax(), nearby[np.argsort(-last.trust[nearby], kind="stable")]]:
        if all(
            abs(last.fans.time[n, 0] - last.fans.time[other, 0]) > 2 * recording.period for other in shown
        ):
            shown.append(n)
    chosen = np.array(sorted(shown[:_SHOWN_GATHERS], key=lambda n: last.fans.z[n]))
    (before, lag), (after, _) = (recording.gathers(s.fans, chosen) for s in (first, last))
    axes = stage | {"gather_depth": last.fans.z[chosen], "ray": np.arange(before.shape[1]), "lag": lag}
    gathers = field(np.array([before, after], np.float32), "event_gathers", axes).assign_attrs(x=float(place))
    gathers["lag"].attrs["units"], gathers["gather_depth"].attrs["units"] = "s", "km"
    return dataset(
        field(last.fans.x[used], "event_x", event, "km"),
        field(last.fans.z[used], "event_z", event, "km"),
        field(last.fans.dip[used], "event_dip", event, "degree"),
        field(last.trust[used], "event_weight", event),
        field(residual, "event_residual", stage | event),
        field([s.flatness(last) for s in states], "mean_semblance", {"iteration": np.arange(len(states))}),
        gathers,
    )


def _unchanged(start: xr.Dataset, frame: Frame) -> xr.Dataset:
    """The one-dimensional result, stretched to depth."""
    result = start[[name for name in (*_SECTIONS, "stack") if name in start]]
    for name, old in (("velocity", "interval_velocity"), ("image", "image"), ("confidence", "confidence")):
        result[f"depth_{name}"] = time_to_depth(start[old], start["interval_velocity"], frame.z).astype(
            np.float32
        )
    warning = (
        "Too few reflections are coherent along the line to tell how velocity varies laterally. This is the "
        "one-dimensional result, stretched to depth."
    )
    return result.assign_attrs(warnings=[warning])


def _result(
    images: Images,
    line: xr.DataArray,
    start: xr.Dataset,
    frame: Frame,
    state: State,
    linear: tuple[DepthMap, np.ndarray] | None,
) -> xr.Dataset:
    """The sections. The ``linear`` update brings its own map and change of slowness."""
    time, earth = start["time"].values, state.earth
    in_time, in_depth = {"midpoint": frame.x, "time": time}, {"x": frame.x, "z": frame.z}
    _log.info("Migrating with the new velocities")
    count = int(np.clip(6 * np.ptp(frame.x) / frame.length, 4, 1000))
    nodes = np.linspace(frame.x[0], frame.x[-1], count), np.linspace(0, time[-1], 80)
    depth_map, change = linear or (
        DepthMap.of_image_rays(earth, *nodes, frame.period),
        _imaging.slowness_change(state, start, frame),
    )
    values, change = _imaging.best_image(images, start, frame, change)
    image = field(values, "image", in_time)
    place = depth_map.dataset(frame.x, time)
    x, z = place["map_x"].values, place["map_z"].values

    # Confidence is smooth, and so is found at the map's few columns. Where that folds, it has no one place.
    y = depth_map.y
    system = state.system(_SAMPLED)
    system = replace(system, matrix=system.matrix[:, : earth.coefficients.size])
    sure = depth_confidence(depth_errors(earth, system, frame.prior(), y, frame.z))
    sure = resample(
        np.minimum(sure, inherited_confidence(start, y, frame.z)), (y, frame.z), *depth_map.at(y, time)
    )
    confidence = field(sure, "confidence", {"midpoint": y, "time": time})
    confidence = confidence.where(~depth_map.dataset(y, time)["folded"], sure / 4)
    below = depth_map.to_depth(confidence, y, frame.z).clip(0, 1)
    focusing = _imaging.focusing_velocity(start, frame.x[:, None], time) * np.exp(-change)
    parts = (
        field(start["migration_velocity"].values * np.exp(-change), "migration_velocity", in_time),
        field(1 / earth(x, z), "interval_velocity", in_time),
        image,
        moveout_stack(
            sort_gathers(line),
            line.values,
            field(focusing, "velocity", in_time),
            start.attrs.get("stretch", 1.5),
            line.attrs,
        ),
        field(resample(confidence.values, (y, time), frame.x[:, None], time), "confidence", in_time),
        field(1 / earth(frame.x[:, None], frame.z), "depth_velocity", in_depth),
        field(depth_map.to_depth(image, frame.x, frame.z), "depth_image", in_depth),
        field(resample(below, (y, frame.z), frame.x[:, None], frame.z), "depth_confidence", in_depth),
        field(1 / frame.earth(frame.x[:, None], frame.z), "start_velocity", in_depth, "km/s"),
        place["map_x"],
        place["map_z"],
    )
    result = place.assign({part.name: part.astype(np.float32) for part in parts})
    if isinstance(earth, WeatheredEarth):
        statics = np.interp(frame.x, earth.knots()[0], earth.statics)
        result["long_statics"] = field(statics, "long_statics", {"midpoint": frame.x}, "s")
    old, new = (np.square(section.values, dtype=float).sum() for section in (start["image"], image))
    return result.assign_attrs(energy_ratio=float(new / old))


@single_threaded_blas()
def analyze_fowler(
    line: xr.DataArray,
    start: xr.Dataset | None = None,
    *,
    water_depth: float | None = None,
    update: str = "relinearized",
    iterations: int | None = None,
    smoothing: float = 1.0,
    memory: float | None = None,
    water_velocity: float | None = None,
) -> xr.Dataset:
    """Velocity in depth that varies along the line, from migration slownesses (Fowler 1985, 1987, 1988).

    The strong reflections and their dips are found in the start's migrated image, and the model is changed
    until it explains the slowness at which each of them focuses. Nothing is picked.

    Parameters
    ----------
    line
        Prestack traces, as from `mvalib.io.condition`.
    start
        The result of `analyze_rms` for this line. It is computed if it is not given.
    water_depth, water_velocity
        As in `analyze_rms`, in km and km/s. By default they are the start's.
    update
        ``"relinearized"`` traces bent rays and measures the residual slowness again in each new model.
        ``"linear"`` is the papers' ascent of migrated energy (`maximize_lateral_energy`), which is less
        accurate.
    iterations
        The most updates; by default 12, or 20 linear steps.
    smoothing
        From 0.25 to 4. Multiplies the smallest scale of the model, which is a Fresnel zone by default.
    memory
        A bound in GB on what it takes beside the line and the start. One that is too low is refused.

    Returns
    -------
    On ``(midpoint, time)``: ``migration_velocity``, ``interval_velocity``, ``image``, ``stack``,
    ``confidence``, and the map to depth ``map_x``, ``map_z`` and ``folded``. On ``(x, z)``:
    ``depth_velocity``, ``depth_image``, ``depth_confidence`` and ``start_velocity``. The ``event_`` variables
    describe the reflections that were used. If there are too few, the start is returned in depth.
    ``attrs["warnings"]`` lists what to know.
    """
    line = checked_line(line)
    update = _checks.choice(update, "update", tuple(_ITERATIONS))
    steps = _ITERATIONS[update] if iterations is None else _checks.count(iterations, "iterations", 1, 1000)
    smoothing = _checks.number(smoothing, "smoothing", 0.25, 4)
    start = _checked_start(line, start, water_depth, water_velocity)
    first = Start.of(start, line, water_depth, water_velocity)
    frame = Frame.around(first, float(np.abs(line["offset"]).max()), smoothing)
    room, section = _checks.memory_bytes(memory), 4.0 * frame.x.size * max(frame.z.size, start.sizes["time"])
    images = _imaging.start_images(line, start, frame.period, room, _SCAN_SECTIONS * section)
    image = start["image"][:: images.stride]
    slowness = 1 / _imaging.focusing_velocity(start, image["midpoint"].values[:, None], start["time"].values)
    events = strong_events(image, slowness, frame.period, frame.aperture)
    require_spare(_PEAK_SECTIONS * section + _EVENT_BYTES * events.time.size, room, "--method fowler")
    recording = Recording(line, frame.period, frame.aperture)
    result, linear = None, None
    if events.time.size and start["confidence"].max() > 0:
        _log.info("Following %d pieces of reflection", events.time.size)
        if update == "linear":
            earth, depth_map, change = _linear(images, start, frame, steps)
            states = [State.measured(recording, model, events) for model in (frame.earth, earth)]
            linear = depth_map, change
        else:
            states = relinearize(recording, *frame.unknowns(line), events, steps)
        if states[-1].flatness(states[-1]) < states[0].flatness(states[-1]):
            states, linear = states[:1], None
        if states[-1].usable:
            result = _result(images, line, start, frame, states[-1], linear)
            result = result.assign(_diagnostics(recording, states))
            if not result["mean_semblance"][-1] > result["mean_semblance"][0]:
                result.attrs["warnings"].append(
                    "No update flattened the gathers, so the model is the smoothed one-dimensional one."
                )
    if result is None:
        result = _unchanged(start, frame)
    own = {"update": update, "iterations": steps, "smoothing": smoothing}
    # What the start doubted is measured afresh here, unless the start is all that there is.
    inherited = lasting_warnings(start) if "event_x" in result else start.attrs.get("warnings", ())
    warnings = [*inherited, *result.attrs["warnings"]]
    result.attrs = {**start.attrs, **result.attrs, **own, "smallest_scale": frame.length}
    result.attrs.pop("doubts", None)
    return first.top.recorded(result).assign_attrs(method="fowler", warnings=warnings)

"""From a conditioned line to interval velocities and an image, with no picking."""

import logging
from dataclasses import asdict

import numpy as np
import xarray as xr

from ..._axes import field
from ..._errors import InputError
from ..._line import checked_line
from ...imaging._gathers import Gathers, Reader, inverse_reach, mute_weight, sort_gathers
from ...imaging._sampling import even_slowness, measure_band
from ...io._checkpoints import Checkpoints
from ...operators._rms import layer_durations, rms_slowness
from .._depth import WATER_VELOCITY
from .._panel import Panel
from .._pooling import usable_gathers
from ._evidence import significance
from ._fit import Moveout, SmoothModel
from ._images import Images, require_room
from ._judgement import judge
from ._likelihood import dip_panel, scan_panel, survey_panel
from ._options import SLOWEST_WATER, Options
from ._sea_floor import SeaFloor, find_sea_floor
from ._stations import Stations
from ._survey import MOST_SLOWNESSES, Survey, survey

_log = logging.getLogger("mvalib")

_SURVEY_BLURS = (0.3, 0.15, 0.07, 0.03, 0.0)
_SCAN_BLURS = (0.08, 0.04, 0.015, 0.0, 0.0)


def _best_trend(model: SmoothModel, panel: Panel) -> np.ndarray:
    """The start with most energy among those that grow evenly with depth, the same at every station."""
    mean = Panel(panel.energy.mean(axis=0, keepdims=True), panel.slowness).smoothed(0.02)
    ends = model.lowest.min(), model.highest.max()
    tops, rates = np.linspace(*ends, 40), np.linspace(0, 1.5, 16) / max(np.ptp(model.nodes), 1.0)
    trends = np.clip(tops[:, None, None] + rates[:, None] * (model.nodes - model.nodes[0]), *ends)
    trends = trends.reshape(-1, model.nodes.size)
    totals = [mean.read(slowness)[0].sum() for slowness in model.rms(trends)]
    return np.tile(trends[np.argmax(totals)], (len(panel.energy), 1))


def _smooth_model(stations: Stations, sea: SeaFloor | None, options: Options) -> SmoothModel:
    """The model's water layer is the user's, or a level sea floor that was found in the data."""
    water = 2 * (options.water_depth or 0) / WATER_VELOCITY, WATER_VELOCITY
    if sea and options.water_depth is None and np.ptp(sea.time) < 2 * stations.period:
        water = float(np.median(sea.time)), sea.velocity
    model = SmoothModel(stations, options.interval_bounds, options.smoothness, *water)
    if sea and options.bounds is None:
        model.lowest = np.log(sea.slowest(model.nodes))
    return model


def _first_model(model: SmoothModel, spectra: Survey, sea: SeaFloor | None, options: Options) -> np.ndarray:
    """Fit the stacking spectra. Dip makes the result too fast, but it is near enough to set up the scan."""
    panel = survey_panel(spectra, model.stations, sea, options.search)
    if options.start_velocity is None:
        u = model.climb(_best_trend(model, panel), panel, _SURVEY_BLURS[2:])
    else:
        u = model.climb(model.constant(options.start_velocity), panel, _SURVEY_BLURS)
    # Above the first reflection the trend could run on to any velocity. Going below water's needs evidence.
    slowness = model.rms(u)
    excess = Panel(spectra.excess, spectra.slowness).read(slowness)[0]
    seen = (excess > 0.5 * excess.max(axis=-1, keepdims=True)) | (significance(excess, spectra.scatter) > 0.5)
    if options.bounds is None and options.vmin is None and np.all(slowness[seen] < 1 / SLOWEST_WATER):
        model.lowest = np.maximum(model.lowest, np.log(SLOWEST_WATER))
    return np.maximum(u, model.lowest)


def _scan_range(rms: np.ndarray, options: Options, *, dips: bool) -> tuple[float, float]:
    """Velocities round the first model's, with room below for what dip has added to it."""
    slowest, fastest = np.percentile(rms, [2, 98])
    low = options.vmin or max((0.72 if dips else 0.85) * slowest, min(1.35, 0.9 * slowest), 0.05)
    high = options.vmax or min(1.2 * fastest, 20.0)
    return float(min(low, high / 1.2) if options.vmax else low), float(options.vmax or max(high, 1.2 * low))


def analyze_gathers(
    gathers: Gathers,
    read: Reader,
    frequency: float,
    options: Options,
    *,
    memory: float | None = None,
    reserved: float = 0.0,
    checkpoints: Checkpoints | None = None,
) -> xr.Dataset:
    """`analyze_rms` for traces that need not be in memory. ``memory`` and ``reserved`` are in bytes."""
    gathers, warnings = usable_gathers(gathers)
    water_time = 2 * (options.water_depth or 0) / WATER_VELOCITY
    if gathers.time.size < 16 or gathers.time[-1] <= max(water_time, 2 / frequency):
        cause = (
            "above the sea floor; --water-depth is in km" if water_time else "too soon to hold a reflection"
        )
        raise InputError(f"the traces end at {gathers.time[-1]:g} s, {cause}")
    is_line = gathers.midpoint.size > 1
    if is_line and gathers.fold.max() < 4:
        warnings.append(
            f"The fold is at most {gathers.fold.max()}, too low to measure velocity well; "
            "wider bins (--cmp-spacing) would raise it."
        )

    stations = Stations.of(gathers, frequency)
    panel_bytes = 4.0 * stations.midpoint.size * stations.time.size
    need = reserved + 6 * panel_bytes * max(MOST_SLOWNESSES, options.nv or 0)
    require_room(need, memory, "the velocity spectra", "raise --memory, or analyse part of the line")
    _log.info("Measuring stacking spectra at %d station(s)", stations.midpoint.size)
    spectra = survey(gathers, read, stations, 0.9 * options.search[0], options.stretch)
    echoes = find_sea_floor(spectra, stations)
    sea = echoes if echoes and echoes.has_primaries(spectra, stations) else None
    model = _smooth_model(stations, sea, options)
    u = _first_model(model, spectra, sea, options)

    first = 1 / model.rms(u)
    vmin, vmax = _scan_range(first, options, dips=is_line)
    mute_velocity = np.maximum(np.median(first, axis=0), vmin)
    if options.nv is None:
        slowness = even_slowness(gathers, read, vmin, vmax, stretch=options.stretch)
    else:
        slowness = np.linspace(1 / vmax, 1 / vmin, options.nv)
    _log.info(
        "%s at %d velocities from %.2f to %.2f km/s",
        "Migrating" if is_line else "Stacking",
        slowness.size,
        vmin,
        vmax,
    )
    image_bytes = 4.0 * gathers.midpoint.size * gathers.time.size
    images = Images(
        gathers,
        read,
        slowness,
        field(mute_velocity, "velocity", {"time": stations.time}),
        stretch=options.stretch,
        aperture=options.aperture,
        memory=memory,
        # Beside a block are the two stacking spectra, the three energy panels and the image.
        reserved=reserved + 2 * spectra.excess.nbytes + 3 * panel_bytes * slowness.size + image_bytes,
        checkpoints=checkpoints,
    )
    power, across, down = images.power(stations, options.measure)
    panel = scan_panel(power, slowness, stations, spectra, sea)

    _log.info("Climbing the energy panels")
    offsets = np.quantile(gathers.offsets, (np.arange(16) + 0.5) / 16)
    weights = mute_weight(offsets, inverse_reach(stations.time, 1 / mute_velocity, options.stretch))
    moveout = Moveout(offsets, weights, dip_panel(across, down, slowness, stations))
    u = model.climb(u, panel, _SCAN_BLURS, moveout)
    best = model.rms(u) * model.moveout_factor(u, moveout)

    support, doubts = judge(best, slowness, spectra, stations, echoes, sea is not None, options)

    _log.info("Extracting the image")
    grid = {"midpoint": gathers.midpoint, "time": gathers.time}
    coarse = {"midpoint": stations.midpoint, "time": stations.time}
    image = images.section(field(1 / best, "velocity", coarse))
    result = _velocities(model, u, gathers).assign(image=image)
    result["confidence"] = field(
        stations.spread(support, gathers.midpoint, gathers.time).clip(0, 1), "confidence", grid
    )
    shown = np.unique(np.rint(np.array([0.25, 0.5, 0.75]) * (stations.midpoint.size - 1)).astype(int))
    axes = {"station": stations.midpoint, "panel_time": stations.time}
    result["focusing_velocity"] = field(1 / best, "velocity", axes)
    result["mute_velocity"] = field(mute_velocity, "velocity", {"panel_time": stations.time})
    axes = {"panel_midpoint": stations.midpoint[shown], "panel_time": stations.time, "slowness": slowness}
    result["energy_panel"] = field(panel.energy[shown], "energy", axes)
    parameters = {**asdict(options), "vmin": vmin, "vmax": vmax, "nv": slowness.size, **images.parameters}
    return result.assign_attrs(
        parameters,
        method="rms",
        bounds=np.exp([model.lowest.min(), model.highest.max()]).round(6).tolist(),
        warnings=warnings + doubts,
    )


def _velocities(model: SmoothModel, u: np.ndarray, gathers: Gathers) -> xr.Dataset:
    """The model on the data's own grid, a few midpoints at a time to spare memory."""
    above = gathers.dt * np.arange(1, max(round(gathers.time[0] / gathers.dt), 1))
    time = np.r_[above, gathers.time]
    durations = layer_durations(time)
    interval, rms = np.empty((2, gathers.midpoint.size, gathers.time.size), np.float32)
    nodes = np.column_stack([np.interp(gathers.midpoint, model.stations.midpoint, column) for column in u.T])
    for first in range(0, len(nodes), 256):
        rows = slice(first, first + 256)
        m = model.interval(nodes[rows], time)
        interval[rows], rms[rows] = 1 / m[:, above.size :], 1 / rms_slowness(m, durations)[:, above.size :]
    axes = {"midpoint": gathers.midpoint, "time": gathers.time}
    values = {"migration_velocity": rms, "interval_velocity": interval}
    return xr.Dataset({name: field(value, name, axes) for name, value in values.items()})


def analyze_rms(
    line: xr.DataArray,
    *,
    water_depth: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    nv: int | None = None,
    start_velocity: float | None = None,
    bounds: tuple[float, float] | None = None,
    smoothness: float = 1.0,
    measure: str = "envelope",
    stretch: float = 1.5,
    aperture: float | None = None,
) -> xr.Dataset:
    """Interval velocities and a time-migrated image, by the one-dimensional method of Fowler 1985.

    The line is migrated at many constant velocities, and a smooth interval velocity is sought whose rms
    function collects the most energy. Velocity may vary along the line, but only slowly. A lone gather is
    stacked instead of migrated.

    Parameters
    ----------
    line
        Prestack traces, as from `mvalib.io.condition`.
    water_depth
        In km. Above it the velocity is fixed at 1.5 km/s.
    vmin, vmax, nv
        The range (km/s) and number of the migration velocities. The default range surrounds the stacking
        velocities, which are sought from 1 to 7 km/s.
    start_velocity
        A constant to start from, in km/s. The default is the even trend that stacks best.
    bounds
        Lowest and highest interval velocity, in km/s.
    smoothness
        Multiplies the penalties on roughness.
    measure
        ``"envelope"``, or ``"energy"`` smoothed over one period.
    stretch
        The moveout stretch t/τ beyond which traces are muted.
    aperture
        The furthest that migration moves energy, in km.

    Returns
    -------
    ``migration_velocity`` (rms), ``interval_velocity``, ``image`` and ``confidence`` on ``(midpoint, time)``.
    ``attrs["warnings"]`` lists what the user should know.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "line"})
    line = checked_line(line)
    gathers, read = sort_gathers(line), line.values
    frequency = line.attrs.get("dominant_frequency") or measure_band(gathers, read).middle
    return analyze_gathers(gathers, read, float(frequency), options)

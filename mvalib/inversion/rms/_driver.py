"""From a conditioned line to interval velocities and an image, with no picking."""

import logging
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import xarray as xr

from ..._axes import field
from ..._blas import single_threaded_blas
from ..._checks import VELOCITY_RANGE
from ..._execution import beside
from ...imaging._arguments import velocity_grid
from ...imaging._stacks import balanced, moveout_stack
from ...io._storage._checkpoints import Checkpoints
from ...measurements._peaks import Focusing
from ...processing._eta import without_eta
from ...processing._traces import Traces
from ...spectra._eta import Eta, measure_eta
from ...spectra._line_ends import dip_sines, doubting_ends, near_ends, with_level_stacks
from ...spectra._migrated import Images, focused_reflections
from ...spectra._primaries import primaries
from ...spectra._reflections import Reflections
from ..layered import _doubts
from ..layered._fit import Fit, fit_reflections
from ..layered._given import GivenVelocities
from ..layered._halves import half_velocities
from ..layered._overview import Overview
from ..layered._prior import Expectations
from ._options import Options
from ._scan import scan_images, scan_range

_log = logging.getLogger("mvalib")


def _scan_record(images: Images, along: xr.DataArray, panel: np.ndarray) -> dict[str, xr.DataArray]:
    """The velocity ``along`` which the scan was read, its mute, and the energy at three of the stations."""
    stations, time = along["midpoint"].values, along["time"].values
    shown = np.unique(np.rint(np.array([0.25, 0.5, 0.75]) * (stations.size - 1)).astype(int))
    axes = {"panel_midpoint": stations[shown], "panel_time": time, "slowness": images.slowness}
    return {
        "focusing_velocity": along.rename(midpoint="station", time="panel_time"),
        "mute_velocity": field(images.mute_velocity.values, "velocity", {"panel_time": time}),
        "energy_panel": field(panel[shown], "energy", axes),
    }


def _mended_at_the_ends(found: Reflections, line: Overview, first: Fit) -> tuple[Reflections, np.ndarray]:
    """The peaks of the migration, with those of the stacks where they are better; and where that is."""
    assert first.focusing
    gathers, stations = line.gathers, line.stations
    velocity = first.focusing.section(first.earth).clip(*VELOCITY_RANGE)
    ends = near_ends(velocity, stations)
    wanted = np.interp(gathers.midpoint, stations.midpoint, ends.any(axis=1)) > 0
    along = field(velocity, "velocity", {"midpoint": stations.midpoint, "time": stations.time})
    stack = moveout_stack(
        gathers.select(np.repeat(wanted, gathers.fold)), line.read, along, line.spectra.stretch
    )
    sines = dip_sines(stack, velocity, stations, float(np.median(velocity)) * stations.period)
    return with_level_stacks(found, line.stacked, sines, ends, stations)


def _isotropic(traces: Traces, line: Overview, first: Fit, choice: str) -> tuple[Traces, Eta | None]:
    """The line without the moveout that its η causes, and that η; or the line as it is."""
    if choice == "none" or not first.usable or line.scales.flat:
        return traces, None
    midpoint, time = line.stations.midpoint, line.stations.time
    interval = first.earth.sections(midpoint, time, first.expected.bounds)["interval_velocity"]
    floor = line.top.time(midpoint)
    eta = measure_eta(line.gathers, traces.read, interval, floor, line.stations.period)
    if not (eta.asked_for or choice == "vti"):
        return traces, None
    _log.info("The rock's eta is about %.2f, from %d reflections", eta.value, eta.time.size)
    return without_eta(
        traces, interval, interval.copy(data=np.broadcast_to(eta.at(time), interval.shape)), floor
    ), eta


def analyze_traces(
    traces: Traces,
    options: Options,
    *,
    memory: float | None = None,
    reserved: float = 0.0,
    checkpoints: Checkpoints | None = None,
    guide: GivenVelocities | None = None,
) -> xr.Dataset:
    """`analyze_rms` for traces that need not be in memory. ``memory`` and ``reserved`` are in bytes."""
    slowest = min(guide.span(traces.time[-1])[0], options.vmin or np.inf) if guide else options.vmin
    water = options.water_depth, options.water_velocity

    def first_fit(traces: Traces) -> tuple[Overview, Fit, np.ndarray]:
        line = Overview.of(traces, *water, options.stretch, slowest, memory, reserved)
        chosen, multiples = primaries(line.stacked, line.stations.period, options.limits, line.floor)
        wet = not options.bounds and (line.top.wet or bool(multiples.any()))
        expected = Expectations(
            options.smoothness, options.bounds or VELOCITY_RANGE, under_water=wet, given=guide
        )
        focusing, start = (
            Focusing(line.spectra.stretch, lag=line.lag),
            options.start_velocity or line.scales.typical,
        )
        return (
            line,
            fit_reflections(line.stacked, chosen, line.stations, line.top, start, focusing, expected),
            multiples,
        )

    # 1. Stacking velocities are too high where beds dip, but near enough to measure eta and set up the scan.
    line, first, multiples = first_fit(traces)
    traces, eta = _isotropic(traces, line, first, options.anisotropy)
    if eta is not None:
        line, first, multiples = first_fit(traces)
    assert first.focusing
    stretch, focusing, expected = line.spectra.stretch, first.focusing, first.expected
    gathers, stations, start = line.gathers, line.stations, options.start_velocity or line.scales.typical

    # 2. Migrate at many velocities, and fit the earth to the peaks of the energy.
    vmin, vmax = scan_range(line, first, options)
    images = scan_images(line, first, (vmin, vmax), options, memory, reserved, checkpoints)
    power, mute = images.power(stations, options.measure), 1 / images.mute_velocity.values
    # The halves' own analysis, for step 4, takes the cores that the fits leave idle.
    with beside(partial(half_velocities, traces, line, first), memory is None) as halves:
        found, panel = focused_reflections(power, images.slowness, mute, line.spectra, line.stacked)
        focusing, level = replace(focusing, mute=mute), None
        if line.is_line:
            found, level = _mended_at_the_ends(found, line, first)
        _log.info("Fitting interval velocities to %d reflections", len(found))
        chosen, echoes = primaries(found, stations.period, floor=line.floor)
        fit = fit_reflections(
            found, chosen, stations, line.top, start, replace(focusing, unmigrated=level), expected, ~echoes
        )

        # 3. Read the image from the scan. It shows the dips, for which the fit is corrected.
        best = focusing.section(fit.earth).clip(*VELOCITY_RANGE)
        along = field(best, "velocity", {"midpoint": stations.midpoint, "time": stations.time})
        imaged = guide.imposed(along, gathers.midpoint, gathers.time, stations) if guide else along
        image = images.section(imaged)
        if line.is_line:
            sines = dip_sines(image[:: images.stride], best, stations)
            sines[level] = 0
            fit = replace(fit, found=doubting_ends(fit.found, sines, stations))
            fit = replace(fit, focusing=replace(focusing, dips=sines**2, unmigrated=level)).improved()

        # 4. Say how far it can be trusted.
        doubts = [
            *_doubts.reverberation(fit, line.stacked, multiples, line.floor),
            _doubts.on_a_bound(fit, (options.vmin or 0, options.vmax or np.inf)),
            _doubts.unexplained(fit, line.stacked[~multiples], found[~echoes], (1.03 * vmin, 0.97 * vmax)),
        ]
        stack = moveout_stack(gathers, traces.read, imaged, stretch, traces.geometry.attrs)
        result = line.result(fit, doubts, halves()).assign(
            image=balanced(image, traces.geometry.attrs), stack=stack
        )
    if guide:
        result = guide.result(result, fit.found, best, stations)
        along = along.copy(data=velocity_grid(imaged, stations.midpoint, stations.time))
    used = {"stretch": stretch, "vmin": vmin, "vmax": vmax, "nv": images.slowness.size, **images.parameters}
    result.attrs = {**asdict(options), **used, "period": stations.period, **result.attrs}
    if eta is not None:
        values = np.broadcast_to(eta.at(gathers.time).astype(np.float32), result["stack"].shape)
        result["eta"] = (
            result["stack"].dims,
            values * (gathers.time >= line.top.time(gathers.midpoint)[:, None]),
            {"units": "1"},
        )
    result.attrs |= {"method": "rms", "bounds": list(expected.bounds), "usual_eta": eta and eta.value}
    return result.assign(_scan_record(images, along, panel))


@single_threaded_blas()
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
    water_velocity: float | None = None,
    anisotropy: str = "auto",
) -> xr.Dataset:
    """Interval velocities and a time-migrated image, by the one-dimensional method of Fowler 1985.

    The line is migrated at many constant velocities. Each reflection is strongest at one of them, and the
    interval velocity is sought that explains those peaks: smooth, except for steps that the data insist on.
    Velocity may vary along the line, but only slowly. A lone gather is stacked instead of migrated.

    Parameters
    ----------
    line
        Prestack traces, as from `mvalib.io.condition`.
    water_depth
        In km: a number, or a DataArray along ``midpoint``. Above it the velocity is held at the water's.
    vmin, vmax, nv
        The range (km/s) and number of the migration velocities. The default range surrounds the stacking
        velocities, which are sought at every value that the offsets and the record could show.
    start_velocity
        The constant from which the fit starts, in km/s. The result hardly depends on it.
    bounds
        Lowest and highest interval velocity, in km/s.
    smoothness
        Multiplies the penalties on roughness (no unit).
    measure
        What peaks: the ``"envelope"``, or the ``"energy"`` smoothed over one period.
    stretch
        The moveout stretch t/τ beyond which traces are muted. A noisy land line narrows the default to 1.3.
    aperture
        The furthest that migration moves energy, in km.
    water_velocity
        In km/s. The default is 1.5, unless the reflection from the sea floor shows another.
    anisotropy
        ``"auto"`` corrects the moveout for η if long offsets clearly show one, and adds ``eta`` to the
        result. ``"vti"`` always does, and ``"none"`` never.

    Returns
    -------
    ``migration_velocity`` (rms), ``interval_velocity``, ``image``, the unmigrated ``stack``, the
    standard error ``migration_velocity_std`` and ``confidence`` on ``(midpoint, time)``.
    ``attrs["warnings"]`` lists what the user should know.

    References
    ----------
    Fowler (1985), equations 1 to 3 and 26. `maximize_energy` is the paper's own ascent.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "line"})
    return analyze_traces(Traces.of(line), replace(options, stretch=None) if stretch == 1.5 else options)

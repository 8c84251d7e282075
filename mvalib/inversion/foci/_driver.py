"""From a conditioned gather or line to interval velocities and an image, by linear velocity spectra."""

import logging
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ... import _checks
from ..._axes import field
from ..._errors import InputError
from ..._execution import thread_map
from ..._line import checked_line, make_line
from ...imaging._gathers import Gathers, sort_gathers
from ...imaging._sampling import even_slowness
from .._depth import WATER_VELOCITY
from .._dix import rms_velocity
from .._pooling import usable_gathers
from ..rms._images import Images
from ..rms._stations import hat_weights
from ._diagnostics import diagnostics
from ._iteration import START, checked_limits, checked_slopes, focus_layers

_log = logging.getLogger("mvalib")

_PER_CABLE = 5  # stations to a cable length
_MOST_STATIONS = 100
# A gather with fewer traces than the first number is joined by its neighbours until it has the second.
_LOW_FOLD, _SUPERGATHER = 24, 48


def _stations(gathers: Gathers) -> np.ndarray:
    """The bins to analyse, evenly spread over the part of the line that has a fair fold."""
    fair = np.flatnonzero(gathers.fold >= 0.4 * np.percentile(gathers.fold[gathers.fold > 0], 90))
    length = gathers.midpoint[fair[-1]] - gathers.midpoint[fair[0]]
    count = int(min(np.ceil(_PER_CABLE * length / gathers.offsets.max()) + 1, _MOST_STATIONS))
    return np.unique(np.rint(np.linspace(fair[0], fair[-1], count if count > 2 else 3)).astype(int))


def _supergather(
    gathers: Gathers, samples: np.ndarray, centre: int, width: int | None
) -> xr.DataArray | None:
    """The traces of ``width`` bins round one, as a single gather; None if they span no offsets."""
    bins, starts = gathers.midpoint.size, gathers.starts

    def span(reach: int) -> slice:
        return slice(starts[max(centre - reach, 0)], starts[min(centre + reach + 1, bins)])

    reach = 0 if width is None else width // 2
    if width is None and bins > 1 and gathers.fold[centre] < _LOW_FOLD:
        widest = gathers.offsets.max() / 8 / (gathers.midpoint[1] - gathers.midpoint[0])
        while reach + 1 <= widest and span(reach).stop - span(reach).start < _SUPERGATHER:
            reach += 1
    order = np.argsort(gathers.traces[span(reach)])
    traces, half = gathers.traces[span(reach)][order], gathers.offsets[span(reach)][order] / 2
    if half.size < 3 or np.ptp(half) < 1e-4:
        return None
    return make_line(samples[traces], dt=gathers.dt, t0=gathers.time[0], source_x=-half, receiver_x=half)


def _profile(layers: xr.Dataset | None, time: np.ndarray, water_time: float) -> np.ndarray:
    """Squared interval velocity, confidence and weight at each time, for one station."""
    if layers is None or layers.sizes["layer"] == 0:
        return np.zeros((3, time.size))
    base = np.append(0.0, layers["time"].values)
    which = np.searchsorted(base[1:-1], time)
    # The middle of a very thick layer is known only as part of its average, and below the last nothing is.
    distance = np.abs(time[:, None] - base).min(axis=1)
    nearness = np.where(time > base[-1], np.exp(-((distance / 0.06) ** 2)), 1 / (1 + (distance / 0.45) ** 4))
    confidence = layers["confidence"].values[which] * nearness
    moment = base * np.append(0.0, layers["rms_velocity"].values) ** 2
    squared = (np.diff(moment) / np.diff(base))[which]
    below = np.flatnonzero(base > water_time + 0.05)
    if water_time and below.size:
        rest = (moment[below[0]] - WATER_VELOCITY**2 * water_time) / (base[below[0]] - water_time)
        squared[time <= base[below[0]]] = np.clip(rest, 1.0, 64.0)
    return np.array([squared, confidence, confidence + 1e-4])


def _lateral_change(profiles: np.ndarray) -> np.ndarray:
    """How far each station's rms velocity is from the mean of those within half a cable, as a fraction.

    Layers that are flat over a cable length leave this near zero, and so does an even lateral trend.
    """
    moment, weight = np.cumsum(profiles[:, 0], axis=1), profiles[:, 2]
    distance = np.abs(np.arange(len(profiles)) - np.arange(len(profiles))[:, None])
    others = (distance > 0) / (1 + (2 * distance / _PER_CABLE) ** 4)
    around = (others @ (weight * moment) + 0.02 * moment) / (others @ weight + 0.02)
    return np.abs(np.log((moment + 1e-9) / (around + 1e-9))) / 2


def _velocities(
    profiles: np.ndarray, places: np.ndarray, gathers: Gathers, time: np.ndarray, water_time: float
) -> xr.Dataset:
    """Fill in where a station is unsure from its neighbours, and interpolate between the stations."""
    squared, confidence, weight = profiles.transpose(1, 0, 2)
    index = np.arange(places.size)
    kernel = 1 / (1 + (np.abs(index - index[:, None]) / 0.6) ** 4)
    blended = (kernel @ (weight * squared) + 1e-20 * START**2) / (kernel @ weight + 1e-20)
    confidence = confidence / (1 + (_lateral_change(profiles) / 0.03) ** 2)
    blended[:, time <= water_time] = WATER_VELOCITY**2 if water_time else blended[:, time <= 0]
    spread = hat_weights(gathers.midpoint, places)
    beyond = np.maximum(places[0] - gathers.midpoint, gathers.midpoint - places[-1]).clip(0)
    fade = 1 / (1 + (_PER_CABLE * beyond / gathers.offsets.max()) ** 2)
    axes = {"midpoint": gathers.midpoint, "time": time}
    interval = field(np.sqrt(spread @ blended), "interval_velocity", axes)
    result = {
        "migration_velocity": rms_velocity(interval),
        "interval_velocity": interval,
        "confidence": field((spread @ confidence * fade[:, None]).clip(0, 1), "confidence", axes),
    }
    return xr.Dataset(result).isel(time=slice(-gathers.time.size, None)).astype(np.float32, keep_attrs=True)


def _image(gathers: Gathers, samples: np.ndarray, velocity: xr.DataArray) -> xr.DataArray:
    low, high = max(0.93 * float(velocity.min()), 0.05), min(1.07 * float(velocity.max()), 20.0)
    images = Images(
        gathers,
        samples,
        even_slowness(gathers, samples, low, high),
        velocity.median("midpoint"),
        stretch=1.5,
        aperture=None,
    )
    return images.section(velocity)


def _warnings(found: list[xr.Dataset], shown: xr.Dataset, stations: int) -> list[str]:
    warnings, measured = list(shown.attrs["warnings"]), sum(layers.sizes["layer"] > 0 for layers in found)
    if measured == 0:
        warnings.append(f"The velocity of {START:g} km/s is a placeholder; try --method rms.")
    elif measured < stations:
        warnings.append(
            f"{stations - measured} of {stations} stations gave no focus and copy their neighbours."
        )
    if measured and max(layers["confidence"].values.max(initial=0) for layers in found) < 0.3:
        warnings.append("No layer is measured with confidence: the data do not constrain the velocities.")
    if multiples := shown.attrs["multiples"]:
        warnings.append(
            f"{len(multiples)} event(s) from {multiples[0]:.2f} s on were set aside as surface multiples. "
            "Any that were not recognised make the deeper velocities too low."
        )
    return warnings


def analyze_snell(
    line: xr.DataArray,
    *,
    water_depth: float | None = None,
    ray_parameters: ArrayLike | None = None,
    imaging: str = "phase_shift",
    vmin: float | None = None,
    vmax: float | None = None,
    supergather: int | None = None,
) -> xr.Dataset:
    """Interval velocities from the foci of linear velocity spectra, and the image that they give.

    A lone gather is analysed by `focus_layers` and stacked. A line is analysed at stations a fifth of a cable
    apart and migrated. The method assumes flat layers under each station: a dip θ reads as v / cos θ.

    Parameters
    ----------
    line
        Prestack traces, as from `mvalib.io.condition`.
    water_depth
        In km. Above it the velocity is fixed at 1.5 km/s.
    ray_parameters, imaging, vmin, vmax
        As in `focus_layers`, where ``imaging`` is ``method``. The bounds are on interval velocity.
    supergather
        The number of midpoint bins joined at each station, rounded up to an odd number. By default a gather
        of under 24 traces takes in neighbours until it has 48, or spans a quarter of the cable.

    Returns
    -------
    ``migration_velocity`` (rms), ``interval_velocity``, ``image`` and ``confidence`` on ``(midpoint, time)``.
    Variables named ``snell_...`` hold the spectra, layers and semblance of the station at
    ``attrs["shown_midpoint"]``. ``attrs["warnings"]`` lists what the user should know.
    """
    line = checked_line(line)
    limits = checked_limits(vmin, vmax)
    slopes = None if ray_parameters is None else checked_slopes(ray_parameters, limits[0])
    width = None if supergather is None else _checks.count(supergather, "supergather", 1, 1001)
    depth = 0.0 if water_depth is None else _checks.number(water_depth, "water_depth, in km,", 0, 12)
    gathers, samples = sort_gathers(line), line.values
    water_time = 2 * depth / WATER_VELOCITY
    if gathers.time[0] < 0 or gathers.time[-1] <= water_time:
        raise InputError(
            f"the traces run from {gathers.time[0]:g} to {gathers.time[-1]:g} s, but must start at or "
            "after zero (mvalib.io.condition sees to that) and end below the sea floor "
            "(--water-depth is in km)"
        )
    gathers, warnings = usable_gathers(gathers)

    stations = _stations(gathers)
    options: dict[str, Any] = {"ray_parameters": slopes, "method": imaging, "vmin": vmin, "vmax": vmax}

    def measure(centre: int) -> xr.Dataset | None:
        gather = _supergather(gathers, samples, centre, width)
        return None if gather is None else focus_layers(gather, **options)

    _log.info("Finding foci at %d station(s)", stations.size)
    results = thread_map(measure, stations, "Stations" if stations.size > 1 else None)
    found = {
        int(centre): layers for centre, layers in zip(stations, results, strict=True) if layers is not None
    }
    if not found:
        raise InputError(
            "no gather holds three traces at different offsets; join more bins with --supergather"
        )

    above = gathers.dt * np.arange(1, max(round(gathers.time[0] / gathers.dt), 1))
    time = np.append(above, gathers.time)
    profiles = np.array([_profile(layers, time, water_time) for layers in results])
    result = _velocities(profiles, gathers.midpoint[stations], gathers, time, water_time)
    sure = profiles[:, 1] >= 0.3
    if np.sum(sure & (_lateral_change(profiles) > 0.02)) > 0.04 * sure.sum():
        warnings.append(
            "The velocities vary within a cable length. Dip or lateral change then distorts the layers "
            "read from single gathers; try --method fowler."
        )
    _log.info("Making the image")
    result["image"] = _image(gathers, samples, result["migration_velocity"])

    middle = min(found, key=lambda centre: (found[centre].sizes["layer"] == 0, abs(centre - stations.mean())))
    gather = _supergather(gathers, samples, middle, width)
    assert gather is not None
    return result.merge(diagnostics(gather, found[middle], imaging)).assign_attrs(
        method="snell",
        imaging=imaging,
        water_depth=water_depth,
        vmin=limits[0],
        vmax=limits[1],
        supergather=width,
        ray_parameters=found[middle]["ray_parameter"].values.tolist(),
        stations=int(stations.size),
        shown_midpoint=float(gathers.midpoint[middle]),
        shown_traces=gather.sizes["trace"],
        warnings=warnings + _warnings(list(found.values()), found[middle], stations.size),
    )

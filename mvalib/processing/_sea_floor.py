"""The step that gives a marine line its sea floor, from the user, the headers or the traces."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from .. import _checks
from .._blas import single_threaded_blas
from .._errors import InputError
from ..spectra._pooling import has_moveout
from ..spectra._primaries import SAME_WATER, WATER_VELOCITY
from ._datum import at_sea, towed_in_water
from ._echo import arrives_before, direct_velocity, first_reflection
from ._pulse import CLEAR, Pulse, is_sorted
from ._records import Curve, Record
from ._reverberation import Reverberation, reverberation
from ._traces import Traces
from ._water import DEEPEST, Water

CHOICES = ("auto", "headers", "data", "none")
_NODES = 400  # along the floor, at most
_UNSEEN = 0.2  # the correlation of multiples with the data that vouches for a floor which cannot be picked
_SAME_FIT = 0.8  # a floor that was picked gives way only if its own multiples fit less well than this
_NOT_FOUND = (
    "The line seems to be at sea, but its floor was not found, so the water's velocity is not held and no "
    "multiples are removed. Give --water-depth, or --water-depth 0 if this is land."
)


def _soundings(geometry: xr.Dataset) -> tuple[np.ndarray, np.ndarray] | None:
    """Some rising places, and the depth of water that the headers give at each."""
    midpoint, half = geometry["midpoint"].values, geometry["offset"].values / 2
    at_source, at_receiver = (
        np.abs(geometry[name].values) if name in geometry.coords else np.zeros(half.size)
        for name in ("source_water_depth", "receiver_water_depth")
    )
    x, depth = (midpoint - half)[at_source > 0], at_source[at_source > 0]
    # A ship has one echo sounder, and its depth at the source is often copied to every receiver.
    if not np.array_equal(at_source, at_receiver):
        receiver = midpoint + half
        beyond = (at_receiver > 0) & (
            (receiver < x.min(initial=np.inf)) | (receiver > x.max(initial=-np.inf))
        )
        x, depth = np.r_[x, receiver[beyond]], np.r_[depth, at_receiver[beyond]]
    if not x.size:
        return None
    # Depths are rounded, so a slope needs some length.
    step = max(np.ptp(x) / _NODES, np.median(depth) / 8)
    node = np.unique(np.rint((x - x.min()) / step), return_inverse=True)[1]
    x, depth = (np.bincount(node, values) / np.bincount(node) for values in (x, depth))
    return x, median_filter(depth, 3, mode="nearest").round(9)  # a level floor stays exactly level


def _has_relief(geometry: xr.Dataset, pulse: Pulse) -> bool:
    """Whether the sources stand on ground that is less level than any sea."""
    if "source_elevation" not in geometry.coords:
        return False
    low, high = np.percentile(geometry["source_elevation"].values, [5, 95])
    return bool(high > 0 and high - low > pulse.period * WATER_VELOCITY / 4)


def _is_hidden(traces: Traces, water: Water, pulse: Pulse) -> bool:
    """Whether the floor's reflection follows the direct wave too closely to be picked."""
    nearest = float(np.quantile(traces.gathers.offsets, 0.03))
    lead = water.time(water.midpoint, nearest) - nearest / water.velocity
    return bool(np.median(lead) < (CLEAR + 0.5) * pulse.period)


def _hidden_floor(traces: Traces, pulse: Pulse, velocity: float) -> Reverberation | None:
    """The level floor, too shallow to be picked, whose multiples would best explain the data."""
    best, echo = None, (CLEAR + 1) * pulse.period
    while _is_hidden(traces, water := Water(np.zeros(1), np.array([echo - pulse.period]), velocity), pulse):
        # Each trial also tries delays of up to a period either way.
        trial = reverberation(traces, replace(water, echo=np.array([echo])), pulse)
        if trial and trial.certain and trial.likeness > (best.likeness if best else _UNSEEN):
            best = trial
        echo += 1.5 * pulse.period
    return best


def _from_data(traces: Traces, pulse: Pulse, insist: bool) -> Water | None:
    """The first reflection, if what lies above it is water.

    Many a soil has the velocity of water. So the direct wave must show that the layer is uniform, or the
    layer must ring as only water does.
    """
    if not has_moveout(traces.gathers):
        return None
    water, uniform = first_reflection(traces, pulse) or (None, False)
    # What was picked may be the second or the third echo of a floor that the direct wave hides.
    doubtful = water is None or _is_hidden(traces, replace(water, echo=water.echo / 3), pulse)
    velocity = direct_velocity(traces, pulse) if doubtful else None
    if doubtful and not velocity and (water or towed_in_water(traces)):
        velocity = WATER_VELOCITY
    hidden = _hidden_floor(traces, pulse, velocity) if velocity else None
    own = reverberation(traces, water, pulse) if water and (hidden or not (uniform or insist)) else None
    rings = own is not None and own.certain
    if hidden and not (own and rings and own.likeness > _SAME_FIT * hidden.likeness):
        return replace(hidden.bounce.water, echo=hidden.bounce.water.echo + hidden.bounce.delay)
    return water if uniform or insist or rings else None


def _differs(seen: Water, other: Water, pulse: Pulse) -> bool:
    return bool(np.quantile(np.abs(other.time(seen.midpoint) - seen.echo), 0.9) > pulse.period)


def _range(depth: np.ndarray) -> str:
    low, high = (
        f"{1000 * value:.3g}" if value < 0.1 else f"{1000 * value:.0f}"
        for value in (depth.min(), depth.max())
    )
    return f"{low} m" if low == high else f"{low} to {high} m"


def with_sea_floor(
    traces: Traces, *, sea_floor: Any = "auto", water_depth: Any = None, water_velocity: Any = None
) -> Traces:
    """`find_sea_floor` for a line that need not be in memory."""
    choice = _checks.choice("none" if sea_floor is None else sea_floor, "sea_floor", CHOICES)
    if water_velocity is not None:
        water_velocity = float(_checks.velocities(water_velocity, "water_velocity", ndim=0))
    geometry, given = traces.geometry, water_depth is not None
    if given:
        water_depth = _checks.number(water_depth, "water_depth, in km,", 0, DEEPEST)
    if water_depth == 0 or (choice == "none" and not given):
        return (
            traces.with_geometry(geometry.drop_vars("sea_floor"))
            if "sea_floor" in geometry.coords
            else traces
        )
    if choice == "auto" and "sea_floor" in geometry.coords and not given:
        return traces

    pulse, seen = Pulse.of(traces) if is_sorted(traces) else None, None
    if pulse and (choice != "auto" or given or not _has_relief(geometry, pulse)):
        seen = _from_data(traces, pulse, given or choice == "data")
    if seen and abs(seen.velocity / WATER_VELOCITY - 1) < SAME_WATER:
        seen = replace(seen, velocity=WATER_VELOCITY)
    known = water_velocity or (seen.velocity if seen else None)
    velocity, midpoint = known or WATER_VELOCITY, geometry["midpoint"].values
    seen = seen and replace(seen, velocity=velocity)
    stated = (
        (np.zeros(1), np.array([water_depth]))
        if given
        else None
        if choice == "data"
        else _soundings(geometry)
    )
    origin = "as given" if given else "from the headers"

    if stated and stated[1].max() > DEEPEST:
        traces, stated = (
            traces.warned("The headers' water depths are deeper than any sea, and were ignored."),
            None,
        )
    if stated and pulse:
        water = Water.over(stated[0], stated[1], velocity)
        disputed = seen and not _is_hidden(traces, water, pulse) and _differs(seen, water, pulse)
        if given and disputed and seen:
            known = water_velocity
            traces = traces.warned(
                f"--water-depth is {_range(stated[1])} and is used, but the first reflection comes from "
                f"{_range(seen.depth(midpoint))}. Leave the flag out to hold the water above that instead."
            )
        elif choice == "auto" and not given and (disputed if seen else arrives_before(traces, pulse, water)):
            traces = traces.warned(
                f"The headers give {_range(stated[1])} of water, which the first reflection contradicts, so "
                "they were ignored. To use them, give --sea-floor headers."
            )
            stated = None
    if stated and (given or choice != "data"):
        depth = np.interp(midpoint, *stated)
    elif seen and choice != "headers":
        depth, origin = seen.depth(midpoint), "from its reflection"
    elif choice == "auto":
        towed = pulse and traces.gathers.midpoint.size > 1 and at_sea(traces)
        return traces.warned(_NOT_FOUND) if towed else traces
    else:
        cause = (
            "the headers give no water depth"
            if choice == "headers"
            else "no first reflection has the velocity of water"
        )
        raise InputError(f"the sea floor cannot be found, because {cause}; give its depth with --water-depth")

    how = "given" if water_velocity else "measured" if known else "assumed"
    note = f"The sea floor is {_range(depth)} deep, {origin}. Sound in the water: {velocity:.3f} km/s, {how}."
    shown = np.unique(midpoint, return_index=True)[1]
    shown = shown[:: 1 + shown.size // _NODES]
    curve = Curve("sea floor", midpoint[shown], depth[shown], "km", down=True)
    traces = traces.with_geometry(traces.geometry.assign_coords(sea_floor=("trace", depth, {"units": "km"})))
    attrs = {"water_velocity": known} if known else {}
    return traces.noted(Record("sea_floor", "The sea floor", note, curves=[curve]), **attrs)


@single_threaded_blas()
def find_sea_floor(
    line: xr.DataArray,
    *,
    sea_floor: str | None = "auto",
    water_depth: float | None = None,
    water_velocity: float | None = None,
) -> xr.DataArray:
    """Give a marine line the depth of its sea floor, above which every method holds the water's velocity.

    Parameters
    ----------
    line
        Prestack traces, best before any mute: the direct wave helps to tell water from wet soil.
    sea_floor
        ``"headers"`` takes the line's ``source_water_depth`` and ``receiver_water_depth``, and ``"data"`` its
        first reflection. ``"auto"`` takes the headers unless the data contradict them, and otherwise the
        first reflection if there is evidence that water lies above it. ``"none"`` takes nothing.
    water_depth
        In km. It makes the floor level, whatever the line says. Zero means that there is no water.
    water_velocity
        In km/s. By default it is measured from the floor's reflection and the direct wave.

    Returns
    -------
    The same samples. Under water the line gains the coordinate ``sea_floor``, the depth in km at each trace's
    midpoint, and the attribute ``water_velocity`` if that is known.
    """
    options = {name: value for name, value in locals().items() if name != "line"}
    return with_sea_floor(Traces.of(line), **options).load()

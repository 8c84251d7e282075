"""Finding when the source really fired, from the direct wave: it reaches zero offset at that time."""

from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._blas import single_threaded_blas
from ..spectra._primaries import WATER_VELOCITY
from ._conditioning import glance
from ._datum import at_sea, depths_in_water, heights, is_one_sided, may_be_towed
from ._direct_wave import BEND, LEAST_LEAD, first_peaks, levelled, nearest_arrival
from ._mute import Arrival
from ._records import Record
from ._shallow_time_zero import delay_in_shallow_water
from ._shifts import milliseconds, shifted, shot_record
from ._traces import Traces

# In periods. A wavelet that starts at time zero peaks up to this much later, and a shorter delay is not
# told from it.
_LEAST_DELAY = 0.75
_DOUBTFUL_DELAY = 1.5  # a weathered layer alone seldom delays the first arrivals by more
_NEAR_WATER = 0.2  # the fraction by which a shallow sea's first arrivals may differ in speed from water
_NEAREST = 6  # traces of each shot, from which its own delay is found


def _distances(traces: Traces) -> np.ndarray:
    """The straight path from each source to its receiver."""
    _, source, receiver = depths_in_water(traces) if at_sea(traces) else heights(traces)
    return np.hypot(traces.column("offset"), source - receiver)


def _late_shots(traces: Traces, distance: np.ndarray, arrival: Arrival, period: float) -> np.ndarray:
    """For each trace, how far its shot's nearest traces agree that they are off the line, if by a period."""
    shots = [shot for shot in traces.shots if shot.size >= _NEAREST]
    extra = np.zeros(len(traces))
    for first in range(0, len(shots), 256):
        some = shots[first : first + 256]
        near = np.array([shot[np.argsort(distance[shot], kind="stable")[:_NEAREST]] for shot in some])
        picks = first_peaks(levelled(traces, near.ravel()), traces.time, period).reshape(near.shape)
        late = picks - arrival.intercept - arrival.slowness * distance[near]
        for shot, delays in zip(some, late, strict=True):
            if np.ptp(delays) < BEND * period and abs(delays.mean()) > period:
                extra[shot] = delays.mean()
    return extra


def delay_warning(delay: float) -> str:
    return (
        f"The first arrivals reach zero offset at {milliseconds(delay)}. A slow surface layer can do that; "
        f"but if the source fired at that time, the velocities are wrong, and --time-zero {delay:.3g} "
        "corrects them. If it did not, give --time-zero none."
    )


def _doubted(traces: Traces, arrival: Arrival) -> Traces:
    """With a warning of a delay that is not clear. On land the usual cause is soil, but a sea has none."""
    if is_one_sided(traces) and abs(arrival.slowness * WATER_VELOCITY - 1) < _NEAR_WATER:
        traces = traces.with_geometry(traces.geometry.assign_attrs(possible_delay=arrival.intercept))
    return traces.warned(delay_warning(arrival.intercept))


def _measured_delays(traces: Traces) -> tuple[float, np.ndarray] | Arrival | None:
    """The line's delay and each trace's own beyond it; or an arrival that may be late; or None."""
    if any(traces.column(name).any() for name in ("source_static", "receiver_static", "applied_static")):
        return None  # whoever made those has settled time zero
    period, distance = glance(traces).period, _distances(traces)
    found = nearest_arrival(traces, distance, period)
    if not (found and found[1]) and may_be_towed(traces):
        delay = delay_in_shallow_water(traces, distance, period)
        if delay and delay > _LEAST_DELAY * period:
            return delay, np.zeros(len(traces))
    if found is None:
        return None
    (arrival, clear), late = found, abs(found[0].intercept) / period
    if not clear and late > _DOUBTFUL_DELAY:
        return arrival
    # At sea the wavelet's own lag is taken off too, since multiples are predicted from the floor's time.
    least = _LEAST_DELAY / 2 if clear and at_sea(traces) else _LEAST_DELAY
    off = not -LEAST_LEAD < arrival.intercept / period < least
    if not clear and (off or arrival.scatter > BEND / 2 * period):
        return None
    return arrival.intercept * off, _late_shots(traces, distance, arrival, period)


def _settled(traces: Traces) -> Traces:
    """Without the doubt and the warning that an earlier look at time zero left."""
    geometry = traces.geometry.copy()
    warning = delay_warning(geometry.attrs.pop("possible_delay"))
    others = [text for text in geometry.attrs.get("warnings", ()) if text != warning]
    return traces.with_geometry(geometry.assign_attrs(warnings=others))


def from_time_zero(traces: Traces, *, time_zero: Any = "auto") -> Traces:
    """`correct_time_zero` for a line that need not be in memory."""
    traces = _settled(traces) if "possible_delay" in traces.geometry.attrs else traces
    if time_zero is None or isinstance(time_zero, str):
        word = _checks.choice(time_zero or "none", "time_zero, if it is not a time,", ("auto", "none"))
        found = _measured_delays(traces) if word == "auto" else None
        origin = "The direct wave shows that the source fired"
    else:
        end = float(traces.time[-1])
        found = _checks.number(time_zero, "time_zero, in s,", -abs(end), end), np.zeros(len(traces))
        origin = "The source was said to have fired"
    if found is None:
        return traces
    if isinstance(found, Arrival):
        return _doubted(traces, found)
    delay, extra = found
    if not (delay or extra.any()):
        return traces
    note = f"{origin} at {milliseconds(delay)}, which is now time zero."
    if odd := sum(bool(extra[shot[0]]) for shot in traces.shots):
        note += (
            f" {odd} shot(s) were triggered up to {milliseconds(np.abs(extra).max())} apart from the rest."
        )
    after = shifted(traces, -delay - extra)
    record = shot_record("time_zero", "Time zero", note, traces, after, np.abs(delay + extra))
    return after.noted(record, time_zero=delay)


def after_deconvolution(traces: Traces, *, time_zero: Any = "auto") -> Traces:
    """Time zero once more, if it was measured at the peak of a wavelet that has since been shortened."""
    names = [record.name for record in traces.records]
    if time_zero != "auto" or not {"time_zero", "deconvolution"} <= set(names):
        return traces
    found = _measured_delays(traces)
    if not isinstance(found, tuple) or not found[0]:
        return traces
    note = f"Deconvolution moved the wavelet's peak by {milliseconds(found[0])}, which was taken off again."
    after = shifted(traces, np.full(len(traces), -found[0]))
    return after.noted(
        Record("new_time_zero", "Time zero again", note),
        time_zero=after.geometry.attrs["time_zero"] + found[0],
    )


@single_threaded_blas()
def correct_time_zero(line: xr.DataArray, *, time_zero: float | str | None = "auto") -> xr.DataArray:
    """Shift the traces so that the source's wavelet peaks at time zero.

    Modelling programs start their wavelet late, and a trigger may fire early or late. Either way the direct
    wave, followed back to zero offset, misses time zero, and every velocity comes out wrong.

    Parameters
    ----------
    line
        Prestack traces, with their first arrivals still in them.
    time_zero
        The time on the record at which the source fired, in s. ``"auto"`` measures it, for the line and for
        any shot that is a period apart from the rest. It leaves a delay of under 3/4 of a period, or 3/8
        at sea, and only warns if the first arrival may be a refraction. ``"none"`` does nothing.

    Returns
    -------
    The line on the same times. If it was shifted, ``attrs["time_zero"]`` is the delay in s. If it
    may be at sea and there was only a warning, ``attrs["possible_delay"]`` is, which lowers confidence.
    """
    return from_time_zero(Traces.of(line), time_zero=time_zero).load()

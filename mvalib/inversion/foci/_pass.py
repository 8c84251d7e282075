"""One pass over a gather: image with each reference wave, find the foci, and build layers from them."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._execution import thread_map
from ...imaging.snell._cable import ResampledCable
from ...imaging.snell._coordinates import velocity_in_tau
from ...imaging.snell._phase_shift import reference_ray
from ...imaging.snell._spectrum import Imager
from ._detection import Foci, locate
from ._layers import Layers, implied_curves
from ._reflections import SIGNIFICANT, Reflection, group
from ._rivals import MANY, is_marine, split_multiples
from ._stripping import STEEPEST, Reading, plausible_sequence, strip
from ._traces import Traces

CANDIDATES = 40  # maxima taken from each spectrum
MOST_CELLS = 250
# Slope windows, as fractions of p0: narrow while the velocity is unknown, then wide to sharpen the foci.
NARROW, WIDE = 0.3, 0.5
RESOLVED = 3  # and at least this many times the slope that gains one period over the cable
# Below a sea floor that reverberates, a slower layer than this (km/s) is a step from one multiple to another.
SLOWEST_SEDIMENT = 1.4


@dataclass(frozen=True)
class Settings:
    slopes: np.ndarray
    limits: tuple[float, float]
    method: str
    start: float
    window: float | None
    on_cable: bool  # whether each reference wave's own tangent point must have been recorded


@dataclass(frozen=True)
class Outcome:
    model: Layers = field(default_factory=lambda: Layers(np.empty(0), np.empty(0)))
    readings: list[Reading] = field(default_factory=list)
    events: list[Reflection] = field(default_factory=list)  # all but the multiples, used or not
    multiples: list[Reflection] = field(default_factory=list)
    trial: Layers | None = None  # the velocity to image with next, which heeds tentative events too


def enterable_velocity(model: Layers, p0: float, tau: np.ndarray) -> np.ndarray:
    """v(τ) for imaging. Where the reference wave could not enter, the velocity above carries on."""
    velocity = velocity_in_tau(model.velocity, model.base, p0, tau)
    blocked = np.flatnonzero(p0 * velocity >= STEEPEST)
    if blocked.size:
        velocity[blocked[0] :] = velocity[blocked[0] - 1] if blocked[0] else 0.6 / p0
    return velocity


def _foci(traces: Traces, p0: float, model: Layers, window: float, settings: Settings) -> Foci:
    """Image one spectrum, only as deep as its reference ray stays near the cable, and list its maxima."""
    far, dt = traces.cable.far, traces.dt
    # The grid holds the window to two deviations at the highest frequency.
    spacing = np.clip(1 / (8 * traces.highest * window), far / MOST_CELLS, far / 24)
    cable = ResampledCable(traces.cable, spacing)
    velocity = enterable_velocity(model, p0, dt * np.arange(max(int(traces.time[-1] / dt) + 1, 4)))
    depth = np.searchsorted(reference_ray(p0, velocity, dt), 1.3 * far)
    velocity = velocity[: max(int(depth), velocity.size // 8, 4)]
    imager = Imager(settings.method, window, highest=traces.highest)
    image = imager(traces.analytic.real, traces.time, cable, p0, velocity)
    rows = slice(cable.size // 4 - 2, cable.first + cable.cells + cable.size // 8)
    origin, paraxial = cable.origin + rows.start * cable.dh, settings.method == "fifteen_degree"
    foci = locate(
        image[rows], origin, (cable.dh, dt), p0, velocity, paraxial=paraxial, floor=0.05, most=CANDIDATES
    )
    recorded = (foci.h > max(cable.near, 1e-6)) & (foci.h < far) & (foci.intercept > 0)
    if settings.on_cable:
        recorded &= (foci.half_offset > cable.near) & (foci.half_offset < far)
    return foci[recorded & (np.abs(foci.p / p0 - 1) < 0.35)]


def run_pass(traces: Traces, settings: Settings, before: Outcome, *, first: bool) -> Outcome:
    """Image with the velocity of the pass ``before``, through a narrow slope window if this is the first.

    Events that it saw but did not use compete again, as its velocity may blur them.
    """

    def window(p0: float) -> float:
        if first:
            return NARROW * p0
        if settings.window is not None:
            return settings.window * p0
        if settings.method == "fifteen_degree":
            return WIDE * p0 / 2  # the equation holds only near p0
        # A window narrower than the slopes that the cable resolves would pull a focus toward its middle.
        return max(WIDE * p0, RESOLVED * traces.period / (2 * (traces.cable.far - traces.cable.near)))

    def constant(p0: float) -> Layers:
        return Layers(np.array([min(settings.start, 0.7 / p0)]), np.ones(1))

    parts = thread_map(
        lambda p0: _foci(traces, p0, before.trial or constant(p0), window(p0), settings), settings.slopes
    )
    trial = before.trial or constant(settings.slopes[0])
    used = {id(reading.reflection) for reading in before.readings}
    unused = [event.foci for event in before.events + before.multiples if id(event) not in used]
    foci = Foci.join(parts + [replace(old, amplitude=np.full(len(old), 1e-9)) for old in unused])
    curves, (low, high) = implied_curves(foci, trial, traces.offset), settings.limits
    real = (curves.velocity > low) & (curves.velocity < high) & (curves.t0 > 0)
    real &= foci.p * curves.velocity < STEEPEST
    seen = group(foci[real], curves[real], traces)
    events, multiples = split_multiples([r for r in seen if r.significance >= SIGNIFICANT], traces.period)
    if multiples and is_marine(events):
        low = max(low, min(SLOWEST_SEDIMENT, 0.97 * events[0].velocity))
    suspect = 1.8 * events[0].t0 if len(multiples) > MANY else np.inf
    tolerance = 0.12 if first else 0.04
    model, readings = strip(
        plausible_sequence(events, (low, high), traces.period, tolerance, suspect), (low, high)
    )
    hopeful = sorted(events + [r for r in seen if r.significance < SIGNIFICANT], key=lambda r: r.t0)
    bolder = strip(plausible_sequence(hopeful, (low, high), traces.period, 0.12, suspect), (low, high))[0]
    return Outcome(
        model, readings, events, multiples, bolder.lagged(traces.period) if bolder.base.size else None
    )

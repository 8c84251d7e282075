"""Coherent events that are not primaries: multiples, unexplained rivals, and gathers already flattened."""

import numpy as np

from ._layers import Layers
from ._reflections import SIGNIFICANT, Reflection, coherence
from ._traces import Traces

WATER = (1.4, 1.56)
MANY = 6  # multiples: where more than these are recognised, others surely are not


def is_marine(reflections: list[Reflection]) -> bool:
    return bool(reflections) and WATER[0] < reflections[0].velocity < WATER[1]


def split_multiples(
    reflections: list[Reflection], period: float
) -> tuple[list[Reflection], list[Reflection]]:
    """Primaries, and events that repeat an earlier one with a further bounce in the first layer.

    Such a multiple adds the first reflection's time and V² t to those of an earlier event, and reverses
    that event's polarity. Among many primaries one may fit that by chance, so unless the first layer is
    water, only the first reflection's own repeats are looked for. Once the sea floor is known to
    reverberate, any later event that is slower than such a multiple of the events before it is one too.
    """
    primaries, multiples = reflections[:1], list[Reflection]()
    t0, stack = np.array([r.t0 for r in reflections]), np.array([r.stack for r in reflections])
    moment = t0 * np.array([r.velocity for r in reflections]) ** 2
    repeated, marine = np.arange(t0.size) == 0, is_marine(reflections)
    for k, event in enumerate(reflections[1:], 1):
        mismatch = np.abs(np.sqrt((moment + moment[0]) / moment[k]) - 1)
        fits = repeated & (np.abs(t0 + t0[0] - t0[k]) < 0.5 * period)
        fits &= mismatch < 0.015 + 2 * min(event.relative_error, 0.02)
        is_multiple = bool(np.any(fits & (np.cos(np.angle(stack) - np.angle(stack[k])) < 0)))
        if marine and multiples and not is_multiple:
            earlier = [r for r in primaries if r.t0 < event.t0 - t0[0] + period and r.relative_error < 0.01]
            source = max((r.velocity for r in earlier), default=0.0)
            is_multiple = moment[k] < 1.06 * (moment[0] + source**2 * (event.t0 - t0[0]))
        repeated[k] = is_multiple or marine
        (multiples if is_multiple else primaries).append(event)
    return primaries, multiples


def explained_share(model: Layers, events: list[Reflection], multiples: list[Reflection]) -> np.ndarray:
    """For each layer, the share of the significance of events in and just below it that its velocity fits.

    A few multiples are explained by being recognised. Where they are many, those near
    the layer's velocity count against it.
    """
    if model.base.size == 0:
        return np.empty(0)
    rivals = events + (multiples if len(multiples) > MANY else [])
    t0, velocity, error, weight = np.array(
        [(r.t0, r.velocity, r.relative_error, r.significance) for r in rivals]
    ).T
    expected = np.array([model.down_to(time).rms_velocity[-1] for time in t0])
    # Between its reflections a layer's velocity is only an average, and below the last it is unknown.
    slack = 0.03 + 2 * error + 0.2 * np.abs(t0[:, None] - model.base).min(axis=1) / t0
    fits = (np.abs(velocity / expected - 1) < slack) | ((t0 > model.base[-1] + 0.05) & (velocity > expected))
    weight[len(events) :] *= (velocity > 0.88 * expected)[len(events) :]
    fits[len(events) :] = False
    near = (t0 > (model.base - model.duration)[:, None] + 0.02) & (t0 < model.base[:, None] + 0.15)
    return (near @ (weight * fits) + 1e-9) / (near @ weight + 1e-9)


def is_flattened(traces: Traces, events: list[Reflection], fastest: float) -> bool:
    """Whether strong events are flat where any real velocity would bend them by a period or more."""
    far = np.max(traces.offset[:, None] * traces.live, axis=0)
    bent = np.hypot(traces.time, far / fastest) - traces.time > traces.period
    score = coherence(traces.analytic.T, traces.live.T, traces.floor)[0] * bent
    width = int(2 * traces.period / traces.dt) + 1
    peaks = np.maximum.reduceat(score, np.arange(0, score.size, width))
    peaks = peaks[peaks > 2 * SIGNIFICANT]
    return bool(peaks.size > 1 and peaks.sum() > 0.5 * sum(event.significance for event in events))

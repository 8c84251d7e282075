"""Telling reflections from noise: each focus is tested on the recorded traces, and foci are grouped."""

from dataclasses import dataclass

import numpy as np

from ...imaging._coherence import TENTATIVE, semblance_ratio, significance, stack_quality
from ...spectra._reflections import Reflections
from ._detection import Foci
from ._gather import AnalyticGather
from ._layers import Curves

SUPPORTING = 3.0
MOST_REFLECTIONS = 40
# Ray theory gives velocity to this fraction for a steep ray, and to this over cos² θ for a slanted one.
RAY_ERROR = 0.002


def coherence(values: np.ndarray, used: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Significance, and the stack's signal-to-noise ratio, of rows of complex samples."""
    fold, energy = used.sum(axis=-1), np.sum((np.abs(values) ** 2 + floor**2) * used, axis=-1)
    semblance = semblance_ratio(np.abs(np.sum(values * used, axis=-1)) ** 2, energy, fold)
    return significance(semblance, fold), np.sqrt(stack_quality(semblance, fold))


@dataclass(frozen=True)
class Reflection:
    """One event, with its focus in each spectrum that shows it."""

    foci: Foci
    error: np.ndarray  # standard error of each focus's half offset, km
    t0: float
    velocity: float  # rms
    relative_error: float  # of that velocity
    significance: float
    stack: complex
    curve: np.ndarray  # time at each trace


def as_arrays(events: list[Reflection]) -> Reflections:
    """In the form that every method shares."""
    time, velocity, error, weight = np.reshape(
        [(r.t0, r.velocity, r.relative_error, r.significance) for r in events], (-1, 4)
    ).T
    return Reflections(np.zeros(time.size, int), time, 1 / velocity, error, weight, weight)


def consensus(values: np.ndarray, errors: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Which of several estimates, with these relative errors, agree with the one that has most support.

    Without this, one precise-looking focus on a crossing event could outweigh all the rest.
    """
    tolerance = np.hypot(np.hypot(errors, errors[:, None]), 0.005)
    distance = np.abs(values / values[:, None] - 1) / tolerance
    return distance[np.argmax(np.exp(-(distance**2) / 8) @ votes - 1e-3 * errors)] < 4


def group(foci: Foci, curves: Curves, traces: AnalyticGather) -> list[Reflection]:
    """Reflections in order of time. The most significant focus claims its samples and its fellows first.

    A sample counts once, so a curve that only grazes a stronger event finds nothing left to support it.
    """
    values, live = traces.along(curves.time)
    close = live & (np.abs(curves.slope - foci.p[:, None]) < 0.6 * foci.p[:, None])
    whole = live & (curves.slope * curves.velocity[:, None] < 0.9)
    support, ratio = coherence(values, close, traces.floor)
    # Noise moves a Gaussian envelope by width / (2 SNR). Amplitudes that vary along the cable pull it by
    # width² times their relative gradient, and its neighbours disturb it a little.
    error = foci.width * np.sqrt(
        (0.6 / np.maximum(ratio, 0.3)) ** 2 + (0.3 * foci.width / foci.h) ** 2 + 0.02**2
    )
    slant = 1 - np.minimum(foci.p * curves.velocity, 0.9) ** 2
    relative = np.hypot(slant / 2 * error / foci.h, RAY_ERROR / slant)
    order = np.argsort(traces.offset)
    free, found = np.ones(len(foci), bool), list[Reflection]()
    while free.any() and len(found) < MOST_REFLECTIONS:
        score = np.maximum(
            coherence(values, close, traces.floor)[0], coherence(values, whole, traces.floor)[0]
        )
        lead = int(np.argmax(score * free))
        if score[lead] < TENTATIVE:
            break
        time, slope = (
            np.interp(2 * foci.h, traces.offset[order], a[lead, order]) for a in (curves.time, curves.slope)
        )
        fellows = (
            free & (np.abs(time - foci.time) < 0.6 * traces.period) & (np.abs(slope / foci.p - 1) < 0.25)
        )
        fellows[lead] = True
        # Near its own tangent point, a true fellow's curve stacks about as well as the leader's.
        own, led = (np.abs(np.sum(row * close, axis=1)) for row in (values, values[lead] * live[lead]))
        able = fellows & (support > SUPPORTING) & (own > 0.85 * led)
        able[lead] = True
        members = np.array(
            [np.argmax(foci.amplitude * able * (foci.p0 == p0)) for p0 in np.unique(foci.p0[able])]
        )
        members = members[consensus(curves.velocity[members], relative[members], support[members])]
        weight = 1 / relative[members] ** 2
        velocity = np.average(curves.velocity[members], weights=weight)
        spread = np.sqrt(np.average((curves.velocity[members] / velocity - 1) ** 2, weights=weight))
        t0 = float(np.average(curves.t0[members], weights=weight))
        uncertainty = max(1 / np.sqrt(weight.sum()), spread / np.sqrt(len(members)))
        stack = complex(np.mean(values[lead, whole[lead] | close[lead]]))
        curve = np.where(whole[lead] | close[lead], curves.time[lead], np.nan)
        found.append(
            Reflection(foci[members], error[members], t0, velocity, uncertainty, score[lead], stack, curve)
        )
        free &= ~fellows
        unclaimed = ~(np.abs(curves.time - curves.time[lead]) < 0.8 * traces.period)
        close &= unclaimed
        whole &= unclaimed
    return sorted(found, key=lambda reflection: reflection.t0)

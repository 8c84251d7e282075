"""From reflections to layers: choose a plausible sequence, and strip it from the top."""

from dataclasses import dataclass

import numpy as np

from ._detection import chord_velocity
from ._layers import Layers
from ._reflections import RAY_ERROR, SIGNIFICANT, Reflection

# A ray flatter than this sine says more about the layers' detail than about their mean velocity.
STEEPEST = 0.92


def plausible_sequence(
    reflections: list[Reflection],
    limits: tuple[float, float],
    period: float,
    tolerance: float,
    suspect: float,
) -> list[Reflection]:
    """The subsequence that explains the most with the least strain on the interval velocities.

    Each reflection earns more the more significant it is, and less beside a stronger one. A layer pays for
    its relative uncertainty against ``tolerance``, so that thin ones merge, and for the jump from the layer
    above, the more so if velocity falls, as it does for a multiple. Dynamic programming over pairs of
    successive reflections finds the best total. Events after ``suspect`` (s) are doubted and earn less.
    """
    t0 = np.array([0.0, *(r.t0 for r in reflections)])
    moment = t0 * np.array([0.0, *(r.velocity for r in reflections)]) ** 2
    error = moment * np.array([0.0, *(r.relative_error for r in reflections)])
    significance = np.array([SIGNIFICANT, *(r.significance for r in reflections)])
    rival = np.max(significance * (np.abs(t0 - t0[:, None]) < 5 * period), axis=1)
    gain = (3 + 2 * np.log(significance / SIGNIFICANT)) * np.maximum((significance / rival) ** 2, 0.25)
    gain[t0 > suspect] /= 4
    duration, step = t0 - t0[:, None], moment - moment[:, None]
    with np.errstate(all="ignore"):
        log, uncertainty = np.log(step / duration) / 2, np.hypot(error, error[:, None]) / step
        allowed = (duration > 1.5 * period) & (log > np.log(limits[0])) & (log < np.log(limits[1]))
        worth = np.where(allowed, gain - (uncertainty / tolerance) ** 2, -np.inf)
    log = np.where(allowed, log, 0.0)
    total, before = worth.copy(), np.zeros(worth.shape, int)
    for i in range(1, t0.size):
        jump = log[i] - log[:i, i, None]
        strain = np.where(jump > 0, jump / 0.35, -jump / 0.15)
        options = total[:i, i, None] - np.where(strain < 2, strain**2 / 2, 2 * strain - 2)
        before[i], total[i] = options.argmax(axis=0), options.max(axis=0) + worth[i]
    i, j = map(int, np.unravel_index(np.argmax(total), total.shape))
    chosen = [j] if total[i, j] > 0 else []
    while chosen and i > 0:
        chosen.append(i)
        i, j = int(before[i, j]), i
    return [reflections[k - 1] for k in reversed(chosen)]


@dataclass(frozen=True)
class Reading:
    """A layer's velocity as each reference wave gives it, and the relative errors of their weighted mean."""

    reflection: Reflection
    estimates: np.ndarray  # NaN where a focus gives none
    spread: float
    noise: float


def strip(reflections: list[Reflection], limits: tuple[float, float]) -> tuple[Layers, list[Reading]]:
    """Subtract the ray through the layers above from each focus, and read the velocity of what is left."""
    model, readings = Layers(np.empty(0), np.empty(0)), list[Reading]()
    for reflection in reflections:
        foci = reflection.foci
        above_h, above_tau = model.ray(foci.p)
        h, tau = foci.h - above_h, foci.intercept - above_tau
        estimates = chord_velocity(foci.p, h, tau)
        fastest = np.maximum(estimates, model.velocity.max(initial=0))
        sine = foci.p * fastest
        usable = (
            (np.maximum(sine, foci.p0 * fastest) < STEEPEST)
            & (estimates > limits[0])
            & (estimates < limits[1])
        )
        if not usable.any():
            continue
        p, h, tau, v = foci.p[usable], h[usable], tau[usable], estimates[usable]
        inherited = np.zeros(v.size)
        if readings:
            slant = 1 - (p * model.velocity.max()) ** 2
            inherited = 2 * above_h[usable] * readings[-1].reflection.relative_error / slant
        sensitivity = (1 - (p * v) ** 2) / (2 * h)
        own = np.hypot(sensitivity * reflection.error[usable], RAY_ERROR / (1 - sine[usable] ** 2))
        inherited *= sensitivity
        weight = 1 / (own**2 + inherited**2)
        velocity = float(np.average(v, weights=weight))
        spread = float(np.sqrt(np.average((v / velocity - 1) ** 2, weights=weight)))
        noise = np.hypot(np.linalg.norm(weight * own), weight @ inherited) / weight.sum()
        duration = np.average(tau / np.sqrt(1 - np.minimum(p * velocity, 0.99) ** 2), weights=weight)
        model = Layers(
            np.append(model.velocity, velocity), np.append(model.base, model.base.max(initial=0) + duration)
        )
        readings.append(Reading(reflection, np.where(usable, estimates, np.nan), spread, float(noise)))
    return model, readings

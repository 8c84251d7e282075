"""From reflections to layers: each layer is read once those above it are stripped off."""

from dataclasses import dataclass

import numpy as np

from ...measurements.foci._detection import chord_velocity
from ...measurements.foci._layers import Layers
from ...measurements.foci._reflections import RAY_ERROR, Reflection

# A ray flatter than this sine says more about the layers' detail than about their mean velocity.
STEEPEST = 0.92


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

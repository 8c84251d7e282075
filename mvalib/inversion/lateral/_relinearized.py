"""Gauss-Newton steps that trace the rays again and measure the residuals again in every new model."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array

from ..._execution import thread_map
from ._events import Events
from ._fans import Earth, Fans, trace_fans
from ._prior import Prior
from ._residuals import Recording, Residuals

_log = logging.getLogger("mvalib")

FEWEST_EVENTS = 12
# The first steps use this share of the cable: short offsets have residuals too small to skip a cycle.
_CABLE = (0.6, 0.6, 0.8)
_LARGEST_STEP = 0.15  # in the logarithm of slowness
_FINEST_TIMING = 0.01  # periods; ray theory is no better than this
_SHARED_ERROR = 3.0  # neighbouring events share traces and errors, so each counts as this much less precise
_DRAWS = 16  # random models behind the confidence


@dataclass(frozen=True)
class State:
    """How the events look in one model."""

    fans: Fans
    residuals: Residuals

    @classmethod
    def measured(cls, recording: Recording, earth: Earth, events: Events, cable: float = 1.0) -> "State":
        fans = trace_fans(earth, events, cable * recording.half_offset)
        return cls(fans, recording.measure(fans))

    @property
    def usable(self) -> bool:
        """Whether more events are coherent than chance would make so."""
        quality = self.residuals.quality
        return bool(np.sum(quality > 0.2) >= max(FEWEST_EVENTS, 0.1 * self.residuals.fold.any(axis=1).sum()))

    @cached_property
    def trust(self) -> np.ndarray:
        """The precision of each event's times, as a multiple of a good event's.

        Faint or low-pitched events count little however coherent they are: between strong primaries they
        are most often multiples or artefacts.
        """
        quality, strength = np.minimum(self.residuals.quality, 0.9), self.residuals.strength
        coherent = quality > 0
        if not coherent.any():
            return np.zeros(quality.size)
        loudness = (strength / (0.3 * np.quantile(strength[coherent], 0.6))) ** 3
        trust = quality / np.sqrt(1 - quality) * loudness / (1 + loudness)
        return trust / np.quantile(trust[coherent], 0.6)

    def system(self, period: float) -> tuple[csr_array, np.ndarray]:
        """G_w and the residuals, scaled so that their errors have unit variance.

        The error is judged from the residuals themselves, so the damping falls as the fit improves and stays
        high on data that no smooth model explains. Outliers are weighted down by Cauchy's rule.
        """
        size = np.abs(self.residuals.delay) * self.trust
        typical = max(1.5 * float(np.median(size[self.trust > 0.3])), _FINEST_TIMING * period)
        weight = self.trust / (_SHARED_ERROR * typical * np.hypot(1, size / (2.5 * typical)))
        rows = np.flatnonzero(weight)
        return self.fans.jacobian(self.residuals.filter * weight[:, None])[rows], (
            self.residuals.delay * weight
        )[rows]

    def confidence(self, prior: Prior, period: float) -> np.ndarray:
        """From 0 to 1 on the knots: the share of the prior's variance that these rays remove.

        Random models from the prior are inverted through the same operator, with noise, and compared with
        what comes back. The result is then cut down where no ray passes, since the broad scales of the prior
        would otherwise lend confidence to places that the data never saw.
        """
        matrix = self.system(period)[0]

        def draw(seed: int) -> np.ndarray:
            generator = np.random.default_rng(seed)
            model = prior.sample(generator)
            estimate = prior.solve(matrix, matrix @ model + generator.normal(size=matrix.shape[0]), rtol=1e-2)
            return np.square([estimate, model - estimate])

        found, missed = np.sum(thread_map(draw, range(_DRAWS)), axis=0)
        found, missed, rays = (
            gaussian_filter(values.reshape(prior.shape), width)
            for values, width in ((found, 3), (missed, 3), (abs(matrix).sum(axis=0), 1))
        )
        return found / (found + missed) * np.minimum(rays / (0.1 * np.quantile(rays[rays > 0], 0.75)), 1)


def relinearize(
    recording: Recording, start: Earth, events: Events, prior: Prior, iterations: int
) -> tuple[list[Earth], Events]:
    """Update the model while that flattens the gathers. Returns each model, and the refined events."""
    change, models = np.zeros(start.slowness.coefficients.size), [start]
    events = State.measured(recording, start, events, _CABLE[0]).residuals.refine(events)
    for iteration in range(iterations):
        cable = _CABLE[iteration] if iteration < min(len(_CABLE), iterations - 1) else 1.0
        state = State.measured(recording, models[-1], events, cable)
        before = after = 0.0
        if state.usable:
            matrix, residual = state.system(recording.period)
            step = prior.solve(matrix, residual + matrix @ change) - change
            step *= min(1, _LARGEST_STEP / (np.abs(step).max() + 1e-30))
            share = state.trust / state.trust.sum()
            before = after = float(share @ state.residuals.flatness)
            for fraction in (1, 0.5, 0.25):
                trial = State.measured(recording, start.scaled(change + fraction * step), events, cable)
                if share @ trial.residuals.flatness > before:
                    change, state, after = (
                        change + fraction * step,
                        trial,
                        float(share @ trial.residuals.flatness),
                    )
                    models.append(trial.fans.earth)
                    break
            events = state.residuals.refine(events)
            _log.info("Lateral update %d: mean semblance from %.3f to %.3f", iteration + 1, before, after)
        if cable == 1 and after - before < 0.01 * (1 - before):
            break
    return models, events

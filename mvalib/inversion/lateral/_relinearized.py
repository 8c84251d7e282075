"""The events as a measurement: rays are traced and residuals are measured again in every new model."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..core._depth_earth import DepthEarth
from ..core._priors import Covariance
from ..core._solver import Control, gauss_newton, solve
from ..core._system import System
from ._events import Events
from ._fans import Fans, trace_fans
from ._residuals import Recording, Residuals

FEWEST_EVENTS = 12
# The first steps use this share of the cable: short offsets have residuals too small to skip a cycle.
_CABLE = (0.6, 0.6, 0.8)
_LARGEST_STEP = 0.15  # as a fraction of slowness
_LEAST_GAIN = 0.1  # of the residual moveout, in two steps
_FINEST_TIMING = 0.01  # periods; ray theory is no better than this
_SHARED = 9.0  # neighbouring events share traces and errors, so this many count as one


@dataclass(frozen=True)
class State:
    """How the events look in one model."""

    events: Events
    fans: Fans
    residuals: Residuals
    period: float

    @classmethod
    def measured(cls, recording: Recording, earth: DepthEarth, events: Events, cable: float = 1.0) -> "State":
        fans = trace_fans(earth, events, cable * recording.half_offset)
        return cls(events, fans, recording.measure(fans), recording.period)

    @property
    def earth(self) -> DepthEarth:
        return self.fans.earth

    @property
    def refined(self) -> Events:
        """The events, with the times and slopes that their gathers ask for."""
        return self.residuals.refine(self.events)

    def flatness(self, judge: "State") -> float:
        """The mean semblance along the predicted times, of the events that ``judge`` trusts."""
        return float(judge.trust @ self.residuals.flatness / max(judge.trust.sum(), 1e-30))

    def misfit_over(self, before: "State") -> float:
        """Of the residual moveout, on the events that both trust.

        Semblance would not do: it changes more as the events' own times are refined than with a late step.
        """
        trust = np.sqrt(self.trust * before.trust)
        now, then = (trust @ np.abs(state.residuals.delay) for state in (self, before))
        return float(now / then) if then else np.inf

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

    def system(self, every: int = 1) -> System:
        """G_w, and the residual migration slowness as a time, of one in ``every`` of the events."""
        rows = np.flatnonzero(self.trust > 0.02)[::every]
        filters = np.zeros(self.residuals.filter.shape)
        filters[rows] = self.residuals.filter[rows]
        error = _FINEST_TIMING * self.period / self.trust[rows]
        return System(self.fans.jacobian(filters)[rows], self.residuals.delay[rows], error, _SHARED / every)


def relinearize(
    recording: Recording, start: DepthEarth, prior: Covariance, events: Events, iterations: int
) -> list[State]:
    """Update the model while that flattens the gathers. Returns how the events look in each model."""
    models, events = [start], State.measured(recording, start, events, _CABLE[0]).refined

    def measure(earth: DepthEarth, before: State | None, cable: float) -> State:
        return State.measured(recording, earth, before.refined if before else events, cable)

    def update(state: State) -> np.ndarray:
        change = np.r_[
            np.log(state.earth.coefficients / start.coefficients), getattr(state.earth, "statics", [])
        ]
        return gauss_newton(state.system(), prior.after(change))

    short = _CABLE[: max(iterations - 1, 0)]
    for cable, steps in (*Counter(short).items(), (1.0, iterations - len(short))):
        control = Control(steps, largest_step=_LARGEST_STEP, slack=1.0, least_gain=_LEAST_GAIN)
        describe = None if cable < 1 else lambda state: f"mean semblance {state.flatness(state):.3f}"
        history, _ = solve(models[-1], partial(measure, cable=cable), update, control, describe=describe)
        models, events = models + [state.earth for state in history[1:]], history[-1].refined
    return [
        State.measured(recording, earth, history[-1].events) for earth in models[: -len(history)]
    ] + history

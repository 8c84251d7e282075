"""Finding a sea floor that reverberates, and keeping its multiples out of the fit."""

from dataclasses import dataclass

import numpy as np

from .._panel import Panel
from ._evidence import significance
from ._options import SLOWEST_WATER
from ._stations import Stations
from ._survey import Survey

_WATER = (SLOWEST_WATER, 1.58)  # km/s, the stacking velocities that a sea floor can have
_LEAST_COMPACTION = 0.25  # sediments gain at least this fraction of the water's velocity each second
_FIRST_ECHO = 1.7  # multiples are expected from this many sea-floor times on


@dataclass(frozen=True)
class SeaFloor:
    """The two-way time of the sea floor at each station, and the water's velocity."""

    time: np.ndarray
    velocity: float

    def slowest(self, time: np.ndarray) -> np.ndarray:
        """The lowest believable interval velocity on ``(station, time)``."""
        below = time - self.time[:, None]
        return np.where(below < 0, _WATER[0], 1.5 * (1 + _LEAST_COMPACTION * np.minimum(below, 3)))

    def echoing(self, time: np.ndarray) -> np.ndarray:
        """Where on ``(station, time)`` multiples may arrive."""
        return time > _FIRST_ECHO * self.time[:, None]

    def too_slow(self, time: np.ndarray, slowness: np.ndarray) -> np.ndarray:
        """Where on ``(station, time, slowness)`` no primary can be."""
        rms = np.sqrt(np.cumsum(self.slowest(time) ** 2, axis=-1) / np.arange(1, time.size + 1))
        return self.echoing(time)[..., None] & (slowness > 1 / np.maximum(rms, 1.6)[..., None])

    def has_primaries(self, survey: Survey, stations: Stations) -> bool:
        """Whether any peak stands among the multiples. If none does, they may be beds as slow as water."""
        excess = survey.excess
        peaks = (excess > np.roll(excess, 1, axis=-1)) & (excess > np.roll(excess, -1, axis=-1))
        allowed = self.echoing(stations.time)[..., None] & ~self.too_slow(
            stations.time, 1.05 * survey.slowness
        )
        best = (excess * (peaks & allowed)).max(axis=-1)
        clear = (significance(best, survey.scatter) > 0.9) & (best > 0.15 * excess.max(axis=(1, 2))[:, None])
        return bool(clear.any(axis=-1).mean() > 0.25)


def find_sea_floor(survey: Survey, stations: Stations) -> SeaFloor | None:
    """A first event at the velocity of water with another like it at twice the time, or None."""
    time = stations.time
    water = (survey.slowness > 1 / _WATER[1]) & (survey.slowness < 1 / _WATER[0])
    if not water.any():
        return None
    excess = Panel(survey.excess, survey.slowness)
    slowness = survey.slowness[water][survey.excess[..., water].argmax(axis=-1)]
    peak, faster, slower = (excess.read(factor * slowness)[0] for factor in (1, 0.87, 1.13))
    # A peak too broad to tell water from sediment is no evidence of either.
    wet = peak > 1.5 * np.maximum(np.maximum(faster, slower), 0.5)
    semblance = Panel(survey.semblance, survey.slowness).read(slowness)[0]
    # Few offsets reach a shallow sea floor, so it is its echo that must be beyond chance.
    floors = wet & (semblance > 0.25) & (peak > 0.7 * survey.excess.max(axis=-1))
    # What is left of the direct wave comes earlier, but is far less coherent.
    for measure, share in ((semblance, 0.5), (peak, 0.1)):
        floors &= measure > share * (measure * wet).max(axis=-1, keepdims=True)
    events = wet & (significance(peak, survey.scatter) > 0.9)
    found, echoes = [], 0
    for station in np.flatnonzero(floors.any(axis=-1)):
        onset = int(np.argmax(floors[station]))
        near = slice(onset, onset + 1 + round(4 * stations.period / stations.step))
        weights = (floors * peak**2)[station, near]
        floor, own = (np.average(values[near], weights=weights) for values in (time, slowness[station]))
        found.append((station, floor, own))
        second, third = (events[station] & (np.abs(time - n * floor) < 2 * stations.period) for n in (2, 3))
        # Soft sediments can stack within 4 % of water at twice its time, but no longer at three times.
        tolerance = 0.04 if third.any() else 0.015
        echoes += bool(np.any(second & (np.abs(slowness[station] / own - 1) < tolerance)))
    if echoes <= 0.25 * stations.midpoint.size:
        return None
    places, times, slownesses = np.transpose(found)
    return SeaFloor(
        np.interp(np.arange(stations.midpoint.size), places, times), 1 / float(np.median(slownesses))
    )

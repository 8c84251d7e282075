"""Finding a sea floor that reverberates, and keeping its multiples out of the fit."""

from dataclasses import dataclass

import numpy as np

from ._evidence import significance
from ._stations import Stations
from ._survey import Survey

_WATER = (1.40, 1.58)  # km/s, the stacking velocities that a sea floor can have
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


def find_sea_floor(survey: Survey, stations: Stations) -> SeaFloor | None:
    """A first event at the velocity of water with another like it at twice the time, or None."""
    time = stations.time
    water = (survey.slowness > 1 / _WATER[1]) & (survey.slowness < 1 / _WATER[0])
    if not water.any():
        return None
    strongest, wet = survey.excess.max(axis=-1), survey.excess[..., water].max(axis=-1)
    events = (significance(wet, survey.scatter) > 0.9) & (wet > 0.5 * strongest)
    strong = survey.semblance.max(axis=-1) * significance(strongest, survey.scatter)
    found, echoes = [], 0
    for station in np.flatnonzero(strong.max(axis=-1) > 0):
        onset = int(np.argmax(strong[station] > 0.4 * strong[station].max()))
        near = slice(onset, onset + 1 + round(4 * stations.period / stations.step))
        if events[station, near].any():
            patch = np.maximum(survey.excess[station, near][:, water], 0) ** 2
            floor = np.average(time[near], weights=patch.sum(axis=1))
            found.append((station, floor, np.average(survey.slowness[water], weights=patch.sum(axis=0))))
            # Deeper sediments are faster, so a primary would not stack at the sea floor's own velocity.
            twice = np.abs(time - 2 * floor) < 2 * stations.period
            echo = survey.slowness[survey.excess[station, twice].argmax(axis=-1)]
            echoes += np.any(events[station, twice] & (echo > 0.93 * found[-1][2]))
    if echoes <= 0.25 * stations.midpoint.size:
        return None
    places, times, slownesses = np.transpose(found)
    return SeaFloor(
        np.interp(np.arange(stations.midpoint.size), places, times), 1 / float(np.median(slownesses))
    )

"""Fitting an earth in time to the reflections that a velocity spectrum shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import VELOCITY_RANGE
from ...spectra._primaries import WATER_VELOCITIES
from ...spectra._reflections import Reflections
from ...spectra._stations import Stations
from ..core._priors import Roughness, blocky
from ..core._solver import Control, gauss_newton, solve
from ..core._system import System
from ..core._time_earth import TimeEarth
from ..core._top import Top
from ._focusing import Focusing
from ._given import Guide

# What is expected of the logarithm of interval velocity. Time is counted in units of the time to the deepest
# reflection, and distance in cable lengths.
_WANDER = 1.2  # its random change over a unit of time near the surface
_COMPACTION = 0.35  # beyond this time that change dies away, since older rock has less velocity left to gain
_BEND = 3.0  # the random change of its slope over a unit of time
_DRIFT = 0.045  # the usual change of its mean over a unit of time, along one cable length
_SWING = 0.1  # and that of this change itself, from one cable length to the next
_STEP = 0.01  # the usual step at a reflection; a few are far larger
_ANY_STEP = 0.2  # the size of a step that no datum speaks for or against
_UNIFORM = 0.03  # in an earth of layers, what is left of smooth change in time and of ties along the line
_MOST_STEPS = 30  # at a station
_SLOWER_ABOVE = 0.94  # above the first reflection, no trend is followed below this fraction of its velocity
_BENDING = 0.15  # the share of the correction for bent rays that may be wrong
_AVERAGED = 3  # stations whose noise the fit averages, at the least
_MISSED = 0.25  # the error of rms velocity that a step above the first reflection would make at the surface
_ITERATIONS = 12
_NEAR = 0.04  # a reflection this far from the fit, beyond its own error, belongs to it
_NEIGHBOURS = 3  # stations on each side that have a say on which reflections are a station's own


@dataclass(frozen=True)
class Expectations:
    """What varies in the prior.

    With ``layers``, velocity is uniform between reflections. Rock ``under_water`` is no slower than water.
    ``given`` holds the user's own velocities, if there are any.
    """

    smoothness: float = 1.0
    bounds: tuple[float, float] = VELOCITY_RANGE
    layers: bool = False
    under_water: bool = False
    given: Guide | None = None


@dataclass(frozen=True)
class Fit:
    """An earth, and the reflections that it is fitted to. Without ``focusing``, they give rms velocity."""

    earth: TimeEarth
    found: Reflections
    focusing: Focusing | None
    expected: Expectations

    @property
    def usable(self) -> bool:
        return len(self.found) > 0

    def misfit_over(self, before: "Fit") -> float:
        return float(np.std(self.residuals(self.found)[1]) / np.std(before.residuals(before.found)[1]))

    def residuals(self, found: Reflections) -> tuple[np.ndarray, np.ndarray]:
        """The vertical time of any reflections, and the logarithm of their velocity over the earth's."""
        earth, time = self.earth, found.time
        if self.focusing is None:
            return time, np.log(found.velocity / earth.rms(found.station, time))
        late = self.focusing(earth, found.station, time)[0] - time
        time = time - np.clip(late, 0, earth.stations.period / 2)
        return time, np.log(found.velocity * self.focusing(earth, found.station, time)[1])

    def system(self) -> System:
        time, residual = self.residuals(self.found)
        stations = range(self.earth.stations.midpoint.size)
        blocks = [
            self.earth.sensitivity(station, time[self.found.station == station]) for station in stations
        ]
        return System(self.earth.each_station(blocks), residual, self.found.error)

    def prior(self, step: float = _STEP, *, alone: bool = False) -> Roughness:
        """Smooth in time and along the line, but for a few steps, and within bounds.

        If ``alone``, each station is left to its own data, with no bounds and nothing given.
        """
        earth, count, values = self.earth, self.earth.nodes.size, self.earth.parameters
        unit = np.median([self.found.time[rows[-1]] for rows in self.found.by_station()])
        nodes, interval, own = earth.nodes / unit, earth.nodes[1] / unit, np.eye(values.shape[1])
        loose, layers = self.expected.smoothness**-0.5, self.expected.layers
        smooth = loose * (_UNIFORM if layers and not alone else 1)
        wander = smooth * _WANDER * np.sqrt(interval / (1 + (nodes[1:, None] / _COMPACTION) ** 2))
        trend = np.r_[
            np.diff(own[:count], axis=0) / wander,
            np.diff(own[:count], 2, axis=0) / (smooth * _BEND * interval**1.5),
        ]
        sizes = blocky(values[:, count:], _ANY_STEP if layers else step)
        vertical = earth.each_station([np.r_[trend, own[count:] / size[:, None]] for size in sizes])
        terms = [(vertical, vertical @ values.ravel(), 1.0)]
        if not alone:
            terms.append(self._bounds())
        if not alone and self.expected.given:
            terms.append(self.expected.given.term(earth))
        if not alone and len(values) > 1:
            terms += self._along_the_line(loose / (_UNIFORM if layers else 1), nodes[-1])
        return Roughness.of(*terms, largest_step=1.0)

    def _along_the_line(self, freedom: float, duration: float) -> list[tuple[Any, np.ndarray, Any]]:
        """The prior's terms between stations, for a record of this ``duration``.

        Velocity may drift along the line, but should not swing within a cable length. Moveout answers to such
        a change with larger swings of the wrong sign, which are better left unfitted.
        """
        earth, count, values = self.earth, self.earth.level_means.shape[1], self.earth.parameters.ravel()
        means, spacing = earth.each_station(earth.level_means), earth.stations.spacing
        along = means[count:] - means[:-count]
        bend, change = along[count:] - along[:-count], along @ values
        scale = freedom * spacing * np.sqrt((count - 1) / duration)
        # Huber's rule, which follows a real change without making a staircase of a slope.
        drift = np.sqrt(_DRIFT * scale * np.maximum(_DRIFT * scale, np.abs(change) / 2))
        return [(along, change, drift), (bend, bend @ values, _SWING * scale * spacing)]

    def _firsts(self) -> list[Reflections]:
        """The first reflection at each station that is measured at all well."""
        return [
            self.found[rows[np.argmax(self.found.error[rows] < _NEAR)]] for rows in self.found.by_station()
        ]

    def _bounds(self) -> tuple[sparse.csr_array, np.ndarray, float]:
        """Rows that hold back the cells that have reached a bound."""
        earth, (low, high) = self.earth, self.expected.bounds
        if self.expected.under_water:
            low = min(1.005 * WATER_VELOCITIES[0], earth.top.water_velocity)
        lowest = np.full(earth.bases.shape, np.log(low))
        firsts = [] if earth.top.wet else self._firsts()
        for first in firsts:
            # A neighbour's first reflection may be shallower, and so show how much slower the rock above is.
            near = (other for other in firsts if abs(other.station - first.station) <= _NEIGHBOURS)
            floor = _SLOWER_ABOVE * min(other.velocity / (1 + other.error) for other in near)
            lowest[first.station, earth.bases[first.station] <= first.time] = np.log(
                np.clip(floor, low, high)
            )
        beyond = earth.logarithm - np.clip(earth.logarithm, lowest, np.log(high))
        held = [basis[over] for basis, over in zip(earth.basis, beyond != 0, strict=True)]
        return earth.each_station(held), beyond[beyond != 0], 0.005

    def _solved(self, update: Callable[["Fit"], np.ndarray], tolerance: float) -> "Fit":
        control = Control(_ITERATIONS, tolerance, largest_step=0.5)
        return solve(self.earth, lambda earth, _: replace(self, earth=earth), update, control)[0][-1]

    def approached(self) -> "Fit":
        """Fitted from afar: every reflection is believed, and steps are as free as the smooth part."""
        return self._solved(lambda fit: fit.prior(_ANY_STEP).step(fit.system(), fit.found.error**-2), 1e-2)

    def improved(self) -> "Fit":
        """Fitted from near by: outliers count less, and only the steps remain that the data insist on."""
        return self._solved(lambda fit: gauss_newton(fit.system(), fit.prior()), 1e-3)

    def error(self) -> np.ndarray:
        """The relative standard error of rms velocity on the stations' grid.

        It is reckoned with caution: no station vouches for another, and any reflection may be a step.
        """
        earth = self.earth
        stations, count = earth.parameters.shape
        if not self.usable:
            return np.full((stations, earth.stations.time.size), np.inf)
        system = self.system()
        # A faint peak was admitted for lying near the fit, and so cannot vouch for it.
        precision = system.precision() * min(stations, _AVERAGED) * (self.found.error < _NEAR)
        # The stations are independent, so one unit vector for each parameter gives the exact variance.
        white = np.tile(np.eye(count), stations)
        roots = (
            self.prior(_ANY_STEP, alone=True).errors(system, precision, white).reshape(count, stations, count)
        )
        error = np.array(
            [
                np.linalg.norm(earth.sensitivity(s, earth.stations.time) @ roots[:, s].T, axis=1)
                for s in range(stations)
            ]
        )
        # Few offsets reach a shallow reflector, so one above the first that was found is easily missed.
        time, floor = earth.stations.time, earth.top.time(earth.stations.midpoint)
        for first in self._firsts():
            above = np.maximum(1 - time / first.time, 0) * np.maximum(1 - floor[first.station] / time, 0)
            error[first.station] = np.hypot(error[first.station], _MISSED * above)
        if self.focusing is None:
            return error
        return np.hypot(error, _BENDING * np.log(self.focusing.section(earth) / earth.rms_section()))


def _agreed(found: Reflections, chosen: np.ndarray) -> np.ndarray:
    """Those of the ``chosen`` reflections that most of the neighbouring stations' choices bear out."""
    picks, agreed = found[chosen], chosen.copy()
    curves = {picks.station[rows[0]]: picks[rows] for rows in picks.by_station()}
    for station, own in curves.items():
        near = [
            curves[other]
            for other in range(station - _NEIGHBOURS, station + _NEIGHBOURS + 1)
            if other in curves
        ]
        usual = np.median([np.interp(own.time, curve.time, np.log(curve.slowness)) for curve in near], axis=0)
        agreed[chosen & (found.station == station)] = np.abs(np.log(own.slowness) - usual) < 2 * (
            _NEAR + own.error
        )
    return agreed


def _step_times(found: Reflections, stations: Stations) -> list[np.ndarray]:
    """At each station, the times of the reflections that are measured best."""
    here = (found[found.station == station] for station in range(stations.midpoint.size))
    return [np.sort(own.time[np.argsort(own.error, kind="stable")[:_MOST_STEPS]]) for own in here]


def fit_reflections(
    found: Reflections,
    chosen: np.ndarray,
    stations: Stations,
    top: Top,
    start: float,
    focusing: Focusing | None,
    expected: Expectations,
    allowed: np.ndarray | None = None,
) -> Fit:
    """The earth that explains the ``chosen`` reflections, and then any others ``allowed`` that lie near it.

    The fit begins at the uniform velocity ``start``, or at any velocities that the user has given.
    """
    given = expected.given
    chosen = _agreed(found, given.choose(found, chosen, stations) if given else chosen)
    steps = _step_times(found[chosen], stations)
    earth = TimeEarth.uniform(stations, top, given.with_steps(steps, stations) if given else steps, start)
    if given:
        earth = Fit(earth, given.samples(stations), None, expected).approached().earth
        allowed = None if allowed is None else allowed & given.admits(found, stations)
    fit = Fit(earth, found[chosen], focusing, expected).approached()
    if allowed is not None and fit.usable:
        near = allowed & (np.abs(fit.residuals(found)[1]) < _NEAR + np.minimum(2 * found.error, _NEAR))
        fit = replace(fit, found=found[chosen | near])
    return fit if expected.layers else fit.improved()

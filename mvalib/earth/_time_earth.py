"""The earth as the one-dimensional methods see it: velocity against vertical time at each station."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from .._axes import dataset, field
from .._grids import hat_weights
from ..operators._rms import layer_durations, rms_slowness
from ..spectra._stations import Stations
from ._top import Top

_NODE_PERIODS = 3.0  # periods between the nodes of the smooth part
_MOST_NODES = 30
_CELLS = 3  # uniform cells between two nodes
_LEVELS = 2  # times in a node's interval at which stations are compared, or steps could hide between them


@dataclass(frozen=True, eq=False)
class TimeEarth:
    """The logarithm of the rock's velocity is a smooth part, linear between ``nodes``, plus sudden steps.

    A step of velocity makes a reflection, so steps are allowed only at the times of reflections. Each row of
    ``parameters`` holds one station's values at the nodes, and then the sizes of its steps.
    """

    stations: Stations
    top: Top
    nodes: np.ndarray
    steps: np.ndarray  # their times, on (station, step); unused ones lie at the end of the record
    parameters: np.ndarray
    bases: np.ndarray  # of the uniform cells that rays see, on (station, cell)
    basis: np.ndarray  # from parameters to each cell's logarithm, on (station, cell, parameter)
    level_means: np.ndarray  # and to its mean round some even times, on (station, time, parameter)

    @classmethod
    def uniform(cls, stations: Stations, top: Top, steps: list[np.ndarray], velocity: float) -> "TimeEarth":
        """Rock of one ``velocity``, which may come to have steps at the given times at each station."""
        end = stations.time[-1]
        count = int(np.clip(end / (_NODE_PERIODS * stations.period) + 0.01, 3, _MOST_NODES))
        nodes, width = np.linspace(0, end, count + 1), max(map(len, steps))
        times = np.array([np.r_[own, np.full(width - len(own), end)] for own in steps]).clip(0, end)
        even = np.tile(np.linspace(0, end, _CELLS * count + 1)[1:], (len(times), 1))
        bases = np.sort(np.c_[even, times, top.time(stations.midpoint).clip(0, end)], axis=1)
        parameters = np.c_[np.full((len(times), nodes.size), np.log(velocity)), np.zeros(times.shape)]
        middles = bases - np.diff(bases, axis=1, prepend=0) / 2
        smooth, near = (
            hat_weights(middles.ravel(), axis).toarray().reshape(*middles.shape, -1)
            for axis in (nodes, np.linspace(0, end, _LEVELS * count + 1))
        )
        basis = np.concatenate([smooth, middles[..., None] > times[:, None]], axis=2)
        shares = (near * (bases - middles)[..., None]).transpose(0, 2, 1)
        level_means = shares / shares.sum(2, keepdims=True) @ basis
        return cls(stations, top, nodes, times, parameters, bases, basis, level_means)

    def changed(self, step: np.ndarray) -> "TimeEarth":
        return replace(self, parameters=self.parameters + step.reshape(self.parameters.shape))

    def distance(self, other: "TimeEarth") -> float:
        return float(np.sqrt(np.mean(np.log(self.velocity / other.velocity) ** 2)))

    @cached_property
    def durations(self) -> np.ndarray:
        return np.diff(self.bases, axis=1, prepend=0)

    @cached_property
    def rock(self) -> np.ndarray:
        """Which cells lie below the water."""
        return self.bases > self.top.time(self.stations.midpoint)[:, None] * (1 + 1e-9)

    @cached_property
    def logarithm(self) -> np.ndarray:
        """Of the rock's velocity in each cell, as if there were no water."""
        return np.einsum("scp,sp->sc", self.basis, self.parameters)

    @cached_property
    def velocity(self) -> np.ndarray:
        """Of each cell."""
        return np.where(self.rock, np.exp(self.logarithm.clip(-7, 5)), self.top.water_velocity)

    def _shares(self, station: np.ndarray, time: np.ndarray) -> np.ndarray:
        """What each cell above a point adds to its squared rms velocity, on ``(point, cell)``."""
        durations, time = self.durations[station], np.maximum(time, 1e-9 * self.nodes[1])[:, None]
        above = np.clip(time - (self.bases[station] - durations), 0, durations)
        return above / np.minimum(time, self.nodes[-1]) * self.velocity[station] ** 2

    def rms(self, station: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The rms velocity at some points."""
        return np.sqrt(self._shares(station, time).sum(axis=1))

    def on_stations(self, values: np.ndarray) -> np.ndarray:
        """The mean of the cells' values from the surface down to each of the stations' times."""
        totals, time = np.cumsum(self.durations * values, axis=1), self.stations.time
        rows = [
            np.interp(time, np.r_[0, base], np.r_[0, total])
            for base, total in zip(self.bases, totals, strict=True)
        ]
        return np.array(rows) / time

    def rms_section(self) -> np.ndarray:
        """The rms velocity on the stations' own grid."""
        return np.sqrt(self.on_stations(self.velocity**2))

    def sensitivity(self, station: int, time: np.ndarray) -> np.ndarray:
        """∂ ln(rms velocity) / ∂ parameter at some times of one station: equation 3 of Fowler (1985)."""
        shares = self._shares(np.full(time.size, station), time)
        return shares / shares.sum(axis=1, keepdims=True) * self.rock[station] @ self.basis[station]

    def each_station(self, blocks: np.ndarray | list[np.ndarray]) -> sparse.csr_array:
        """One matrix on all the parameters, from one on each station's."""
        values, count = np.concatenate(blocks), self.parameters.shape[1]
        station = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        columns = count * station[:, None] + np.arange(count)
        kept = values != 0
        parts = values[kept], columns[kept], np.r_[0, np.cumsum(kept.sum(axis=1))]
        return sparse.csr_array(parts, shape=(len(values), self.parameters.size))

    def sections(self, midpoint: np.ndarray, time: np.ndarray, bounds: tuple[float, float]) -> xr.Dataset:
        """``migration_velocity`` and ``interval_velocity`` on the data's own grid."""
        dt = time[1] - time[0]
        every = np.r_[dt * np.arange(1, max(round(time[0] / dt), 1)), time]
        durations = layer_durations(every)
        smooth, steps = np.split(self.parameters, [self.nodes.size], axis=1)
        at_stations = np.zeros((len(steps), every.size))
        # A sample that holds a step gets the mean of the squares, so that the rms velocity is exact.
        for row, own, sizes, times in zip(at_stations, smooth, steps, self.steps, strict=True):
            for part in (0.125, 0.375, 0.625, 0.875):
                inside = every - part * durations
                logarithm = (
                    np.interp(inside, self.nodes, own)
                    + (np.minimum(inside, self.nodes[-1])[:, None] > times) @ sizes
                )
                row += np.exp(2 * np.clip(logarithm, *np.log(bounds))) / 4
        interval, rms = np.empty((2, midpoint.size, time.size), np.float32)
        for first in range(0, midpoint.size, 256):  # a few at a time, to spare memory
            rows = slice(first, first + 256)
            squared = hat_weights(midpoint[rows], self.stations.midpoint) @ at_stations
            wet = (
                np.clip((self.top.time(midpoint[rows])[:, None] - every) / durations + 1, 0, 1) * self.top.wet
            )
            m = ((1 - wet) * squared + wet * self.top.water_velocity**2) ** -0.5
            interval[rows] = 1 / m[:, -time.size :]
            rms[rows] = 1 / rms_slowness(m, durations)[:, -time.size :]
        axes = {"midpoint": midpoint, "time": time}
        return dataset(field(rms, "migration_velocity", axes), field(interval, "interval_velocity", axes))

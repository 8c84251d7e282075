"""How the one-dimensional methods begin and end: a look at the whole line, and a verdict."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._axes import field
from ..._errors import InputError
from ...earth._top import Top
from ...imaging._arguments import require_room
from ...imaging._gathers import Gathers, Reader
from ...processing._traces import Traces
from ...spectra._pooling import usable_gathers
from ...spectra._primaries import Floor
from ...spectra._reflections import Reflections
from ...spectra._scales import Scales, lowest_velocity, measure_scales, sample_gathers
from ...spectra._stacking import MOST_SLOWNESSES, Spectra, search_axis, stacking_spectra, station_pools
from ...spectra._stations import Stations
from ..core._confidence import TRUSTED, Doubt, confidence, weigh
from ._doubts import lateral_change, possible_delay
from ._fit import Fit

_log = logging.getLogger("mvalib")

FLAT = (
    "The events are flat, or too fast for rock. Either moveout has already been applied, or the offsets are "
    "in feet (--units ft). The velocities mean nothing."
)
_EMPTY = (
    "Almost no coherent reflections were found with moveout enough to measure: the data do not constrain the "
    "velocities. Check the offsets with `mvalib info`, and the band (--band)."
)
_SPARSE = (
    "Reflections constrain only {:.0%} of the section. Elsewhere they are lost in noise, or there are none, "
    "and the velocities are a guess. Look at the spectra in the report, and try a narrower --band."
)
_LEAST_TRUSTED = 0.1  # of the rock; less earns that warning
_SLOWER = 0.4  # spectra reach this fraction of the slowest velocity that the first look found
_FINE = 0.01  # the fraction by which one trial slowness exceeds the last


@dataclass(frozen=True)
class Overview:
    """A line's scales, its water, and its stacking spectra with the reflections in them."""

    gathers: Gathers
    read: Reader
    scales: Scales
    top: Top
    spectra: Spectra
    stacked: Reflections
    warnings: list[str]
    floor: Floor | None
    doubts: list[Doubt]  # that processing has left

    @classmethod
    def of(
        cls,
        traces: Traces,
        water_depth: Any,
        water_velocity: float | None,
        stretch: float = 1.5,
        vmin: float | None = None,
        memory: float | None = None,
        reserved: float = 0.0,
    ) -> "Overview":
        """``memory`` bounds the bytes of the process, of which ``reserved`` are taken."""
        gathers, warnings = usable_gathers(traces.gathers)
        top = Top.of(water_depth, water_velocity, traces.geometry)
        period, end, wet = traces.period, gathers.time[-1], top.time(gathers.midpoint).min()
        if gathers.time.size < 16 or end <= max(wet, 2 * period):
            cause = "above the sea floor; --water-depth is in km" if wet else "too soon to hold a reflection"
            raise InputError(f"the traces end at {end:g} s, {cause}")

        scales = measure_scales(sample_gathers(gathers), traces.read, period, stretch)
        if top.wet and water_velocity is None and not traces.geometry.attrs.get("water_velocity"):
            top = top.measured(scales.reflections, scales.stations.midpoint, period)
        stations = Stations.of(gathers, period)
        need = reserved + 20.0 * stations.midpoint.size * stations.time.size * MOST_SLOWNESSES
        require_room(need, memory, "the velocity spectra", "raise --memory, or analyse part of the line")
        _log.info("Measuring stacking spectra at %d station(s)", stations.midpoint.size)
        slowest = _SLOWER * scales.slowest if len(scales.reflections) else lowest_velocity(gathers, stretch)
        slowness = search_axis(stations, min(slowest, 0.9 * (vmin or np.inf)), _FINE)
        spectra = stacking_spectra(station_pools(gathers, stations), traces.read, stations, slowness, stretch)
        floor = Floor(top.time(stations.midpoint), top.water_velocity, traces.geometry.attrs.get("multiples"))
        found, delay = spectra.reflections(), traces.geometry.attrs.get("possible_delay")
        doubts = [possible_delay(stations, delay)] if delay else []
        return cls(
            gathers, traces.read, scales, top, spectra, found, warnings, floor if top.wet else None, doubts
        )

    @property
    def stations(self) -> Stations:
        return self.spectra.stations

    @property
    def is_line(self) -> bool:
        """Whether there is more than one gather."""
        return self.gathers.midpoint.size > 1

    @property
    def nbytes(self) -> float:
        return 3.0 * self.spectra.coherent.nbytes

    def result(self, fit: Fit, doubts: list[Doubt]) -> xr.Dataset:
        """The velocities and their confidence on the data's own grid, and the warnings that go with it."""
        doubts = [*self.doubts, *doubts, lateral_change(fit)]
        grid = {"midpoint": self.gathers.midpoint, "time": self.gathers.time}
        error, warnings = weigh(fit.error(), doubts)
        sure, rock = confidence(error), self.stations.time > self.top.time(self.stations.midpoint)[:, None]
        share = float(np.mean(sure[rock] >= TRUSTED)) if rock.any() else 0.0
        if self.scales.flat:
            sure, warnings = 0 * sure, [FLAT]
        elif not fit.usable or (not warnings and share < 0.005):
            warnings.append(_EMPTY)
        elif not warnings and share < _LEAST_TRUSTED:
            warnings.append(_SPARSE.format(share))
        result = fit.earth.sections(self.gathers.midpoint, self.gathers.time, fit.expected.bounds)
        result["confidence"] = field(
            self.stations.spread(sure, *grid.values()).clip(0, 1), "confidence", grid
        )
        named = {doubt.name: doubt.warning for doubt in doubts if doubt.warning in warnings}
        return self.top.recorded(result).assign_attrs(warnings=self.warnings + warnings, doubts=named)

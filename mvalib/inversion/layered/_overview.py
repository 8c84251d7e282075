"""How the one-dimensional methods begin and end: a look at the whole line, and a verdict."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._errors import InputError
from ..._warnings import AnalysisWarning, kind_of
from ...earth._top import Top
from ...imaging._arguments import require_room
from ...imaging._coherence import SIGNIFICANT
from ...imaging._gathers import Gathers, Reader
from ...processing._traces import Traces
from ...spectra._pooling import LEAST_FOLD, pool_width, usable_gathers
from ...spectra._primaries import Floor
from ...spectra._reflections import Reflections
from ...spectra._scales import Scales, lowest_velocity, measure_scales, sample_gathers
from ...spectra._stacking import MOST_SLOWNESSES, Spectra, search_axis, stacking_spectra, station_pools
from ...spectra._stations import Stations
from ...survey._record import recorded_value
from ..core._confidence import TRUSTED, ErrorTerm, confidence, weigh, with_errors
from ._doubts import between_halves, lateral_change, possible_delay
from ._fit import Fit

_log = logging.getLogger("mvalib")

FLAT = AnalysisWarning(
    "The events are flat, or too fast for rock. Either moveout has already been applied, or the offsets are "
    "in feet (--units ft). The velocities mean nothing.",
    "flat",
    "units",
)
_EMPTY = AnalysisWarning(
    "Almost no coherent reflections were found with moveout enough to measure: the data do not constrain the "
    "velocities. Check the offsets with `mvalib info`, and the band (--band).",
    "no reflections",
    "band",
)
_SPARSE = (
    "Reflections constrain only {:.0%} of the section. Elsewhere they are lost in noise, or there are none, "
    "and the velocities are a guess. Look at the spectra in the report, and try a narrower --band."
)
_KM, _S = {"units": "km"}, {"units": "s"}
_LEAST_TRUSTED = 0.1  # of the rock; less earns that warning
_CLEAR = 3 * SIGNIFICANT  # a line on which the stations do not average one such reflection each is faint
_WIDER = 3
# The stretch mute. On noisy land lines the widest angles hold guided waves and refractions, not reflections.
_STRETCH, _NOISY_STRETCH = 1.5, 1.3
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
    doubts: list[ErrorTerm]  # that processing has left
    lag: float  # of the wavelet's peak behind its arrival
    wider: int  # than usual, the stations and their gathers are

    @classmethod
    def of(
        cls,
        traces: Traces,
        water_depth: Any,
        water_velocity: float | None,
        stretch: float | None = None,
        vmin: float | None = None,
        memory: float | None = None,
        reserved: float = 0.0,
    ) -> "Overview":
        """``memory`` bounds the bytes of the process, of which ``reserved`` are taken."""
        gathers, warnings = usable_gathers(traces.gathers)
        stretch = stretch or (_NOISY_STRETCH if traces.geometry.attrs.get("noisy") else _STRETCH)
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
        for wider in 1, _WIDER:
            stations = Stations.of(gathers, period, wider=wider)
            pools = station_pools(gathers, stations, wider)
            spectra = stacking_spectra(pools, traces.read, stations, slowness, stretch)
            found = spectra.reflections()
            # Too faint a line is averaged further along, and gives up detail that it could not show anyway.
            clear = np.sum(found.significance > _CLEAR)
            if pool_width(gathers, _WIDER * LEAST_FOLD) == 1 or clear >= np.sum(stations.coverage):
                break
        floor = Floor(top.time(stations.midpoint), top.water_velocity, traces.geometry.attrs.get("multiples"))
        delay = traces.geometry.attrs.get("possible_delay")
        doubts = [possible_delay(stations, delay)] if delay else []
        lag = recorded_value(traces.geometry.attrs, "wavelet_lag") or 0.0
        return cls(
            gathers,
            traces.read,
            scales,
            top,
            spectra,
            found,
            warnings,
            floor if top.wet else None,
            doubts,
            lag,
            wider,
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

    def result(self, fit: Fit, doubts: list[ErrorTerm], halves: np.ndarray | None = None) -> xr.Dataset:
        """The velocities and their errors on the data's own grid, and the warnings that go with them.

        ``halves`` are the velocities that the odd and the even shots give alone.
        """
        stations, own = self.stations, fit.error()
        doubts = [*self.doubts, *doubts, lateral_change(fit)]
        if halves is not None:
            doubts.append(between_halves(halves, own, stations))
        grid = {"midpoint": self.gathers.midpoint, "time": self.gathers.time}
        error, warnings = weigh(own, doubts)
        rock = stations.time > self.top.time(stations.midpoint)[:, None]
        share = float(np.mean(confidence(error)[rock] >= TRUSTED)) if rock.any() else 0.0
        if self.scales.flat:
            error, warnings = np.full(error.shape, np.inf), [FLAT]
        elif not fit.usable or (not warnings and share < 0.005):
            warnings.append(_EMPTY)
        elif not warnings and share < _LEAST_TRUSTED:
            warnings.append(AnalysisWarning(_SPARSE.format(share), "few reflections", "band"))
        result = fit.earth.sections(self.gathers.midpoint, self.gathers.time, fit.expected.bounds)
        # Precision is interpolated, since the error has a sharp least value at each reflection.
        result = with_errors(result, 1 / stations.spread(1 / error.clip(1e-6, 1), *grid.values()))
        parts = {"fit": own} | {
            kind_of(doubt.warning): doubt.error for doubt in doubts if np.any(doubt.error)
        }
        axes = {
            "station": ("station", stations.midpoint, _KM),
            "panel_time": ("panel_time", stations.time, _S),
        }
        result["error_parts"] = xr.DataArray(
            np.minimum(list(parts.values()), 1).astype(np.float32),
            {"error_source": list(parts), **axes},
            ("error_source", *axes),
            attrs={"units": "1", "long_name": "relative standard error of rms velocity, by its source"},
        )
        if halves is not None:
            # Dip makes both too fast alike, so only their difference is put on the whole line's velocity.
            values = (fit.earth.rms_section() * halves / halves.mean(axis=0)).astype(np.float32)
            attrs = {"units": "km/s", "long_name": "rms velocity of half the shots"}
            result["half_velocity"] = xr.DataArray(
                values, {"half": ["odd", "even"], **axes}, ("half", *axes), attrs=attrs
            )
        named = {kind_of(warning): warning for warning in warnings}
        return self.top.recorded(result).assign_attrs(warnings=self.warnings + warnings, doubts=named)

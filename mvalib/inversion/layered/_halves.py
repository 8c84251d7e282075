"""The odd and the even shots, each analysed alone. How far they differ is an error that needs no theory."""

import numpy as np

from ..._execution import thread_map
from ...processing._traces import Traces
from ...spectra._pooling import has_moveout
from ...spectra._primaries import primaries
from ...spectra._stacking import stacking_spectra, station_pools
from ._fit import Fit, fit_reflections
from ._overview import Overview

_RANGE = 1.5  # a half is searched this far beyond the slowest and the fastest velocity of the whole line
# With half the offsets, events alias into false peaks. One this far from the whole line's fit is not its
# error.
_BLUNDER = 0.15
_FEWEST = 8  # slownesses


def half_velocities(traces: Traces, line: Overview, first: Fit) -> np.ndarray | None:
    """The rms velocity that each half's stacks give, on ``(half, station, time)``; None if either gives none.

    ``first`` is the fit to the stacks of the whole line. It only limits the search.
    """
    gathers, spectra, stations = line.gathers, line.spectra, line.stations
    if not (line.is_line and first.usable):
        return None
    ends = first.found.slowness.min() / _RANGE, first.found.slowness.max() * _RANGE
    low, high = np.searchsorted(spectra.slowness, ends)
    slowness = spectra.slowness[max(min(low, high - _FEWEST), 0) : max(high, _FEWEST)]

    def velocity(member: np.ndarray) -> np.ndarray | None:
        half = gathers.select(member[gathers.traces])
        if not (half.traces.size and has_moveout(half)):
            return None
        # Gathers of the whole line's fold and half as many, so that a half has half of its traces.
        pools = station_pools(half, stations, 2 * line.wider, 2)
        peaks = stacking_spectra(pools, line.read, stations, slowness, spectra.stretch).reflections()
        peaks = peaks[np.abs(first.residuals(peaks)[1]) < _BLUNDER]
        chosen, multiples = primaries(peaks, stations.period, floor=line.floor)
        fit = fit_reflections(
            peaks, chosen, stations, line.top, line.scales.typical, first.focusing, first.expected, ~multiples
        )
        return fit.earth.rms_section() if fit.usable else None

    odd, even = thread_map(velocity, traces.halves)
    return None if odd is None or even is None else np.array([odd, even])

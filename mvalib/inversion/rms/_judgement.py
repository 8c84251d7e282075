"""The confidence and the warnings that go with a result."""

import numpy as np

from . import _evidence
from ._options import Options
from ._sea_floor import SeaFloor
from ._stations import Stations
from ._survey import Survey


def judge(
    best: np.ndarray,
    scanned: np.ndarray,
    spectra: Survey,
    stations: Stations,
    echoes: SeaFloor | None,
    passed_over: bool,
    options: Options,
) -> tuple[np.ndarray, list[str]]:
    """Confidence in the slowness ``best``, and the warnings that go with it."""
    support, warnings = _evidence.confidence(spectra, stations, best, dips=stations.midpoint.size > 1), []
    outside = (best <= scanned[0]) | (best >= scanned[-1])
    if np.mean(outside & (support > 0.3)) > 0.05:
        warnings.append("The velocities reach the end of the scanned range; widen it with --vmin and --vmax.")
    support *= ~outside
    if echoes:
        support *= np.where(echoes.echoing(stations.time), 0.5 if passed_over else 0.25, 1)
        warnings.append(
            "The sea floor reverberates. Energy too slow for a primary was ignored, but faster multiples "
            "may still make the velocities too low; remove multiples first if you can."
            if passed_over
            else "Events repeat at the velocity of water, and nothing faster was found. If they are "
            "multiples, the velocities below the sea floor are theirs and not the rock's."
        )
    if _evidence.is_flat(spectra, options.search[1]):
        support[:] = 0
        warnings.append(
            "The events are flat, or too fast for rock. Either moveout has already been applied, or the "
            "offsets are in feet (--units ft). The velocities mean nothing."
        )
    elif np.mean(support > 0.3) < 0.05:
        low, high = options.search
        warnings.append(
            f"Almost no coherent reflections were found between {low:g} and {high:g} km/s (see --vmin and "
            "--vmax): the data do not constrain the velocities."
        )
    return support, warnings

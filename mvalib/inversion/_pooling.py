"""Joining midpoint bins that hold too few traces to measure moveout."""

import numpy as np

from .._errors import InputError
from ..imaging._gathers import Gathers


def pool_gathers(gathers: Gathers, width: int, every: int = 1) -> Gathers:
    """Join each ``width`` neighbouring bins into one, and keep one pool in ``every``."""
    pool = np.arange(gathers.midpoint.size) // width
    centres = np.bincount(pool, gathers.midpoint) / np.bincount(pool)
    owner = np.repeat(pool, gathers.fold)
    order = np.lexsort((gathers.offsets, owner))
    order = order[owner[order] % every == every // 2]
    kept = np.arange(every // 2, centres.size, every)
    starts = np.r_[np.searchsorted(owner[order], kept), order.size]
    return Gathers(
        centres[kept], gathers.time, gathers.dt, starts, gathers.traces[order], gathers.offsets[order]
    )


def _is_one_spread(gathers: Gathers) -> bool:
    """Whether the line is a few overlapping shots, whose bins each hold too narrow a range of offsets."""
    filled = gathers.fold > 0
    spans = gathers.offsets[gathers.starts[1:][filled] - 1] - gathers.offsets[gathers.starts[:-1][filled]]
    cable = np.ptp(gathers.offsets)
    return bool(np.percentile(spans, 90) < 0.25 * cable and np.ptp(gathers.midpoint) < 1.5 * cable)


def usable_gathers(gathers: Gathers) -> tuple[Gathers, list[str]]:
    """The gathers to analyse, and warnings of what their geometry rules out."""
    if np.ptp(gathers.offsets) < 1e-4:
        raise InputError("every trace has the same offset, so there is no moveout to measure velocity by")
    warnings = []
    if gathers.midpoint.size > 1 and _is_one_spread(gathers):
        gathers = pool_gathers(gathers, gathers.midpoint.size)
        warnings.append("There are too few shots for midpoint gathers, so all traces were analysed as one.")
    if gathers.midpoint.size == 1:
        warnings.append(
            "This is a single gather: DMO and migration were skipped, the image is a stack, "
            "and any dip makes the velocities too high."
        )
    return gathers, warnings

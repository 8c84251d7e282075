"""A scan in overlapping blocks of midpoints, so that its memory does not grow with the line."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from .._execution import cluster_client, progress, task_map
from .._memory import memory_limit
from ._arguments import empty_cube, require_memory
from ._gathers import Reader, line_gathers, portable
from ._migration import MAX_DIP
from ._scan import ScanPlan, Sink, plan_scan, scan_block

USUAL_MEMORY = 2e9
_REMEDY = "raise --memory, or lower --aperture, --vmax or --nv"


def _workers() -> int:
    client = cluster_client()
    return 1 if client is None else max(len(client.nthreads()), 1)


def _split(midpoints: int, pieces: int) -> list[range]:
    return [range(a, b) for a, b in pairwise(midpoints * np.arange(pieces + 1) // pieces)]


def plan_blocks(plan: ScanPlan, memory: float | None = None, *, reserved: float = 0) -> list[range]:
    """The fewest blocks of midpoints that each fit in ``memory`` bytes, ``reserved`` of which are taken.

    Without ``memory``, blocks take 2 GB, or more if their halo would otherwise be most of the work. On a
    cluster each worker gets a block, as long as that leaves blocks no narrower than the halo.
    """
    midpoints = plan.gathers.midpoint.size

    def need(width: int) -> float:
        start = (midpoints - width) // 2
        ends = range(width), range(start, start + width)
        return reserved + max(plan.block_bytes(block) for block in ends)

    # Blocks much narrower than their halo would repeat nearly all of their work.
    least = min(need(min(max(plan.halo // 8, 1), midpoints)), need(midpoints))
    require_memory(least, "the smallest block of the scan", "lower --aperture, --vmax or --nv")
    if memory is None:
        memory = max(USUAL_MEMORY, least, min(need(min(plan.halo, midpoints)), memory_limit() / 2))
    if _checks.positive(memory, "memory") < least:
        needed = np.ceil(least / 1e7) / 100
        raise InputError(f"the scan needs at least {needed:g} GB, but may use {memory / 1e9:.3g}; {_REMEDY}")
    width = midpoints if need(midpoints) <= memory else bisect_right(range(1, midpoints), memory, key=need)
    blocks = _split(midpoints, max(-(-midpoints // max(width, 1)), min(_workers(), midpoints // plan.halo)))
    require_memory(max(map(plan.block_bytes, blocks)), "a block of the scan", "lower --memory")
    return blocks


def _scan_task(task: tuple[range, Reader], plan: ScanPlan, sink: Sink | None) -> np.ndarray:
    return scan_block(task[0], plan, task[1], sink)


def scan_blocks(
    plan: ScanPlan, read: Reader, blocks: Sequence[range], sink: Sink | None = None
) -> Iterator[tuple[range, xr.DataArray]]:
    """Yield each of ``blocks`` with its part of the cube. Leave blocks out to resume a scan.

    On this machine the threads share one block at a time; delete each part before asking for the next, or it
    adds to the peak memory. On a dask cluster each worker takes a block, and ``read`` must be picklable.
    A ``sink`` gets every panel of a block before that is yielded, and here while the others are being made.
    """

    def reader(block: range) -> Reader:
        inputs, gathers = plan.inputs(block), plan.gathers
        traces = gathers.traces[gathers.starts[inputs.start] : gathers.starts[inputs.stop]]
        return read if here else portable(read, np.unique(traces))

    together, here = _workers(), cluster_client() is None
    for first in progress(range(0, len(blocks), together), "scan" if len(blocks) > 1 else None):
        batch = blocks[first : first + together]
        parts = task_map(
            _scan_task, [(block, reader(block)) for block in batch], plan, sink if here else None
        )
        for block in batch:
            if sink and not here:
                for panel in range(plan.slowness.size):
                    sink(panel, parts[0][panel])
            yield block, plan.label(parts.pop(0), block)


def whole_scan(plan: ScanPlan, read: Reader, memory: float | None = None) -> xr.DataArray:
    """The blocks joined into one cube."""
    blocks = plan_blocks(plan, memory)
    if len(blocks) == 1:
        return next(scan_blocks(plan, read, blocks))[1]
    cube = empty_cube(plan.slowness.size, blocks[-1].stop, plan.time.size)
    for block, part in scan_blocks(plan, read, blocks):
        cube[:, block.start : block.stop] = part.values
        del part
    return plan.label(cube, range(blocks[-1].stop))


def migration_scan(
    line: xr.DataArray,
    slowness: ArrayLike,
    *,
    stretch: float | None = 1.5,
    mute_velocity: Any = None,
    max_dip: float = MAX_DIP,
    aperture: float | None = None,
    max_frequency: float | None = None,
    migrate: bool = True,
    spacing: float | None = None,
    memory: float | None = None,
) -> xr.DataArray:
    """Prestack time migrations of a line at many constant slownesses, by stacking, DMO and Stolt migration.

    An event is strongest in the panel of the slowness above it, whatever its dip. The stacks that dip moveout
    (DMO) needs are chosen here, as many as the offsets and the band call for, so each panel is accurate
    however few are asked for. Gaps of up to four empty bins are interpolated, and the four midpoints at each
    end of the line are tapered.

    Parameters
    ----------
    line
        Prestack traces on ``(trace, time)``, in any order.
    slowness
        Of the panels, in s/km. `slowness_axis` chooses good ones.
    stretch
        Moveout stretches the wavelet by t/τ. The mute reaches zero at this stretch; None mutes nothing.
    mute_velocity
        The velocity, in km/s, at which the stretch is reckoned for all panels: a number or a function of
        time. The default is that of the middle slowness.
    max_dip, aperture
        The dip in degrees and the sideways movement in km at which events fade out, as in `stolt_migration`.
    max_frequency
        Highest frequency to keep, in Hz. The default is the top of the data's band.
    migrate
        False stops after DMO, which leaves zero-offset sections.
    spacing
        Of the midpoint bins, in km. The default comes from the geometry.
    memory
        Working memory in GB, beside the line and the result. A longer line than fits is done in
        overlapping blocks, which go to the workers of a dask client if there is one. The default is 2.

    Returns
    -------
    xarray.DataArray
        ``image`` on ``(slowness, midpoint, time)``.

    References
    ----------
    Fowler (1988), appendix A.

    Examples
    --------
    A diffractor under 2 km/s comes to a focus in the panel of 0.5 s/km:

    >>> import numpy as np
    >>> from mvalib import imaging, modeling
    >>> survey = modeling.midpoint_survey(np.arange(81) * 0.0125, np.arange(8) * 0.1)
    >>> line = modeling.ray_synthetic(*survey, velocity=2.0, diffractors=[(0.5, 0.5)], nt=200)
    >>> cube = imaging.migration_scan(line, [0.4, 0.45, 0.5, 0.55, 0.6])
    >>> print(abs(cube).max(["midpoint", "time"]).idxmax().item())
    0.5
    """
    gathers, read = line_gathers(line, spacing)
    plan = plan_scan(
        gathers,
        read,
        slowness,
        stretch=stretch,
        mute_velocity=mute_velocity,
        max_dip=max_dip,
        aperture=aperture,
        max_frequency=max_frequency,
        migrate=migrate,
    )
    return whole_scan(plan, read, _checks.memory_bytes(memory))

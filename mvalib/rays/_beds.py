"""Reflecting beds, and Fermat's principle along them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._errors import InputError
from .._jit import kernel

_MOST_POINTS = 100_000
_TABLE_ENTRIES = 2_000_000


class BedPoints(NamedTuple):
    """Points at even steps in x along a bed, in km, and the slope dz/dx at each."""

    x: np.ndarray
    z: np.ndarray
    slope: np.ndarray


def bed_points(bed: Any, spacing: float) -> BedPoints:
    """Sample the cubic spline through a bed's ``(x, z)`` control points about every ``spacing`` km."""
    from scipy.interpolate import CubicSpline

    points = _checks.finite(bed, "a bed, given as (x, z),", ndim=2)
    if points.shape[0] != 2 or points.shape[1] < 2 or np.diff(points[0]).min() < 1e-9:
        raise InputError("a bed is a pair (x, z) of arrays with at least two points, and x must increase")
    x, z = points
    if z.min() < 0:
        raise InputError(f"a bed must lie below the surface, but reaches z = {z.min():g} km")
    steps = np.hypot(np.diff(x), np.diff(z)).sum() / spacing
    if steps > _MOST_POINTS:
        raise InputError(f"a bed is {steps * spacing:g} km long; its coordinates must be in km")
    curve = CubicSpline(x, z)
    along = np.linspace(x[0], x[-1], max(int(np.ceil(steps)), 8) + 1)
    return BedPoints(along, curve(along), curve(along, 1))


def station_blocks(
    source: np.ndarray, receiver: np.ndarray, columns: int
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    """Split traces into blocks whose traveltime table, stations by ``columns``, stays small.

    Yields the traces of a block, its distinct surface positions, and each source's and receiver's row.
    """
    todo = [slice(0, source.size)]
    while todo:
        part = todo.pop()
        size = part.stop - part.start
        stations, rows = np.unique(np.round(np.r_[source[part], receiver[part]], 10), return_inverse=True)
        if stations.size * columns > _TABLE_ENTRIES and size > 1:
            middle = part.start + size // 2
            todo += [slice(middle, part.stop), slice(part.start, middle)]
        else:
            yield part, stations, rows[:size], rows[size:]


@kernel
def stationary_points(
    table: np.ndarray, source: np.ndarray, receiver: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The ``most`` earliest specular reflections of each trace: times, and fractional indices on the bed.

    ``table[station, point]`` is the one-way time, or NaN where no ray joins the two. A reflection is an
    extremum, along the bed, of the sum of two rows. Missing reflections are NaN.
    """
    size = table.shape[1]
    times = np.full((source.size, most), np.nan)
    where = np.full((source.size, most), np.nan)
    total = np.empty(size)
    for trace in range(source.size):
        down, up = table[source[trace]], table[receiver[trace]]
        for j in range(size):
            total[j] = down[j] + up[j]
        for j in range(1, size - 1):
            before, after = total[j] - total[j - 1], total[j + 1] - total[j]
            if not ((before < 0 and after >= 0) or (before > 0 and after <= 0)):
                continue
            u = 0.5 * (before + after) / (before - after)
            time = total[j] + 0.25 * (before + after) * u
            if 2 <= j < size - 2:
                third = 0.5 * (total[j + 2] - total[j - 2]) - (before + after)
                if not np.isnan(third):
                    time += third * u * (u * u - 1) / 6
            place = j + u
            for k in range(most):
                if np.isnan(times[trace, k]):
                    times[trace, k], where[trace, k] = time, place
                    break
                if time < times[trace, k]:
                    time, times[trace, k] = times[trace, k], time
                    place, where[trace, k] = where[trace, k], place
    return times, where

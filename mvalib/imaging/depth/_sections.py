"""A line sorted into a few sections of like offset, with at most one trace in each cell along the line."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from ..._execution import thread_map
from ..._lanes import WINDOW
from .._gathers import Reader, read_copy
from .._interpolate import interpolate
from .._kirchhoff import half_derivative

GROUPS = 24  # of offset, at most
_BLOCK = 2**18  # samples treated at a time
_PER_PERIOD = 24  # samples, so many that the migration need only take the nearest


@dataclass(frozen=True)
class Sections:
    """Traces by rising midpoint. ``group`` says which of the ``offsets`` (km) each is nearest to."""

    samples: np.ndarray
    time: np.ndarray
    midpoint: np.ndarray
    offset: np.ndarray
    group: np.ndarray
    offsets: np.ndarray
    length: np.ndarray  # of the line for which a trace stands, in km
    scale: np.ndarray | float = 1.0  # by which each trace's samples are to be multiplied
    period: float = np.inf  # the dominant one in s, once they are `shaped`

    def coverage(self, x: np.ndarray, width: float) -> np.ndarray:
        """On (offset, x), the share of the line within about ``width`` km that has traces."""
        step = x[1] - x[0]
        at = np.clip(np.rint((self.midpoint - x[0]) / step), 0, x.size - 1).astype(int)
        length = np.bincount(self.group * x.size + at, self.length, self.offsets.size * x.size)
        return gaussian_filter1d(length.reshape(-1, x.size) / step, width / step, mode="constant")


def _offset_groups(distance: np.ndarray) -> np.ndarray:
    """A label for each offset, from 0 up. Groups are equally wide, and none is empty."""
    width = np.ptp(distance) * (1 + 1e-6) / GROUPS or 1.0
    return np.unique(((distance - distance.min()) / width).astype(int), return_inverse=True)[1]


def usual_rms_slowness(velocity: xr.DataArray, time: np.ndarray) -> np.ndarray:
    """At these two-way times, for the median along the line of a model on ``(x, z)``."""
    z, profile = velocity["z"].values, np.median(velocity.values, axis=0)
    thickness = 2 * np.diff(z, prepend=0) + 1e-12
    vertical = np.cumsum(thickness / profile)
    return np.interp(time, vertical, np.sqrt(vertical / np.cumsum(thickness * profile)))


def offset_sections(
    read: Reader, geometry: xr.Dataset | xr.DataArray, cell: float, slowness: np.ndarray, traces: np.ndarray
) -> Sections:
    """Average those of the numbered ``traces`` that share an offset group and a ``cell`` of midpoint.

    Each is first moved out to their mean offset, with the rms ``slowness`` at each time. That slowness need
    only be rough, because as many traces move one way as the other.
    """
    time, midpoint = geometry["time"].values, geometry["midpoint"].values[traces]
    distance = np.abs(geometry["offset"].values[traces])
    group = _offset_groups(np.abs(geometry["offset"].values))
    offsets = np.bincount(group, np.abs(geometry["offset"].values)) / np.bincount(group)
    group = group[traces]
    keys = ((midpoint - midpoint.min()) / cell + 1 / np.pi).astype(int) * GROUPS + group
    _, first, member, fold = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    centre, mean = (np.bincount(member, values) / fold for values in (midpoint, distance))
    order, starts, dt = np.argsort(member, kind="stable"), np.r_[0, np.cumsum(fold)], time[1] - time[0]
    samples, step = (
        np.empty((fold.size, time.size), np.float32),
        max(_BLOCK // time.size * fold.size // traces.size, 1),
    )
    squared, tau = np.square(time / dt, dtype=np.float32), np.maximum(time, 0)

    def sloth_at(x: float) -> np.ndarray:
        arrives = np.minimum.accumulate(np.hypot(tau, x * slowness)[::-1])[::-1]
        return np.interp(time, arrives, slowness**2)

    sloth = np.array([sloth_at(x) / dt**2 for x in offsets], np.float32)

    def average(begin: int) -> None:
        bounds = starts[begin : begin + step + 1]
        rows = order[bounds[0] : bounds[-1]]
        values = read_copy(read, traces[rows])
        if rows.size >= bounds.size:
            change = (distance[rows] ** 2 - mean[member[rows]] ** 2).astype(np.float32)
            at = np.sqrt(np.maximum(squared + change[:, None] * sloth[group[rows]], 0))
            values = interpolate(values, at - np.float32(time[0] / dt))
            shares = (1 / fold[member[rows]]).astype(np.float32)
            values = sparse.csr_array((shares, np.arange(rows.size), bounds - bounds[0])) @ values
        samples[begin : begin + step] = values

    thread_map(average, range(0, fold.size, step))
    length = np.empty(fold.size)
    for label in range(offsets.size):
        own = np.flatnonzero(group[first] == label)
        gaps = np.gradient(centre[own]) if own.size > 1 else np.full(1, cell)
        length[own] = np.minimum(gaps, 2 * np.median(gaps))  # a trace does not stand for a gap in the line
    return Sections(samples, time, centre, mean, group[first], offsets, length)


def fine_samples(time: np.ndarray, period: float) -> int:
    """How many samples `shaped` gives a trace."""
    return time.size * int(np.ceil(_PER_PERIOD * (time[1] - time[0]) / period))


def shaped(sections: Sections, period: float) -> Sections:
    """As the sum needs them: finely sampled, and followed by zeros.

    They are kept as 16-bit integers, which halves the memory.
    """
    samples, dt = sections.samples, sections.time[1] - sections.time[0]
    factor = fine_samples(sections.time, period) // sections.time.size
    count = factor * samples.shape[1]
    out, step = np.zeros((len(samples), count + WINDOW), np.int16), max(_BLOCK // count, 1)

    def shape(first: int) -> np.ndarray:
        fine = half_derivative(samples[first : first + step], factor)
        scale = np.maximum(fine.max(axis=1), -fine.min(axis=1)) / 32767
        fine /= np.where(scale > 0, scale, 1)[:, None]
        out[first : first + step, :count] = fine
        return scale

    scale = np.concatenate(thread_map(shape, range(0, len(samples), step)))
    return replace(
        sections,
        samples=out,
        time=sections.time[0] + dt / factor * np.arange(count),
        scale=scale,
        period=period,
    )

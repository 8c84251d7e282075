"""Traces sorted into midpoint gathers, the stretch mute, and the loop that stacks them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import xarray as xr

from .. import _checks
from .._errors import InputError
from .._execution import thread_map
from .._grids import Banded
from .._lanes import aligned_zeros
from .._line import checked_line
from ..io import midpoint_bins
from ._arguments import require_memory, velocity_grid
from ._interpolate import sinc_matrix
from ._moveout_kernels import (
    GROUP,
    MUTE_TAPER,
    cubic_filters,
    fit_cubics,
    row_length,
    sum_gather,
    working_arrays,
)
from ._stack_levels import CYCLES, stack_levels

# All the samples, or a function from increasing trace numbers to their samples as a line or an array.
Reader = np.ndarray | Callable[[np.ndarray], Any]
READ_BYTES = 2**22  # a thread reads whole gathers, about this much at a time
_FEWEST_READS = 32  # on any number of threads, for how traces are grouped decides how they are rounded


@dataclass(frozen=True)
class Gathers:
    """Where each midpoint's traces are. Gather i is ``traces[starts[i]:starts[i + 1]]``, nearest first."""

    midpoint: np.ndarray
    time: np.ndarray
    dt: float
    starts: np.ndarray
    traces: np.ndarray
    offsets: np.ndarray  # absolute, in the order of ``traces``
    step: float = 1.0  # recorded samples to one of these. If more than one, the band nearly fills them

    @property
    def fold(self) -> np.ndarray:
        return np.diff(self.starts)

    def select(self, keep: np.ndarray) -> "Gathers":
        """The same bins with only the ``traces`` where ``keep`` is true."""
        starts = np.concatenate([[0], np.cumsum(keep)])[self.starts]
        return replace(self, starts=starts, traces=self.traces[keep], offsets=self.offsets[keep])


def sort_gathers(geometry: xr.DataArray | xr.Dataset, spacing: float | None = None) -> Gathers:
    """Bin anything that has a line's coordinates. No samples are read."""
    t0, dt = _checks.regular_axis(geometry, "time")
    samples = geometry.sizes["time"]
    if not 1e-7 <= dt <= 1 or abs(t0) / dt + samples > 2**19:
        raise InputError(
            f"times are in s, and may reach {2**19} samples from zero, but start at {t0:g} in steps of {dt:g}"
        )
    midpoint, index = midpoint_bins(cast(xr.DataArray, geometry), spacing)
    offsets = np.abs(geometry["offset"].values)
    traces = np.lexsort((geometry["offset"].values, offsets, index))
    starts = np.searchsorted(index[traces], np.arange(midpoint.size + 1))
    time = np.asarray(geometry["time"].values, float)
    return Gathers(midpoint, time, dt, starts, traces, offsets[traces].astype(np.float32))


def line_gathers(line: xr.DataArray, spacing: float | None = None) -> tuple[Gathers, np.ndarray]:
    """A line's gathers and its float32 samples. Stacking finds any NaN, which saves a pass over them here."""
    line = _checks.labelled(line, "line", "trace", "time")
    if line.dtype != np.float32:
        line = checked_line(line)
    return sort_gathers(line, spacing), np.require(line.values, requirements="C")


def read_traces(read: Reader, traces: np.ndarray) -> np.ndarray:
    """The samples of ``traces``, which increase."""
    return np.asarray(read(traces) if callable(read) else read[traces])


@dataclass(frozen=True)
class Excerpt:
    """A reader of only some ``traces``, which increase. It is what a dask worker is sent of a line."""

    traces: np.ndarray
    samples: np.ndarray

    @classmethod
    def of(cls, read: Reader, traces: np.ndarray) -> "Excerpt":
        return cls(traces, read_traces(read, traces) if traces.size else np.zeros((0, 0), np.float32))

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        rows = np.searchsorted(self.traces, traces)
        if not np.array_equal(self.traces[rows], traces):
            raise IndexError("a task read traces that it had not asked for")
        return self.samples[rows]


def portable(read: Reader, traces: np.ndarray) -> Reader:
    """``read`` for a worker that wants only ``traces``: without any other samples that it holds."""
    if isinstance(read, np.ndarray):
        return Excerpt.of(read, traces)
    return read.portable(traces) if hasattr(read, "portable") else read


def read_copy(read: Reader, traces: np.ndarray) -> np.ndarray:
    """A copy of the samples of ``traces``, which may be in any order."""
    if isinstance(read, np.ndarray):
        return read[traces]
    wanted, rows = np.unique(traces, return_inverse=True)
    return read_traces(read, wanted)[rows]


def resampled(gathers: Gathers, read: Reader, step: float) -> tuple[Gathers, Reader]:
    """The gathers and their traces at every ``step`` samples, which need not be a whole number.

    Frequencies beyond the new Nyquist frequency are removed.
    """
    samples = gathers.time.size
    places = step * np.arange(int(np.ceil((samples - 1) / step - 1e-9)) + 1)
    coarser = Banded(sinc_matrix(samples, places, step))

    def reader(traces: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore", over="ignore"):  # stacking names a NaN or an infinity
            return coarser(np.asarray(read_traces(read, traces), np.float32))

    time = gathers.time[0] + gathers.dt * places
    return replace(gathers, time=time, dt=step * gathers.dt, step=step), reader


def inverse_reach(time: np.ndarray, slowness: np.ndarray, stretch: float | None) -> np.ndarray:
    """One over the offset at which moveout stretches by ``stretch`` = t/τ, for slowness on (row, time)."""
    if stretch is None:
        return np.where(time < 0, 1e15, np.zeros((1, 1)))
    tangent = np.sqrt(_checks.number(stretch, "stretch", 1.001, 1000) ** 2 - 1)
    return slowness / np.maximum(tangent * time, 1e-15)


def mute_weight(offsets: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """The mute on (offset, time), as the stacking kernel applies it."""
    return np.clip((1 - offsets[:, None] * inverse) / MUTE_TAPER, 0, 1)


def stretch_mute(
    gathers: Gathers, slowness: np.ndarray, stretch: float | None, mute_velocity: Any
) -> np.ndarray:
    """``inverse_reach`` for a cube: one row shared by all panels, or one for each."""
    if mute_velocity is None:
        reference = np.full((1, 1), (slowness[0] + slowness[-1]) / 2)
    elif isinstance(mute_velocity, str):
        _checks.choice(mute_velocity, "mute_velocity, if not a velocity,", ("each",))
        reference = slowness[:, None]
    else:
        some = gathers.midpoint
        if isinstance(mute_velocity, xr.DataArray):
            some = some[:: 1 + some.size // 64]
        reference = 1 / np.median(velocity_grid(mute_velocity, some, gathers.time, "mute_velocity"), 0)[None]
    return inverse_reach(gathers.time, reference, stretch)


def stacking_bytes(gathers: Gathers, rows: int, length: int) -> int:
    """Working memory of one thread of ``sum_gathers`` that fills ``rows`` rows of ``length`` samples."""
    gather = 4 * (int(gathers.fold.max()) + GROUP) * row_length(gathers.time.size)
    return 4 * gather + 4 * (READ_BYTES + gather) + 12 * rows * length


def sum_gathers(
    gathers: Gathers,
    read: Reader,
    slowness: np.ndarray,
    mute: np.ndarray,
    use: Callable[[int, np.ndarray, float], None],
    *,
    moments: bool = False,
    bins: range | None = None,
    length: int = 0,
    frequency: float | None = None,
) -> None:
    """Call ``use(bin, sums, peak)``, from several threads, for each bin that has traces.

    ``slowness`` increases. ``mute`` has one row, or one for each slowness and in proportion to it.
    ``sums`` is what ``sum_gather`` fills, in rows of at least ``length`` samples. Its memory is reused.
    Given the highest ``frequency`` that matters, and a `StackAxis`, most traces are summed on coarser levels.
    """
    samples, fold = gathers.time.size, gathers.fold
    bins = range(fold.size) if bins is None else bins
    width, planes = row_length(samples), 3 if moments else 1
    length = max(length, width)
    require_memory(stacking_bytes(gathers, planes * slowness.size, length), "one gather", "use fewer traces")
    levels, sloths = stack_levels(slowness.size, frequency is not None), (slowness / gathers.dt) ** 2
    # From one stack to the next, a trace moves by offset² / t times half the change in sloth.
    changes = np.diff(sloths)[[0, -1]] / 2 * frequency * gathers.dt if frequency else np.ones(2)
    tables = levels.starts, levels.first, levels.weights, CYCLES / np.outer(levels.steps[1:], changes)
    sloths = np.interp(levels.places, np.arange(sloths.size), sloths).astype(np.float32)
    by_sloth = slowness / slowness[-1] if len(mute) > 1 else np.ones(slowness.size)
    factors = by_sloth.astype(np.float32), np.pad(mute[-1], (0, width - samples), "edge").astype(np.float32)
    origin = float(gathers.time[0] / gathers.dt)
    filters = cubic_filters(1 if moments else 3, 16 if gathers.step > 1 else 8)
    most, shape = int(fold.max()) + GROUP, (planes, slowness.size, length)
    step = max(1, min(int(READ_BYTES / (4 * samples * gathers.step * most)), len(bins) // _FEWEST_READS))
    spare: list[tuple[Any, ...]] = []

    def run(first: int) -> None:
        last = min(first + step, bins.stop)
        starts = gathers.starts[first : last + 1]
        rows = gathers.traces[starts[0] : starts[-1]]
        if rows.size == 0:
            return
        data = read
        if not isinstance(data, np.ndarray) or not data.flags.carray or data.dtype != np.float32:
            wanted, rows = np.unique(rows, return_inverse=True)
            data = np.require(read_traces(read, wanted), np.float32, ["C", "W"])
        if data.ndim != 2 or data.shape[1] != samples or len(data) <= rows.max():
            raise InputError(
                f"the traces that were read have shape {data.shape}, which does not fit the geometry"
            )
        try:
            cubics, sums, work = spare.pop()
        except IndexError:
            cubics, sums = aligned_zeros(most, len(filters), width), aligned_zeros(*shape)
            work = working_arrays(sloths, most, moments)
        padded = np.zeros(width + filters.shape[1], np.float32)
        for index, begin, end in zip(range(first, last), starts[:-1], starts[1:], strict=True):
            if end > begin:
                own = rows[begin - starts[0] : end - starts[0]]
                peak = fit_cubics(data, data.view(np.int32), own, filters, padded, cubics)
                if not peak < 1e30:
                    raise InputError("the traces hold NaN, infinite or enormous values")
                sum_gather(
                    cubics, gathers.offsets[begin:end], factors, tables, origin, samples, peak, work, sums
                )
                use(index, sums if moments else sums[0], peak)
        spare.append((cubics, sums, work))

    thread_map(run, range(bins.start, bins.stop, step))

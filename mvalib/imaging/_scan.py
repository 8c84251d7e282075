"""Stacks, DMO and migration fused: the plan of a scan, and the work on one block of midpoints.

Each gather is stacked at the coarsest sampling in time that holds its band. The stacks go straight to the
frequencies that hold signal, and all later steps work in place on that one array.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._axes import field
from .._blas import single_threaded_blas
from .._errors import InputError
from .._execution import thread_count, thread_map
from ._arguments import slowness_panels
from ._gathers import Gathers, Reader, resampled, stacking_bytes, stretch_mute, sum_gathers
from ._migration import (
    MAX_DIP,
    Grid,
    checked_limits,
    dip_moveout_bytes,
    dip_moveout_spectrum,
    migrate_spectrum,
    panel_to_time,
    stack_positions,
)
from ._sampling import Band, StackAxis, measure_band, stack_axis

_WAVE = 5  # panels that each thread returns to time before their memory is reused
_EDGE = 4  # midpoints tapered at each end of the line
_PADDED_BYTES = 2e8  # the most that a spectrum of mostly padding takes, unless its result is larger
_WIDEST_GAP = 4  # runs of empty bins up to this long are interpolated

# Is given each panel's number and its values on (midpoint, time) once they are final, from any thread.
Sink = Callable[[int, np.ndarray], None]


@dataclass(frozen=True)
class ScanPlan:
    """Everything that the blocks of one scan share."""

    gathers: Gathers
    slowness: np.ndarray
    stacks: StackAxis
    mute: np.ndarray
    band: Band
    grid: Grid
    max_dip: float
    aperture: float
    halo: int  # midpoints on each side that can reach a given one
    migrate: bool = True
    weights: np.ndarray | None = None  # of each midpoint's stacks
    coarse: bool = False  # the panels keep the stacks' sampling in time, not the line's

    @property
    def length(self) -> int:
        """Of a panel's padded trace."""
        return self.grid.short_length if self.coarse else self.grid.length

    @cached_property
    def time(self) -> np.ndarray:
        """Of the panels."""
        return self.gathers.time if self.length == self.grid.length else self.grid.time(self.length)

    @cached_property
    def taper(self) -> np.ndarray:
        """The weight of each midpoint's stacks, with the ends of the line faded."""
        count = self.gathers.midpoint.size
        inside = np.minimum(np.arange(count), np.arange(count)[::-1]) + 1
        fade = np.sin(np.pi / 2 * np.minimum(inside / (min(_EDGE, count // 8) + 1), 1)) ** 2
        return np.asarray(fade if self.weights is None else fade * self.weights, np.float32)

    def inputs(self, block: range) -> range:
        """The midpoints whose traces a block needs."""
        return range(max(block.start - self.halo, 0), min(block.stop + self.halo, self.gathers.midpoint.size))

    def wavenumbers(self, block: range) -> int:
        """A transform length with which nothing wraps around into the block."""
        inputs = self.inputs(block)
        beside = max(block.start - inputs.start, inputs.stop - block.stop)
        return scipy.fft.next_fast_len(len(block) + beside + self.halo)

    def shapes(self, block: range) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
        """Of a block's spectrum before DMO, and after it."""
        before = self.grid.spectrum_shape(self.stacks.size, len(self.inputs(block)))
        return before, self.grid.spectrum_shape(self.slowness.size, self.wavenumbers(block))

    def layout(self, block: range) -> tuple[int, int]:
        """Where a block's spectrum starts in its buffer of floats, and the size of that buffer.

        The result grows from the start of the same buffer, and must never reach a panel that is still needed.
        """
        panels, together = self.slowness.size, min(_WAVE * thread_count(), self.slowness.size)
        shapes = self.shapes(block)
        before, after = 2 * math.prod(shapes[1][1:]), len(block) * self.time.size
        start = together * after + (panels - together) * max(after - before, 0)
        start += -start % 16
        return start, start + 2 * max(map(math.prod, shapes))

    def parts(self, block: range) -> list["ScanPlan"]:
        """Plans for a few panels each, or none if all are made at once.

        A long record migrates further than a short line is long. The empty midpoints that keep it from
        wrapping round would take many times the memory of the result.
        """
        result = 4 * self.slowness.size * len(block) * self.time.size
        count = math.ceil(8 * math.prod(self.shapes(block)[1]) / max(_PADDED_BYTES, result))
        if self.halo <= self.gathers.midpoint.size or min(count, self.slowness.size // _WAVE) < 2:
            return []
        groups = np.array_split(self.slowness, min(count, self.slowness.size // _WAVE))
        return [replace(self, slowness=group) for group in groups]

    def block_bytes(self, block: range) -> int:
        """Peak memory of ``scan_block``, its result included."""
        if parts := self.parts(block):
            return 4 * self.slowness.size * len(block) * self.time.size + parts[0]._own_bytes(block)
        return self._own_bytes(block)

    def _own_bytes(self, block: range) -> int:
        rows = max(self.stacks.size, self.slowness.size, 64)
        stacking = thread_count() * stacking_bytes(self.gathers, rows, self.grid.length)
        shifting = dip_moveout_bytes(self.stacks.size, self.wavenumbers(block), self.grid)
        return 4 * self.layout(block)[1] + stacking + shifting + 2**23

    def label(self, values: np.ndarray, block: range) -> xr.DataArray:
        """A block's values as a cube."""
        midpoint = self.gathers.midpoint[block.start : block.stop]
        cube = field(values, "image", {"slowness": self.slowness, "midpoint": midpoint, "time": self.time})
        return cube.assign_attrs(self.parameters)

    @property
    def parameters(self) -> dict[str, float]:
        return {
            "max_dip": self.max_dip,
            "aperture": self.aperture,
            "max_frequency": float(self.band.top),
            "stacks": self.stacks.size,
        }


def plan_scan(
    gathers: Gathers,
    read: Reader,
    slowness: ArrayLike,
    *,
    stretch: float | None = 1.5,
    mute_velocity: Any = None,
    max_dip: float = MAX_DIP,
    aperture: float | None = None,
    max_frequency: float | None = None,
    migrate: bool = True,
) -> ScanPlan:
    """Choose the band, the stacks and the halo. The options are those of ``migration_scan``."""
    panels = slowness_panels(slowness)
    if gathers.midpoint.size < 2:
        raise InputError(
            "a migration scan needs a line, but this is one gather; semblance and stacks apply to it"
        )
    if isinstance(mute_velocity, str):
        raise InputError("a migration scan has one mute for all panels, so mute_velocity must be a velocity")
    mute = stretch_mute(gathers, panels, stretch, mute_velocity)
    max_dip, aperture, reach = checked_limits(panels, gathers.time[-1], max_dip, aperture)
    band = measure_band(gathers, read)
    if max_frequency is not None:
        top = min(_checks.number(max_frequency, "max_frequency", 0.1), 0.5 / gathers.dt)
        band = Band(min(band.middle, top), min(band.high, top), top)
    stacks = stack_axis(gathers, mute, panels[0] * np.cos(np.radians(max_dip)), panels[-1], band.high)
    reach *= bool(migrate)
    dx = float(np.ptp(gathers.midpoint)) / (gathers.midpoint.size - 1)
    grid = Grid(dx, float(gathers.time[0]), gathers.dt, gathers.time.size, band.top)
    # DMO moves energy by up to the half offset h, but by less the further migration then takes it.
    widest = min(float(gathers.offsets.max()), 1 / max(mute.min(), 1e-15))
    halo = int(min(np.hypot(reach, 0.6 * widest) / dx, 1e9)) + 2 * _WIDEST_GAP
    return ScanPlan(gathers, panels, stacks, mute, band, grid, max_dip, aperture, halo, bool(migrate))


def _fill_gaps(spectrum: np.ndarray, fold: np.ndarray) -> None:
    """Interpolate across a few empty bins, which would otherwise migrate into smiles."""
    filled = np.flatnonzero(fold)
    gaps = np.diff(filled) - 1
    for gap in np.flatnonzero((gaps > 0) & (gaps <= _WIDEST_GAP)):
        left, right = int(filled[gap]), int(filled[gap + 1])
        for empty in range(left + 1, right):
            share = (empty - left) / (right - left)
            spectrum[:, empty] = (1 - share) * spectrum[:, left] + share * spectrum[:, right]


def _scan_in(buffer: np.ndarray, block: range, plan: ScanPlan, read: Reader, sink: Sink | None) -> None:
    grid, inputs, wavenumbers = plan.grid, plan.inputs(block), plan.wavenumbers(block)
    length, count = grid.short_length, grid.frequencies
    taper = plan.taper * np.float32(grid.length / length)
    values = buffer[plan.layout(block)[0] :].view(np.complex64)
    stacks, spectrum = (values[: math.prod(shape)].reshape(shape) for shape in plan.shapes(block))

    def transform(index: int, sums: np.ndarray, peak: float) -> None:
        spectra = scipy.fft.rfft(sums[:, :length])[:, :count]
        np.multiply(spectra, taper[index], out=stacks[:, index - inputs.start])

    gathers, band = plan.gathers, plan.band.high
    if length < grid.length:
        gathers, read = resampled(gathers, read, grid.length / length)
    mute = np.interp(gathers.time, plan.gathers.time, plan.mute[0])[None]
    sum_gathers(
        gathers, read, plan.stacks.slowness, mute, transform, bins=inputs, length=length, frequency=band
    )
    _fill_gaps(stacks, plan.gathers.fold[inputs.start : inputs.stop])
    positions = stack_positions(plan.stacks.position, plan.slowness, plan.stacks.size)
    dip_moveout_spectrum(stacks[:, : len(inputs)], spectrum, wavenumbers, grid, plan.slowness, positions)
    if plan.migrate:
        migrate_spectrum(spectrum, wavenumbers, grid, plan.slowness, plan.max_dip, plan.aperture)
    panels, wave = plan.slowness.size, _WAVE * thread_count()
    out = buffer[: panels * len(block) * plan.time.size].reshape(panels, len(block), plan.time.size)

    def finish(panel: int) -> None:
        panel_to_time(spectrum[panel], wavenumbers, grid, plan.length, out[panel], block.start - inputs.start)
        if sink:
            sink(panel, out[panel])

    for first in range(0, panels, wave):
        thread_map(finish, range(first, min(first + wave, panels)))


def _scan_at_once(block: range, plan: ScanPlan, read: Reader, sink: Sink | None) -> np.ndarray:
    buffer = np.zeros(plan.layout(block)[1], np.float32)
    _scan_in(buffer, block, plan, read, sink)
    result = plan.slowness.size, len(block), plan.time.size
    with suppress(ValueError):  # numpy will not shrink an array that a debugger also holds
        buffer.resize(math.prod(result))
    return buffer[: math.prod(result)].reshape(result)


@single_threaded_blas()
def scan_block(block: range, plan: ScanPlan, read: Reader, sink: Sink | None = None) -> np.ndarray:
    """The constant-velocity prestack migrations of the midpoints in ``block``."""
    if not (parts := plan.parts(block)):
        return _scan_at_once(block, plan, read, sink)
    cube, first = np.empty((plan.slowness.size, len(block), plan.time.size), np.float32), 0
    for part in parts:
        cube[first : first + part.slowness.size] = _scan_at_once(block, part, read, None)
        first += part.slowness.size
    if sink:
        for panel, values in enumerate(cube):
            sink(panel, values)
    return cube

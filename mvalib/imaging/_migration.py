"""Velocity-space dip moveout and Stolt migration of a cube of constant-velocity stacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._axes import field
from .._errors import InputError
from .._execution import thread_count, thread_map
from ._arguments import checked_cube, empty_cube, require_memory, slowness_panels
from ._dip_kernels import COLUMNS, migrate_rows, migration_scratch, panel_filters, shift_panels
from ._stolt_map import FILL, MARGIN, padded_length, spectrum_filters

MAX_DIP = 80.0
_FULL_DIP = 0.8  # dips fade out from this fraction of the steepest
_BAND_TAPER = 0.12  # the part of the kept frequencies, above the band, over which they fade out
_CACHED = 2**15  # complex values that stay in the cache between their copy and their transform
_WORTH_RESAMPLING = 1.1  # the least factor by which traces are shortened; less would not repay the work
_ROWS = 32  # midpoints transformed at a time, to stay in the cache


@dataclass(frozen=True)
class Grid:
    """The sampling of a cube, and of its spectrum up to ``max_frequency``."""

    dx: float
    t0: float
    dt: float
    samples: int
    max_frequency: float = np.inf

    @property
    def length(self) -> int:
        """Of the padded trace. Migration lifts events towards time zero, so it reaches back that far."""
        return padded_length(max(self.samples, 1.1 * FILL * (self.samples + self.t0 / self.dt)))

    @property
    def frequencies(self) -> int:
        wanted = self.max_frequency * self.length * self.dt / (1 - _BAND_TAPER) + MARGIN
        return int(min(wanted, self.length // 2 + 1))

    @property
    def short_length(self) -> int:
        """The fewest samples in which the padded trace holds its ``frequencies``, if that saves much."""
        short = 2 * scipy.fft.next_fast_len(self.frequencies - 1, real=True)
        return short if _WORTH_RESAMPLING * short < self.length else self.length

    def time(self, length: int) -> np.ndarray:
        """The times of the samples, if the padded trace has this ``length``. They reach the last time."""
        count = -(-(self.samples - 1) * length // self.length) + 1
        return self.t0 + self.dt * self.length / length * np.arange(count)

    def kappa(self, wavenumbers: int) -> float:
        """The step in wavenumber over twice the step in frequency, in s/km."""
        return self.length * self.dt / (2 * wavenumbers * self.dx)

    def spectrum_shape(self, panels: int, wavenumbers: int) -> tuple[int, int, int]:
        """With a spare row if need be, since panels a power of two apart would share cache sets."""
        return panels, wavenumbers | 1, self.frequencies


def default_aperture(slowness: np.ndarray, last_time: float) -> float:
    """The depth of the last sample at the middle slowness, in km."""
    return max(last_time, 1e-6) / float(slowness[0] + slowness[-1])


def checked_limits(
    slowness: np.ndarray, last_time: float, max_dip: float, aperture: float | None
) -> tuple[float, float, float]:
    """The steepest dip, the aperture, and the distance in km beyond which migration moves nothing."""
    max_dip = _checks.number(max_dip, "max_dip", 5, 90)
    if aperture is None:
        aperture = default_aperture(slowness, last_time)
    aperture = _checks.number(aperture, "aperture", 1e-9, 1e6)
    return max_dip, aperture, min(aperture, max(last_time, 0) / (2 * slowness[0]))


def stack_positions(
    position: Callable[[np.ndarray], np.ndarray], slowness: np.ndarray, stacks: int
) -> np.ndarray:
    """The table that ``shift_panels`` reads, from the fractional stack number as a function of slowness."""
    wanted = slowness[-1] * np.sqrt(np.arange(4098) / 4096)
    return np.clip(position(wanted), -2, stacks - 1).astype(np.float32)


def _across(transform: Callable[..., np.ndarray], panels: np.ndarray) -> None:
    """An unscaled transform over midpoint, in place."""
    result = transform(
        panels, axis=-2, overwrite_x=True, norm="backward" if transform is scipy.fft.fft else "forward"
    )
    if not np.may_share_memory(result, panels):
        panels[:] = result


def dip_moveout_bytes(stacks: int, wavenumbers: int, grid: Grid) -> int:
    """Working memory of `dip_moveout_spectrum`."""
    return 8 * stacks * (wavenumbers | 1) * COLUMNS * min(thread_count(), -(-grid.frequencies // COLUMNS))


def dip_moveout_spectrum(
    stacks: np.ndarray,
    spectrum: np.ndarray,
    wavenumbers: int,
    grid: Grid,
    slowness: np.ndarray,
    positions: np.ndarray,
) -> None:
    """From ``stacks`` on (stack, midpoint, frequency) to ``spectrum`` on (slowness, wavenumber, frequency).

    The two may start at the same place in memory. A few frequencies are done at a time, so the stacks are
    never all padded at once.
    """
    (count, midpoints, frequencies), panels = stacks.shape, slowness.astype(np.float32)
    together = max(_CACHED // (COLUMNS * wavenumbers), 1)
    spare: list[np.ndarray] = []

    def run(start: int) -> None:
        try:
            tile = spare.pop()
        except IndexError:
            tile = np.zeros((count, wavenumbers | 1, COLUMNS), np.complex64)
        for first in range(0, count, together):
            part, some = (
                tile[first : first + together],
                stacks[first : first + together, :, start:][..., :COLUMNS],
            )
            part[:, :midpoints, : some.shape[2]], part[:, midpoints:] = some, 0
            _across(scipy.fft.fft, part[:, :wavenumbers, : some.shape[2]])
        step = grid.kappa(wavenumbers)
        shift_panels(tile, start, wavenumbers, step, panels, positions, panel_filters(), spectrum)
        spare.append(tile)

    thread_map(run, range(0, frequencies, COLUMNS))


def migrate_spectrum(
    spectrum: np.ndarray, wavenumbers: int, grid: Grid, slowness: np.ndarray, max_dip: float, aperture: float
) -> None:
    """Migrate ``spectrum``, on (slowness, wavenumber, frequency), in place."""
    count, period, panels = grid.frequencies, grid.length * grid.dt, slowness.astype(np.float32)
    taper, step = _BAND_TAPER * count if count <= grid.length // 2 else 1e-3, grid.kappa(wavenumbers)
    full, none = np.sin(np.radians([_FULL_DIP * max_dip, max_dip]))
    fades, filters = (full, none, 2 * aperture / period, grid.t0 / period), spectrum_filters()

    def run(numbers: range) -> None:
        scratch = migration_scratch(count)
        for k in numbers:
            migrate_rows((k, -k % wavenumbers), k * step, panels, fades, taper, filters, scratch, spectrum)

    tasks = 16 * thread_count()
    thread_map(run, (range(first, wavenumbers // 2 + 1, tasks) for first in range(tasks)))


def panel_to_time(
    spectrum: np.ndarray, wavenumbers: int, grid: Grid, length: int, out: np.ndarray, skip: int = 0
) -> None:
    """Fill ``out`` (midpoint, time) from one panel's ``spectrum``, less its first ``skip`` midpoints.

    The times are those of a padded trace of this ``length``.
    """
    scale = np.float32(1 / (wavenumbers * grid.length))
    _across(scipy.fft.ifft, spectrum[:wavenumbers])
    padded = np.zeros((_ROWS, length // 2 + 1), np.complex64)
    for first in range(0, len(out), _ROWS):
        target = out[first : first + _ROWS]
        rows = padded[: len(target)]
        rows[:, : grid.frequencies] = spectrum[skip + first : skip + first + len(target)]
        np.multiply(scipy.fft.irfft(rows, norm="forward")[:, : out.shape[1]], scale, out=target)


def _transform_cube(
    cube: xr.DataArray, slowness: np.ndarray, reach: float, step: np.ndarray | tuple[float, float]
) -> xr.DataArray:
    """Pad a cube by ``reach`` km. ``step`` is DMO's `stack_positions`, or migration's dip and aperture."""
    stacks, midpoints, samples = cube.shape
    if midpoints < 2:
        raise InputError("dip moveout and migration need a line of midpoints, but there is only one")
    grid = Grid(_checks.regular_axis(cube, "midpoint")[1], *_checks.regular_axis(cube, "time"), samples)
    panels, width = max(stacks, slowness.size), midpoints + reach / grid.dx + 8
    size = 5.0 * panels * width * (samples + max(grid.t0, 0) / grid.dt)
    require_memory(size, "the padded cube", "check that midpoints are in km and times in s")
    wavenumbers = scipy.fft.next_fast_len(int(width))
    spectrum = np.zeros(grid.spectrum_shape(panels, wavenumbers), np.complex64)
    data = cube.values

    def to_frequency(panel: int) -> None:
        spectrum[panel, :midpoints] = scipy.fft.rfft(data[panel], grid.length)

    thread_map(to_frequency, range(stacks))
    if isinstance(step, tuple):
        thread_map(lambda panel: _across(scipy.fft.fft, panel), spectrum[:, :wavenumbers])
        migrate_spectrum(spectrum, wavenumbers, grid, slowness, *step)
    else:
        dip_moveout_spectrum(spectrum[:stacks, :midpoints], spectrum, wavenumbers, grid, slowness, step)
    out = empty_cube(slowness.size, midpoints, samples)
    thread_map(
        lambda panel: panel_to_time(spectrum[panel], wavenumbers, grid, grid.length, out[panel]),
        range(len(out)),
    )
    return field(out, "image", {"slowness": slowness, "midpoint": cube["midpoint"], "time": cube["time"]})


def dip_moveout(stacks: xr.DataArray, *, slowness: ArrayLike | None = None) -> xr.DataArray:
    """Dip moveout (DMO) by moving data between stacks, so that every dip stacks at the earth's own slowness.

    A bed of dip θ under slowness w stacks best at w cos θ. After a Fourier transform each component has one
    time dip D = k/ω, so panel w takes it from the stack at w cos θ = √(w² - D²/4). A dip whose stack is not
    in the cube is lost, so the stacks should reach well below the slownesses of interest, and be as dense as
    `slowness_axis` makes them. `migration_scan` sees to both.

    Parameters
    ----------
    stacks
        A cube on ``(slowness, midpoint, time)``, from `constant_velocity_stacks`.
    slowness
        Of the result's panels, in s/km, within the range of ``stacks``. The default is the same panels.

    Returns
    -------
    xarray.DataArray
        Zero-offset sections on ``(slowness, midpoint, time)``.

    References
    ----------
    Fowler (1988), A.4 and A.5.
    """
    stacks, given = checked_cube(stacks, "stacks")
    if given.size < 2:
        raise InputError("dip moveout moves data between stacks, so it needs at least two slownesses")
    wanted = given if slowness is None else slowness_panels(slowness)
    if wanted[0] < given[0] * (1 - 1e-6) or wanted[-1] > given[-1] * (1 + 1e-6):
        raise InputError(f"slowness must lie within that of the stacks, {given[0]:g} to {given[-1]:g} s/km")
    known = np.concatenate([[2 * given[0] - given[1]], given])
    positions = stack_positions(lambda w: np.interp(w, known, np.arange(-1, given.size)), wanted, given.size)
    offset = stacks.attrs.get("max_offset", 2 * default_aperture(given, float(stacks["time"][-1])))
    reach = _checks.number(offset, "max_offset", 0) / 2
    return _transform_cube(stacks, wanted, reach, positions).rename("stack")


def stolt_migration(
    cube: xr.DataArray, *, max_dip: float = MAX_DIP, aperture: float | None = None
) -> xr.DataArray:
    """Migrate each panel of a cube as a zero-offset section, at its own constant slowness w.

    After a Fourier transform, migration only moves each component to a lower frequency: the image at ωτ is
    the data at ω = √(ωτ² + k² / 4w²), times the cosine of the dip.

    Parameters
    ----------
    cube
        Zero-offset sections on ``(slowness, midpoint, time)``, as from `dip_moveout`.
    max_dip
        In degrees. Dips fade out between 0.8 of this and all of it.
    aperture
        The sideways movement, in km, at which events fade out. The default is the depth of the last sample
        at the middle slowness.

    Returns
    -------
    xarray.DataArray
        Images on the same axes. Time is now vertical two-way time.

    References
    ----------
    Stolt (1978), Migration by Fourier transform, Geophysics 43, as used by Fowler (1988), appendix A.
    """
    cube, slowness = checked_cube(cube)
    max_dip, aperture, reach = checked_limits(slowness, float(cube["time"][-1]), max_dip, aperture)
    return _transform_cube(cube, slowness, reach, (max_dip, aperture))

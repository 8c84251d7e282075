"""Normal moveout, constant-velocity stacks and semblance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._axes import field
from .._execution import thread_map
from .._jit import kernel
from .._line import checked_line
from ._arguments import empty_cube, slowness_panels, velocity_grid
from ._gathers import (
    Gathers,
    Reader,
    inverse_reach,
    line_gathers,
    read_copy,
    stretch_mute,
    sum_gathers,
)
from ._interpolate import interpolate
from ._moveout_kernels import MUTE_TAPER, semblance_of_sums

_CACHED = 2**16  # samples that are moved out at a time
_NEIGHBOURS = 8  # midpoints on each side over which a stack's noise is measured
_QUIET = 0.02  # of a stack's mean power; noise weaker than this is not raised
_BALANCE, _MOST_GAIN = 4.0, 4.0  # periods over which a section is evened out in time, and by how much at most
_LEAST_SIGNAL = 0.25  # a stack is taken to hold at least this share of signal


def _prepare(
    line: xr.DataArray, slowness: ArrayLike, stretch: float | None, mute_velocity: Any, spacing: float | None
) -> tuple[Gathers, np.ndarray, np.ndarray, np.ndarray]:
    panels = slowness_panels(slowness)
    gathers, data = line_gathers(line, spacing)
    return gathers, data, panels, stretch_mute(gathers, panels, stretch, mute_velocity)


def _cube(values: np.ndarray, name: str, slowness: np.ndarray, gathers: Gathers) -> xr.DataArray:
    return field(values, name, {"slowness": slowness, "midpoint": gathers.midpoint, "time": gathers.time})


def half_window(window: float, dt: float, samples: int) -> int:
    """Samples on each side of the centre of a window ``window`` s long."""
    return min(round(_checks.number(window, "window", 0, 100) / dt / 2), samples)


def constant_velocity_stacks(
    line: xr.DataArray,
    slowness: ArrayLike,
    *,
    stretch: float | None = 1.5,
    mute_velocity: Any = None,
    spacing: float | None = None,
) -> xr.DataArray:
    """Stack every midpoint gather along the hyperbola t² = τ² + x² w², for each of several slownesses w.

    A reflection is strongest in the panel whose hyperbola it follows. The stack is the mean
    Σ m d / max(Σ m, 1) of the samples d, with m the mute's weight. By default one mute serves all slownesses,
    so that every panel averages the same traces and neither the mute nor the fold favours a slowness. Empty
    bins are zero.

    Parameters
    ----------
    line
        Prestack traces on ``(trace, time)``, in any order. Each is moved out at its own full offset x.
    slowness
        Of the panels, in s/km.
    stretch
        Moveout stretches the wavelet by t/τ. The mute reaches zero at this stretch; None mutes nothing.
    mute_velocity
        The velocity, in km/s, at which the stretch is reckoned: a number or a function of time. The default
        is that of the middle slowness. ``"each"`` mutes each panel at its own velocity, as is conventional.
    spacing
        Of the midpoint bins, in km. The default comes from the geometry.

    Returns
    -------
    xarray.DataArray
        ``stack`` on ``(slowness, midpoint, time)``.

    References
    ----------
    Fowler (1988), A.7.

    Examples
    --------
    >>> import numpy as np
    >>> from mvalib import imaging, modeling
    >>> survey = modeling.midpoint_survey([0], np.arange(16) * 0.1)
    >>> gather = modeling.layered_synthetic(*survey, velocity=[2.0], thickness=[1.0], nt=400)
    >>> stacks = imaging.constant_velocity_stacks(gather, [0.4, 0.5, 0.6])
    >>> print(stacks.max(["midpoint", "time"]).idxmax().item())
    0.5
    """
    gathers, read, panels, mute = _prepare(line, slowness, stretch, mute_velocity, spacing)
    cube = empty_cube(panels.size, gathers.midpoint.size, gathers.time.size)

    def keep(index: int, sums: np.ndarray, peak: float) -> None:
        cube[:, index] = sums[:, : cube.shape[2]]

    sum_gathers(gathers, read, panels, mute, keep)
    return _cube(cube, "stack", panels, gathers).assign_attrs(max_offset=float(gathers.offsets.max()))


def semblance(
    line: xr.DataArray,
    slowness: ArrayLike,
    *,
    window: float = 0.04,
    stretch: float | None = 1.5,
    mute_velocity: Any = None,
    spacing: float | None = None,
) -> xr.DataArray:
    """How well the traces of each gather agree along hyperbolas, from 0 (not at all) to 1 (exactly).

    It is the energy of the stack over the energy of the traces, Σ (Σ m d)² / Σ (N Σ m d²), for samples d and
    mute weights m. The inner sums are over the gather and the outer ones over the window. N is the number of
    live traces, in which samples that are exactly zero do not count. A single live trace is no evidence, and
    gives zero.

    Parameters
    ----------
    line
        Prestack traces on ``(trace, time)``, in any order.
    slowness
        Of the hyperbolas, in s/km.
    window
        The length of time over which to sum, in s. About one period of the wavelet suits.
    stretch, mute_velocity, spacing
        The mute's stretch and its velocity in km/s, and the bins' spacing in km, as in
        `constant_velocity_stacks`.

    Returns
    -------
    xarray.DataArray
        ``semblance`` on ``(slowness, midpoint, time)``.

    References
    ----------
    Neidell and Taner (1971), Semblance and other coherency measures for multichannel data, Geophysics 36.

    Examples
    --------
    >>> import numpy as np
    >>> from mvalib import imaging, modeling
    >>> survey = modeling.midpoint_survey([0], np.arange(16) * 0.1)
    >>> gather = modeling.layered_synthetic(*survey, velocity=[2.0], thickness=[1.0], nt=400)
    >>> spectrum = imaging.semblance(gather, 1 / np.linspace(1.5, 3.0, 31))
    >>> print(f"{1 / spectrum.sel(time=1.0, method='nearest').idxmax('slowness').item():.2f} km/s")
    2.00 km/s
    """
    gathers, read, panels, mute = _prepare(line, slowness, stretch, mute_velocity, spacing)
    half = half_window(window, gathers.dt, gathers.time.size)
    cube = empty_cube(panels.size, gathers.midpoint.size, gathers.time.size)
    sum_gathers(
        gathers,
        read,
        panels,
        mute,
        lambda index, sums, _: semblance_of_sums(sums, half, cube, index),
        moments=True,
    )
    return _cube(cube, "semblance", panels, gathers)


@kernel
def _hyperbolas(
    traces: np.ndarray,
    slowness: np.ndarray,
    axes: np.ndarray,
    rate: float,
    positions: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Where each trace is read, in samples, and its mute.

    ``traces`` has columns of offset, of the row of ``slowness``, and of the first sample's time. ``axes`` has
    rows of time and of `inverse_reach` at unit slowness.
    """
    for i in range(traces.shape[0]):
        offset, below, origin = traces[i, 0], int(traces[i, 1]), traces[i, 2]
        share, above = traces[i, 1] - below, min(below + 1, slowness.shape[0] - 1)
        for j in range(axes.shape[1]):
            before, after = slowness[np.uint64(below), j], slowness[np.uint64(above), j]
            moveout = offset * (before + share * (after - before))
            weights[i, j] = min(max((1 - moveout * axes[1, j]) / MUTE_TAPER, 0.0), 1.0)
            positions[i, j] = (np.sqrt(axes[0, j] * axes[0, j] + moveout * moveout) - origin) * rate


def moved_out(
    traces: np.ndarray,
    record: np.ndarray,
    offset: np.ndarray,
    slowness: np.ndarray,
    stretch: float | None,
    *,
    time: np.ndarray | None = None,
    rows: np.ndarray | None = None,
    shifts: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Traces after their ``shifts`` and moveout, and the mute that they were given.

    The result is on the times of the ``record``, or at ``time``. ``slowness`` is on (trace, time) or
    (1, time), unless ``rows`` gives each trace's place among its rows.
    """
    time, count = record if time is None else time, len(traces)
    slowness = np.require(np.broadcast_to(slowness, (len(slowness), time.size)), float, ["C", "W"])
    each = np.empty((count, 3))
    each[:, 0], each[:, 2] = offset, record[0] + shifts
    each[:, 1] = np.clip(np.arange(count) if rows is None else rows, 0, len(slowness) - 1)
    axes, rate = (
        np.vstack([time, inverse_reach(time, np.ones(1), stretch)]),
        (record.size - 1) / np.ptp(record),
    )
    moved, weight = (np.empty((count, time.size), np.float32) for _ in range(2))
    step = 1 + _CACHED // time.size
    for part in (slice(first, first + step) for first in range(0, count, step)):
        positions = np.empty(weight[part].shape)
        _hyperbolas(each[part], slowness, axes, float(rate), positions, weight[part])
        np.multiply(interpolate(traces[part], positions), weight[part], out=moved[part])
    return moved, weight


@kernel
def _add_live(moved: np.ndarray, weight: np.ndarray, gather: np.ndarray, sums: np.ndarray) -> None:
    """Add each trace, its square, and its ``weight`` where it is not zero, to its gather's three ``sums``."""
    for i in range(moved.shape[0]):
        total, squares, fold = sums[0, gather[i]], sums[1, gather[i]], sums[2, gather[i]]
        for j in range(moved.shape[1]):
            value = np.float64(moved[i, j])
            total[j] += value
            squares[j] += value * value
            fold[j] += weight[i, j] * (value != 0)


def _by_signal_over_noise(stack: np.ndarray, noise: np.ndarray, period: float) -> np.ndarray:
    """A stack scaled so that its ``noise`` power is even, and weakened where it holds little else.

    The gain varies over a ``period`` (in samples) and `_NEIGHBOURS` midpoints. It keeps the total energy, and
    is one throughout if there is no noise.
    """
    from scipy.ndimage import uniform_filter

    power, size = stack**2, (2 * _NEIGHBOURS + 1, 2 * round(1.2 * period) + 1)
    smooth, noise = (uniform_filter(uniform_filter(part, size), size).clip(0) for part in (power, noise))
    faint = _QUIET * float(power.mean()) + 1e-30
    gain = np.maximum(1 - noise / (smooth + 1e-3 * faint), _LEAST_SIGNAL) / np.sqrt(noise + faint)
    return stack * gain * np.sqrt(power.sum() / (np.sum(power * gain**2) + 1e-30))


def balanced(section: xr.DataArray, attrs: Mapping[Any, Any] | None) -> xr.DataArray:
    """A section made about as loud at all times, if its line's ``attrs`` say that it has been gained.

    Few traces reach the top, so noise there is louder in an image, and is weighed down in a stack.
    The gain is the same all along the line, and too small to raise a quiet zone to the reflections.
    """
    from scipy.ndimage import gaussian_filter1d

    if not (attrs and attrs.get("gain") in ("auto", "agc") and (peak := np.abs(section.values).max())):
        return section
    time, values = section["time"].values, section.values / peak
    width = _BALANCE / (attrs["dominant_frequency"] * (time[1] - time[0]))
    power, live = (
        gaussian_filter1d(part.sum(axis=0, dtype=float), width) for part in (values**2, values != 0)
    )
    power /= live + 1e-9
    gain = np.sqrt(np.quantile(power, 0.7) / (power + 1e-30)).clip(1 / _MOST_GAIN, _MOST_GAIN)
    return section.copy(data=section.values * gain.astype(np.float32))


def moveout_stack(
    gathers: Gathers,
    read: Reader,
    velocity: xr.DataArray,
    stretch: float | None,
    attrs: Mapping[Any, Any] | None = None,
) -> xr.DataArray:
    """The mean of each gather's live samples after moveout at a ``velocity`` on (midpoint, time).

    If the line's ``attrs`` say that it has been gained, so is the stack: by how well the traces agree.
    """
    stack, noise = np.zeros((2, gathers.midpoint.size, gathers.time.size), np.float32)
    lone = np.zeros(stack.shape, bool)
    grid = np.broadcast_to(velocity_grid(velocity, gathers.midpoint, gathers.time), stack.shape)

    def run(bins: np.ndarray) -> None:
        rows = slice(gathers.starts[bins[0]], gathers.starts[bins[-1] + 1])
        data, own = read_copy(read, gathers.traces[rows]), np.repeat(np.arange(bins.size), gathers.fold[bins])
        moved, weight = moved_out(
            data, gathers.time, gathers.offsets[rows], 1 / grid[bins], stretch, rows=own
        )
        total, squares, fold = sums = np.zeros((3, bins.size, gathers.time.size))
        _add_live(moved, weight, own, sums)
        stack[bins] = mean = total / (fold := np.maximum(fold, 1))
        noise[bins] = np.sqrt(np.maximum(squares / fold - mean**2, 0) / np.maximum(fold - 1, 1))
        lone[bins] = fold < 1.5

    filled = np.flatnonzero(gathers.fold)
    thread_map(
        run,
        np.array_split(
            filled, min(1 + gathers.traces.size * gathers.time.size // (2 * _CACHED), filled.size)
        ),
    )
    if attrs and attrs.get("gain") in ("auto", "agc") and (peak := np.abs(stack).max()):
        period = 1 / (attrs["dominant_frequency"] * gathers.dt)
        # A lone trace can be compared only with its neighbours.
        noise[lone] = np.diff(stack, 2, axis=0, prepend=stack[:1], append=stack[-1:])[lone] / 6**0.5
        stack /= peak
        noise /= peak
        stack = peak * _by_signal_over_noise(stack, np.square(noise, out=noise), period)
    return balanced(field(stack, "stack", {"midpoint": gathers.midpoint, "time": gathers.time}), attrs)


def normal_moveout(line: xr.DataArray, velocity: Any, *, stretch: float | None = 1.5) -> xr.DataArray:
    """Correct each trace to zero offset, so that reflections lie flat if the velocity is right.

    The sample at time τ is read from t = √(τ² + x² / v(τ)²), for the trace's full offset x.

    Parameters
    ----------
    line
        Prestack traces on ``(trace, time)``.
    velocity
        The stacking velocity v in km/s: a number, or a DataArray on ``time``, ``midpoint`` or both.
    stretch
        The correction stretches the wavelet by t/τ. The mute reaches zero at this; None mutes nothing.

    Returns
    -------
    xarray.DataArray
        The corrected line.

    Examples
    --------
    >>> from mvalib import imaging, modeling
    >>> survey = modeling.midpoint_survey([0], offsets=[0, 1.2])
    >>> gather = modeling.layered_synthetic(*survey, velocity=[2.0], thickness=[0.8], nt=300)
    >>> print(imaging.normal_moveout(gather, 2.0).idxmax("time").values.round(3))
    [0.8 0.8]
    """
    line = checked_line(line)
    data, time = line.values, line["time"].values
    offset, midpoint = np.abs(line["offset"].values), line["midpoint"].values
    if not isinstance(velocity, xr.DataArray):
        velocity = field(velocity_grid(velocity, midpoint[:1], time)[0], "velocity", {"time": time})
    out, step = np.empty_like(data), 1 + 2**18 // time.size

    def run(first: int) -> None:
        part = slice(first, first + step)
        out[part] = moved_out(
            data[part], time, offset[part], 1 / velocity_grid(velocity, midpoint[part], time), stretch
        )[0]

    thread_map(run, range(0, offset.size, step))
    return line.copy(deep=False, data=out)

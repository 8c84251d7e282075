"""The slownesses that velocity analysis would measure from a reflection's traveltimes."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from .._jit import kernel, subroutine

_SCAN, _SCAN_STEP = 10, 0.015  # steps on each side of the first guess, and their relative size
_NUDGE = 1e-5  # s/km


def _checked_times(times: ArrayLike, offsets: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Times on (midpoint, offset), with NaN for missing ones, and the full offsets."""
    full = _checks.finite(offsets, "offsets", ndim=1)
    try:
        table = np.array(times, dtype=np.float64, order="C", subok=False) if np.isrealobj(times) else None
    except (TypeError, ValueError):
        table = None
    if table is None or table.ndim != 2 or table.shape[1] != full.size or not table.size:
        raise InputError(f"times must be real numbers on (midpoint, offset), with {full.size} offsets")
    if np.ptp(np.abs(full)) == 0:
        raise InputError("slowness cannot be measured from a single offset")
    table[~((table > 0) & (table < 1e6))] = np.nan
    return table, full


def stacking_slowness(times: ArrayLike, offsets: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Fit the hyperbola t² = τ² + w² x² to a reflection's times at each midpoint.

    Parameters
    ----------
    times
        Two-way times t in s on (midpoint, offset), NaN where missing.
    offsets
        Full offsets x, in km.

    Returns
    -------
    slowness, tau : numpy.ndarray
        The stacking slowness w in s/km and the zero-offset time τ in s, for each midpoint. A midpoint with
        no such hyperbola gives NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from mvalib import rays
    >>> offsets = np.linspace(0, 2, 5)
    >>> slowness, tau = rays.stacking_slowness([np.hypot(1.0, 0.4 * offsets)], offsets)
    >>> print(slowness.round(3), tau.round(3))
    [0.4] [1.]
    """
    table, full = _checked_times(times, offsets)
    live = np.isfinite(table)
    with np.errstate(all="ignore"):
        squares, fold = np.where(live, table**2, 0.0), live.sum(axis=1)
        mean = (live * full**2).sum(axis=1) / fold
        centred = live * (full**2 - mean[:, None])
        slope = (centred * squares).sum(axis=1) / (centred**2).sum(axis=1)
        return np.sqrt(slope), np.sqrt(squares.sum(axis=1) / fold - slope * mean)


@subroutine
def _smear(t: float, h: float, distance: float, w: float) -> float:
    """τ² on the ellipse over which time migration spreads one sample, or NaN beside it."""
    depth, width = t * t - 4 * w * w * h * h, 1 - (2 * w * distance / t) ** 2
    return depth * width if depth > 0 and width > 0 else np.nan


@subroutine
def _envelope(t: np.ndarray, y: np.ndarray, h: float, x: float, w: float, j: int) -> tuple[float, int]:
    """The migrated time at x of one offset's event, and its midpoint, found by climbing from j."""
    for _ in range(t.size):
        j = min(max(j, 1), t.size - 2)
        before = _smear(t[j - 1], h, y[j - 1] - x, w)
        here = _smear(t[j], h, y[j] - x, w)
        after = _smear(t[j + 1], h, y[j + 1] - x, w)
        if after > here and j < t.size - 2:
            j += 1
        elif before > here and j > 1:
            j -= 1
        elif here >= before and here >= after:
            u = 0.5 * (after - before) / (2 * here - before - after)
            peak = here + 0.25 * (after - before) * u
            if 2 <= j < t.size - 2:
                outer = _smear(t[j + 2], h, y[j + 2] - x, w) - _smear(t[j - 2], h, y[j - 2] - x, w)
                if not np.isnan(outer):
                    peak += (0.5 * outer - (after - before)) * u * (u * u - 1) / 6
            return np.sqrt(peak), j
        else:
            break
    return np.nan, j


@subroutine
def _gather(
    times: np.ndarray, y: np.ndarray, h: np.ndarray, x: float, w: float, nearest: np.ndarray, tau: np.ndarray
) -> float:
    """Fill ``tau`` with the image gather at x, and return its variance: infinite if most of it is missing."""
    n = total = squares = 0.0
    for k in range(h.size):
        tau[k], nearest[k] = _envelope(times[k], y, h[k], x, w, nearest[k])
        if not np.isnan(tau[k]):
            n, total, squares = n + 1, total + tau[k], squares + tau[k] ** 2
    return squares / n - (total / n) ** 2 if n >= max(2, h.size // 2) else np.inf


@kernel
def _flatten(times: np.ndarray, y: np.ndarray, h: np.ndarray, x: np.ndarray, start: float) -> np.ndarray:
    """Minimise the variance of each image gather. ``times`` is on (offset, midpoint).

    A dipping event moves sideways with w, so several slownesses may nearly flatten it. A coarse scan chooses
    among them, and Gauss-Newton steps follow.
    """
    out = np.full((2, x.size), np.nan)
    nearest, seeds = np.empty(h.size, np.int64), np.ones(h.size, np.int64)
    tau, moved = np.empty(h.size), np.empty(h.size)
    for i in range(x.size):
        for k in range(h.size):
            highest = 0.0
            for j in range(y.size):
                value = _smear(times[k, j], h[k], y[j] - x[i], start)
                if value > highest:
                    highest, seeds[k] = value, j
        w, least = start, np.inf
        for turn in range(-_SCAN, _SCAN + 1):
            trial = start * (1 + _SCAN_STEP * turn)
            for k in range(h.size):
                nearest[k] = seeds[k]
            variance = _gather(times, y, h, x[i], trial, nearest, tau)
            if variance < least:
                w, least = trial, variance
        for k in range(h.size):
            nearest[k] = seeds[k]
        limit, last = _SCAN_STEP * start, 0.0
        for _ in range(60):
            if _gather(times, y, h, x[i], w, nearest, tau) == np.inf:
                break
            _gather(times, y, h, x[i], w + _NUDGE, nearest, moved)
            n = sum_t = sum_d = sum_dd = sum_dt = 0.0
            for k in range(h.size):
                rate = (moved[k] - tau[k]) / _NUDGE
                if not np.isnan(rate):
                    n, sum_t, sum_d = n + 1, sum_t + tau[k], sum_d + rate
                    sum_dd, sum_dt = sum_dd + rate * rate, sum_dt + rate * tau[k]
            change = (sum_d * sum_t - n * sum_dt) / (n * sum_dd - sum_d * sum_d)
            if not abs(change) < np.inf:
                break
            if change * last < 0:  # the minimum is bracketed; shorter steps prevent a cycle around it
                limit = 0.5 * abs(last)
            last = change = min(max(change, -limit), limit)
            w += change
            if abs(change) < 1e-6:
                out[0, i], out[1, i] = w, (sum_t + change * sum_d) / n
                break
    return out


def migration_slowness(
    times: ArrayLike, midpoints: ArrayLike, offsets: ArrayLike, x: ArrayLike | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The slowness that a prestack time migration would measure, found from a reflection's times alone.

    Migration at slowness w spreads a time t at midpoint y and half offset h over the ellipse
    τ² = (t² - 4w²h²)(1 - 4w²(x - y)²/t²), and the image of the bed touches all these ellipses. At each
    position x, the w is found at which the image's time τ varies least with offset.

    Parameters
    ----------
    times
        Two-way times in s on (midpoint, offset), NaN where missing.
    midpoints, offsets
        Evenly spaced midpoints and full offsets, in km.
    x
        Migrated positions in km; by default the midpoints.

    Returns
    -------
    slowness, tau : numpy.ndarray
        w in s/km and τ in s, at each x. Both are NaN where under half of the offsets give an image, or no
        slowness makes them agree.

    Examples
    --------
    Under 2 km/s, a bed that dips at 30° stacks at a higher velocity, but migrates at the true one:

    >>> import numpy as np
    >>> from mvalib import rays
    >>> y, offsets, dip = np.linspace(0, 3, 61), np.linspace(0, 1, 11), np.radians(30)
    >>> times = 0.5 * np.hypot(2 * (1 + y[:, None] * np.sin(dip)), offsets * np.cos(dip))
    >>> print(f"{1 / rays.stacking_slowness(times, offsets)[0][30]:.2f} km/s")
    2.31 km/s
    >>> print(f"{1 / rays.migration_slowness(times, y, offsets, x=0.5)[0]:.2f} km/s")
    2.00 km/s
    """
    table, full = _checked_times(times, offsets)
    y = _checks.finite(midpoints, "midpoints", ndim=1)
    steps = np.diff(y)
    if y.size != len(table) or y.size < 3 or steps.min() <= 0 or np.ptp(steps) > 1e-3 * steps[0]:
        raise InputError(
            f"midpoints must be three or more even, rising steps: one for each of {len(table)} rows"
        )
    where = y if x is None else _checks.finite(x, "x")
    stacking = stacking_slowness(table, full)[0]
    # Dip lowers the stacking slowness by cos θ, and tan θ = (dt/dy) / (2 w cos θ).
    start = np.hypot(stacking, np.gradient(table[:, np.abs(full).argmin()], y) / 2)
    start = start[np.isfinite(start)]
    guess = float(np.median(start)) if start.size else np.nan
    w, tau = _flatten(table.T.copy(), y.copy(), full / 2, where.flatten(), guess).reshape(2, *where.shape)
    return w, tau

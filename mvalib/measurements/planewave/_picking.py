"""Picking reflectors on a depth image, and following them from one image to the next."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

from ... import _checks
from ..._axes import field
from ..._errors import InputError
from ..._signal import analytic, local_slopes, mean_period, peak_position
from ...earth._top import Top
from ...imaging._coherence import semblance_ratio
from ...imaging._interpolate import interpolate
from ...imaging.planewave._reflectors import checked_reflectors, depths_at

_STEEPEST = np.tan(np.radians(40))
# Lengths are in vertical wavelengths of the image, which are half those of the waves.
_APERTURE, _SHORTEST, _GAP, _SMOOTHING = 2.0, 14.0, 3.0, 1.5
# A ridge is followed while it is this coherent, and has this fraction of its seed's strength.
_COHERENT, _FADED = 0.6, 0.25
# A reflector is this much stronger than the median around it, and has this fraction of the strongest's
# strength.
_PROMINENT, _FAINT = 1.3, 0.15
_FEWEST_COLUMNS = 24


@dataclass(frozen=True)
class _Ridges:
    """The envelope of an image smoothed along its local dip. Arrays are (x, z); lengths are in samples."""

    strength: np.ndarray
    background: np.ndarray
    coherence: np.ndarray
    slope: np.ndarray
    wavelength: float
    aspect: float  # columns in one wavelength

    @classmethod
    def of(cls, values: np.ndarray, dx: float, dz: float) -> "_Ridges":
        signal = analytic(values / max(np.abs(values).max(), 1e-300))
        wavelength = max(mean_period(signal.real), 2.0)
        aspect = wavelength * dz / dx
        half = int(np.clip(round(_APERTURE * aspect), 5, 40))
        slope = local_slopes(signal, (half / 2, wavelength / 3))[0].clip(
            -_STEEPEST * dx / dz, _STEEPEST * dx / dz
        )
        padded, rows = np.pad(signal, ((half, half), (0, 0))), np.arange(values.shape[1])
        stack, total = np.zeros(values.shape, np.complex64), np.zeros(values.shape, np.float32)
        for shift, weight in enumerate(np.hanning(2 * half + 3)[1:-1] / (half + 1), -half):
            along = interpolate(padded[half + shift :][: len(values)], rows + shift * slope)
            stack, total = stack + np.float32(weight) * along, total + np.float32(weight) * np.abs(along) ** 2
        best = np.abs(stack)
        # Balance the decay with depth, but do not lift quiet zones to the level of reflectors.
        trend = np.sqrt(ndimage.gaussian_filter1d((best**2).mean(axis=0), 6 * wavelength))
        strength = best / (trend + 0.02 * trend.max() + 1e-30)
        background = ndimage.median_filter(
            np.median(strength, axis=0), int(12 * wavelength) | 1, mode="reflect"
        )
        return cls(strength, background, semblance_ratio(best**2, total, 1), slope, wavelength, aspect)

    def crest(self, column: int, near: float, reach: float) -> int | None:
        """The strongest local maximum within ``reach`` of a depth."""
        low, high = max(round(near - reach) - 1, 0), max(round(near + reach) + 2, 0)
        trace = self.strength[column, low:high]
        if trace.size < 3:
            return None
        peaks = np.where((trace[1:-1] >= trace[:-2]) & (trace[1:-1] > trace[2:]), trace[1:-1], 0)
        return low + 1 + int(peaks.argmax()) if peaks.any() else None

    def follow(self, column: int, row: int, taken: np.ndarray) -> np.ndarray:
        """The rows of the ridge through a seed, NaN elsewhere. Short breaks are jumped."""
        rows = np.full(len(self.strength), np.nan)
        rows[column] = row
        for direction in (-1, 1):
            at, depth, slope, missed = column, float(row), float(self.slope[column, row]), 0
            level = self.strength[column, row]
            while 0 <= at + direction < rows.size and missed <= _GAP * self.aspect:
                at, depth = at + direction, depth + direction * slope
                found = self.crest(at, depth, max(0.25 * self.wavelength, 1.0))
                if found is not None and taken[at, found]:
                    break
                if (
                    found is None
                    or self.coherence[at, found] < _COHERENT
                    or self.strength[at, found] < _FADED * level
                ):
                    missed += 1
                    continue
                rows[at], depth, missed = found, (depth + found) / 2, 0
                slope = (slope + self.slope[at, found]) / 2
        return rows

    def smoothed(self, rows: np.ndarray) -> np.ndarray:
        """A smooth curve through the crests, by local straight-line fits."""
        where = np.flatnonzero(np.isfinite(rows))
        inner = np.clip(rows[where].astype(int), 1, self.strength.shape[1] - 2)
        crests = inner - 1 + peak_position(self.strength[where[:, None], inner[:, None] + np.arange(-1, 2)])
        return _smooth_curve(where, crests, rows.size, max(_SMOOTHING * self.aspect, 1.0))


def _smooth_curve(where: np.ndarray, values: np.ndarray, size: int, width: float) -> np.ndarray:
    span = np.arange(where[0], where[-1] + 1)
    filled = np.interp(span, where, values)
    pad = int(4 * width) + 1
    padded = np.pad(filled, pad, mode="reflect", reflect_type="odd")
    # Smoothing the remainder again restores the curvature that one pass takes off crests and troughs.
    once = ndimage.gaussian_filter1d(padded, width)
    curve = np.full(size, np.nan)
    curve[span] = (once + ndimage.gaussian_filter1d(padded - once, width))[pad:-pad]
    return curve


def _search(
    ridges: _Ridges, guides: np.ndarray, top: np.ndarray | float
) -> list[tuple[int | None, np.ndarray]]:
    """Ridges, strongest seed first, each with the index of the guide that it continues."""
    strength = ridges.strength
    rows = np.arange(strength.shape[1])
    taken = np.broadcast_to((rows < top) | (rows > rows[-1] - ridges.wavelength / 2), strength.shape).copy()
    seeds = (strength == ndimage.maximum_filter(strength, (5, 3))) & (ridges.coherence > _COHERENT) & ~taken
    seeds &= strength > _PROMINENT * ridges.background
    if not seeds.any():
        return []
    floor = _FAINT * np.quantile(strength[seeds], 0.9)
    columns, depths = np.nonzero(seeds & (strength > floor))
    tried = np.zeros(strength.shape, bool)
    found = []
    for seed in np.argsort(-strength[columns, depths], kind="stable"):
        column, row = columns[seed], depths[seed]
        if taken[column, row] or tried[column, row]:
            continue
        ridge = ridges.follow(column, row, taken)
        on = np.flatnonzero(np.isfinite(ridge))
        crest = on, ridge[on].astype(int)
        tried[crest] = True
        typical = np.median(strength[crest])
        if on.size < max(_SHORTEST * ridges.aspect, _FEWEST_COLUMNS) or typical < max(
            floor, _PROMINENT * ridges.background[row]
        ):
            continue
        curve = ridges.smoothed(ridge)
        taken |= np.abs(rows - curve[:, None]) < 1.2 * ridges.wavelength
        found.append((float(strength[crest].sum()), curve))

    labelled: list[tuple[int | None, np.ndarray]] = []
    for _, curve in sorted(found, key=lambda item: -item[0]):
        overlap = (np.abs(guides - curve) < ridges.wavelength).sum(axis=1)
        overlap[[guide for guide, _ in labelled if guide is not None]] = 0
        labelled.append((int(overlap.argmax()) if overlap.max(initial=0) >= 5 else None, curve))
    return labelled


def _snapped(ridges: _Ridges, guide: np.ndarray) -> np.ndarray:
    """A guide moved to the nearest crests. It stays where it is if there are none."""
    where = np.flatnonzero(np.isfinite(guide))
    crests = [ridges.crest(int(column), guide[column], 0.75 * ridges.wavelength) for column in where]
    shift = np.array([np.nan if crest is None else crest for crest in crests]) - guide[where]
    found = np.isfinite(shift)
    if np.count_nonzero(found) < 2:
        return guide
    shift = np.interp(where, where[found], ndimage.median_filter(shift[found], 5, mode="nearest"))
    rows = np.full(guide.size, np.nan)
    rows[where] = np.rint(guide[where] + shift)
    return ridges.smoothed(rows)


def pick_reflectors(
    image: xr.DataArray,
    *,
    below: float | xr.DataArray = 0.0,
    most: int = 16,
    follow: xr.DataArray | None = None,
    search: bool = True,
) -> xr.DataArray:
    """Pick the strong, continuous reflectors of a depth image, on its envelope.

    Parameters
    ----------
    image
        On ``(x, z)``. Every length used is a multiple of its own vertical wavelength.
    below
        Depth in km, such as the sea floor's, at and above which nothing is picked: a number, or a
        DataArray along ``x``.
    most
        The greatest number of reflectors. The longest and strongest are kept.
    follow
        Earlier picks on ``(reflector, x)``, near where they are expected now. They keep their labels.
    search
        If false, the picks in ``follow`` are moved to the nearest crests, and none is added, lengthened or
        lost.

    Returns
    -------
    Depths in km on ``(reflector, x)``, shallowest first, NaN beyond a reflector's ends. There may be none.
    """
    image = _checks.labelled(image, "image", "x", "z")
    (_, dx), (z0, dz) = (_checks.regular_axis(image, axis) for axis in ("x", "z"))
    values, x = _checks.finite(image.values, "image"), image["x"].values
    level = not isinstance(below, xr.DataArray)
    floor = _checks.number(below, "below", 0, 100) if level else Top.of(below).depth(x)[:, None]
    most = _checks.count(most, "most")
    if min(values.shape) < 8:
        raise InputError(f"an image of {values.shape[0]} by {values.shape[1]} samples is too small to pick")
    labels, guides = [], np.empty((0, x.size))
    if follow is not None:
        follow = checked_reflectors(follow, "follow")
        labels, guides = follow["reflector"].values.tolist(), (depths_at(follow, x) - z0) / dz
    ridges = _Ridges.of(values, dx, dz)

    if search:
        top = (floor - z0) / dz + 1.5 * ridges.wavelength
        curves = sorted(_search(ridges, guides, top)[:most], key=lambda item: np.nanmean(item[1]))
    else:
        curves = [
            (i, _snapped(ridges, guide)) for i, guide in enumerate(guides) if np.isfinite(guide).sum() > 1
        ]
    fresh = iter(range(1 + max((n for n in labels if isinstance(n, int)), default=0), 10**9))
    names = [next(fresh) if guide is None else labels[guide] for guide, _ in curves]
    depth = np.maximum(z0 + dz * np.reshape([curve for _, curve in curves], (-1, x.size)), dz / 8)
    return field(depth, "depth", {"reflector": np.array(names) if names else np.empty(0, int), "x": x})

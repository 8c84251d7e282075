"""The constant-velocity images of a line: their energy at the stations, and the image along a velocity."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from .._axes import field
from .._checks import VELOCITY_RANGE
from .._execution import thread_map
from .._grids import Banded, hat_weights
from .._line import make_line
from .._signal import quadrature
from ..imaging import constant_velocity_stacks, extract_image
from ..imaging._arguments import velocity_grid
from ..imaging._blocks import plan_blocks, scan_blocks
from ..imaging._coherence import SIGNIFICANT, independent_looks, stack_quality
from ..imaging._gathers import Gathers, Reader, read_traces
from ..imaging._interpolate import interpolate, sinc_matrix
from ..imaging._panels import smooth_in_time
from ..imaging._sampling import even_slowness
from ..imaging._scan import plan_scan
from ..imaging._stacks import moveout_stack
from ..io._storage._checkpoints import Checkpoints
from ..io._storage._spool import Spool
from ._line_ends import CONTINUED, continued_image, fresnel_radius
from ._pooling import pool_gathers, usual_fold
from ._reflections import Reflections, find_peaks, strength
from ._stacking import Spectra
from ._stations import Stations

_log = logging.getLogger("mvalib")
_USUAL_KEEP = 1.5e9  # bytes of images kept between the two passes, when there is no bound on memory
# Bins finer than this share of the shortest dominant wavelength add work and no detail: at this spacing a
# vertical bed is not aliased below twice the dominant frequency.
_FINEST_BIN = 1 / 8
_ROWS = 256  # midpoints of an image that are worked on at a time, and stay in the processor's cache


def fold_weights(gathers: Gathers) -> np.ndarray:
    """A weight for each midpoint's stack, under one where the fold is less than half the usual.

    A stack of few traces is noisier than its neighbours, and migration would draw that noise out into smiles.
    """
    return np.sqrt(np.minimum(gaussian_filter1d(2 * gathers.fold / usual_fold(gathers), 2), 1)).astype(
        np.float32
    )


def _joined_bins(gathers: Gathers, wavelength: float) -> Gathers:
    """The gathers, with neighbours joined if the bins are much finer than the waves."""
    bins = gathers.midpoint.size
    width = min(int(_FINEST_BIN * wavelength * (bins - 1) / (np.ptp(gathers.midpoint) or 1)), bins // 32)
    if width < 2:
        return gathers
    return pool_gathers(gathers, bins % width // 2 + width // 2 + width * np.arange(bins // width), width)


class Images:
    """Prestack migrations of a line, made block by block, or the stacks of a lone gather.

    The images are needed twice, for their energy and for the final section. In between, blocks are kept in
    memory if there is room, or else beside the checkpoints. Failing both, they are made again.
    Their midpoints may be coarser than the line's, if the dominant ``period`` allows it. So may their times,
    if they are to be ``coarse``; `power` and `section` allow for both.
    """

    def __init__(
        self,
        gathers: Gathers,
        read: Reader,
        slowness: np.ndarray,
        mute_velocity: xr.DataArray,
        *,
        period: float,
        stretch: float,
        aperture: float | None,
        memory: float | None = None,
        reserved: float = 0.0,
        checkpoints: Checkpoints | None = None,
        coarse: bool = False,
    ) -> None:
        self.midpoint, gathers = gathers.midpoint, _joined_bins(gathers, period * float(mute_velocity.min()))
        self.gathers, self.read, self.slowness, self.mute_velocity = gathers, read, slowness, mute_velocity
        self.period, self.stretch = period, stretch
        self.stride = self.midpoint.size // gathers.midpoint.size
        self.kept: dict[range, xr.DataArray] = {}
        self.blocks, self.parameters, self.keep, self.time = [range(1)], {}, True, gathers.time
        if gathers.midpoint.size == 1:
            traces = np.sort(gathers.traces)
            half = gathers.offsets[np.argsort(gathers.traces)] / 2
            gather = make_line(
                read_traces(read, traces), dt=gathers.dt, t0=gathers.time[0], source_x=-half, receiver_x=half
            )
            stacks = constant_velocity_stacks(gather, slowness, stretch=stretch, mute_velocity=mute_velocity)
            self.kept[range(1)] = stacks.assign_coords(midpoint=gathers.midpoint)
        else:
            plan = plan_scan(
                gathers, read, slowness, stretch=stretch, mute_velocity=mute_velocity, aperture=aperture
            )
            self.plan = replace(plan, weights=fold_weights(gathers), coarse=coarse)
            self.parameters, self.time = self.plan.parameters, self.plan.time
            self.blocks = plan_blocks(self.plan, memory, reserved=reserved if memory else 0)
            size = 4.0 * slowness.size * gathers.midpoint.size * self.time.size
            spare = (
                memory - reserved - max(map(self.plan.block_bytes, self.blocks)) if memory else _USUAL_KEEP
            )
            self.keep = len(self.blocks) == 1 or size <= spare
        self.checkpoints = checkpoints if len(self.blocks) > 1 else None
        self.spool = Spool(checkpoints.folder) if checkpoints and not self.keep else None

    @cached_property
    def _finer(self) -> sparse.sparray:
        """From the times of the images to those of the line."""
        if self.time is self.gathers.time:
            return sparse.eye_array(self.time.size)
        return sinc_matrix(self.time.size, (self.gathers.time - self.time[0]) / (self.time[1] - self.time[0]))

    def each(
        self, label: str, reduce: Callable[[range, xr.DataArray], np.ndarray]
    ) -> Iterator[tuple[range, np.ndarray]]:
        """``reduce`` of every block, from a checkpoint, from the kept images, or from a new scan."""
        left = []
        for block in self.blocks:
            saved = self.checkpoints.load(f"{label}-{block.start}-{block.stop}") if self.checkpoints else None
            if saved is not None:
                _log.info(
                    "Resuming: the %s of midpoints %d to %d is done", label, block.start + 1, block.stop
                )
                yield block, saved
            elif block in self.kept:
                yield block, reduce(block, self.kept[block])
            elif self.spool and (parked := self.spool.get(block)) is not None:
                yield block, reduce(block, self.plan.label(parked, block))
                del parked
            else:
                left.append(block)
        for block, cube in scan_blocks(self.plan, self.read, left) if left else ():
            values = reduce(block, cube)
            if self.checkpoints:
                self.checkpoints.save(f"{label}-{block.start}-{block.stop}", values)
            if label == "energy" and self.keep:
                self.kept[block] = cube
            elif label == "energy" and self.spool:
                self.spool.put(block, cube.values)
            del cube
            yield block, values

    def power(self, stations: Stations, measure: str) -> np.ndarray:
        """The squared envelope or amplitude round each station, on ``(station, time, slowness)``."""
        # Squares of raw amplitudes could overflow single precision.
        sample = np.sort(self.gathers.traces[:: 1 + self.gathers.traces.size // 50])
        scale = np.abs(read_traces(self.read, sample)).max() or np.float32(1)
        # A stack of many traces has less noise, and counts for more.
        shares = hat_weights(self.gathers.midpoint, stations.midpoint).multiply(self.gathers.fold[:, None])
        shares = shares.multiply(1 / np.maximum(shares.sum(axis=0), 1e-9)).tocsr().astype(np.float32)

        def near(block: range) -> slice:
            touched = shares[block.start : block.stop].indices
            return slice(touched.min(), touched.max() + 1) if touched.size else slice(0, 1)

        # An envelope has no higher frequencies than its trace, but a squared trace has.
        finer = Banded(self._finer)
        window = Banded(self._finer @ stations.window.T if measure == "envelope" else stations.window.T)

        def reduce(block: range, cube: xr.DataArray) -> np.ndarray:
            mean, panels = shares[block.start : block.stop, near(block)].T.tocsr(), cube.values
            parts = [slice(first, first + _ROWS) for first in range(0, len(block), _ROWS)]
            means = [mean[:, part] for part in parts]

            def squared(image: np.ndarray) -> np.ndarray:
                if measure == "envelope":
                    return np.asarray(np.square(quadrature(image)) + np.square(image))
                return smooth_in_time(finer(image) ** 2, round(stations.period / self.gathers.dt / 2))

            def one(panel: np.ndarray) -> np.ndarray:
                total = np.sum(
                    [m @ squared(panel[part] / scale) for m, part in zip(means, parts, strict=True)], 0
                )
                return np.maximum(window(total), 0)

            return np.stack(thread_map(one, panels), axis=-1)

        total = np.zeros((stations.midpoint.size, stations.time.size, self.slowness.size), np.float32)
        for block, part in self.each("energy", reduce):
            total[near(block)] += part
        return total

    def section(self, velocity: xr.DataArray) -> xr.DataArray:
        """The image along a velocity on ``(midpoint, time)``, with level beds carried on beyond the ends."""
        image = np.empty((self.gathers.midpoint.size, self.gathers.time.size), np.float32)
        finer = Banded(self._finer)
        for block, part in self.each("image", lambda _, cube: finer(extract_image(cube, velocity).values)):
            image[block.start : block.stop] = part
        self.kept.clear()
        if self.spool:
            self.spool.close()
        return self.finished(image, velocity)

    def finished(self, image: np.ndarray, velocity: xr.DataArray) -> xr.DataArray:
        """A section of these images along a ``velocity``, its ends continued, on the line's midpoints."""
        gathers, bins = self.gathers, np.arange(len(image))
        for order in (bins, bins[::-1]) if bins.size > 1 else ():
            own = velocity_grid(velocity, gathers.midpoint[order[:1]], gathers.time)[0]
            reach = CONTINUED * fresnel_radius(own, gathers.time.clip(0), self.period).max()
            near = order[: int(reach / self.plan.grid.dx) + 2]
            some = gathers.select(np.repeat(np.isin(bins, near), gathers.fold))
            stack = moveout_stack(some, self.read, velocity, self.stretch).values[near]
            image[near] += continued_image(
                stack, self.plan.taper[near], own, gathers.time, self.plan.grid.dx, self.period
            )
        own = self.gathers.midpoint
        if self.stride > 1:
            image = interpolate(image.T, (self.midpoint - own[0]) / (own[1] - own[0])).T.copy()
        return field(image, "image", {"midpoint": self.midpoint, "time": self.gathers.time})


def image_along(
    gathers: Gathers,
    read: Reader,
    velocity: xr.DataArray,
    period: float,
    memory: float | None,
    reserved: float,
) -> xr.DataArray:
    """The prestack time migration at a ``velocity`` on ``(midpoint, time)``; for one gather, the stack."""
    low, high = np.clip([0.93 * float(velocity.min()), 1.07 * float(velocity.max())], *VELOCITY_RANGE)
    slowness, mute = even_slowness(gathers, read, low, high, stretch=1.5), velocity.median("midpoint")
    images = Images(
        gathers,
        read,
        slowness,
        mute,
        period=period,
        stretch=1.5,
        aperture=None,
        memory=memory,
        reserved=reserved,
        coarse=True,
    )
    return images.section(velocity)


def focused_reflections(
    power: np.ndarray, slowness: np.ndarray, mute_slowness: np.ndarray, spectra: Spectra, stacked: Reflections
) -> tuple[Reflections, np.ndarray]:
    """The peaks of the images' ``power``, and that power over the noise.

    ``stacked`` are the reflections of the stacking ``spectra``. Migration spreads noise into smooth arcs, so
    a faint peak counts only if the gathers themselves hold something coherent near it.
    """
    stations, looks = spectra.stations, spectra.looks
    # Most slownesses miss any event, so their level and their scatter are those of the noise.
    low, middle = np.quantile(power, [0.16, 0.5], axis=-1) + 1e-4 * power.mean() + 1e-30
    independent = np.clip(np.median(independent_looks(low, middle), axis=1), 1, 4 * looks)
    noise = middle / (1 - 1 / (9 * independent[:, None])) ** 3
    noise = np.maximum(noise, gaussian_filter1d(noise, 3 * stations.per_period, axis=-1))
    amplitude = np.sqrt(np.maximum(power - noise[..., None], 0))
    found, at = find_peaks(power, amplitude, stations, slowness, spectra.stretch, mute_slowness)
    ratio, count = np.maximum(power[at] / noise[at[:2]], 1), looks[found.station]
    focused = independent[found.station] * (ratio - 1 - np.log(ratio))
    in_gathers, semblance, fold, recorded = spectra.behind(found, focused)
    quality = count * np.maximum(ratio - 1, stack_quality(semblance, fold))
    # A peak that the gathers here do not bear out may have been carried in from elsewhere, and is less
    # precise.
    found = replace(
        found,
        significance=in_gathers + np.minimum(focused, SIGNIFICANT) / 3,
        strength=strength(amplitude[at], semblance),
    )
    found = replace(
        found.with_errors(quality, recorded, stations, spectra.stretch, mute_slowness),
        significance=np.maximum(focused, in_gathers),
    )
    # Migration lifts a dipping event by up to a quarter of its time, and moves it sideways.
    near = np.zeros(len(found), bool)
    for rows in found.by_station():
        own = found.time[rows, None] / stations.period
        late = stacked.time[np.abs(stacked.station - found.station[rows[0]]) <= 2] / stations.period - own
        near[rows] = np.any((late > -2) & (late < 2 + own / 3), axis=1)
    return found[((ratio > 1) & near) | (focused > SIGNIFICANT)], power / noise[..., None]

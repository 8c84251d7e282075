"""The constant-velocity images of a line: their energy at the stations, and the image along a velocity."""

import logging
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from ..._axes import field
from ..._errors import InputError
from ..._execution import thread_map
from ..._line import make_line
from ...imaging import constant_velocity_stacks, energy, extract_image
from ...imaging._arguments import require_memory
from ...imaging._blocks import plan_blocks, scan_blocks
from ...imaging._gathers import Gathers, Reader, read_traces
from ...imaging._scan import plan_scan
from ...io._checkpoints import Checkpoints
from ...io._spool import Spool
from ._stations import Stations, hat_weights

_log = logging.getLogger("mvalib")
_USUAL_KEEP = 1.5e9  # bytes of images kept between the two passes, when there is no bound on memory


def require_room(need: float, memory: float | None, what: str, remedy: str) -> None:
    """Refuse what needs more bytes than the machine has, or than the bound ``memory`` allows."""
    require_memory(need, what, remedy)
    if memory is not None and need > memory:
        raise InputError(
            f"{what} would take {need / 1e9:.2g} GB, but --memory is {memory / 1e9:.3g}; {remedy}"
        )


class Images:
    """Prestack migrations of a line, made block by block, or the stacks of a lone gather.

    The images are needed twice, for their energy and for the final section. In between, blocks are kept in
    memory if there is room, or else beside the checkpoints. Failing both, they are made again.
    """

    def __init__(
        self,
        gathers: Gathers,
        read: Reader,
        slowness: np.ndarray,
        mute_velocity: xr.DataArray,
        *,
        stretch: float,
        aperture: float | None,
        memory: float | None = None,
        reserved: float = 0.0,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self.gathers, self.read, self.slowness = gathers, read, slowness
        self.kept: dict[range, xr.DataArray] = {}
        self.blocks, self.parameters, self.keep = [range(1)], {}, True
        if gathers.midpoint.size == 1:
            traces = np.sort(gathers.traces)
            half = gathers.offsets[np.argsort(gathers.traces)] / 2
            gather = make_line(
                read_traces(read, traces), dt=gathers.dt, t0=gathers.time[0], source_x=-half, receiver_x=half
            )
            stacks = constant_velocity_stacks(gather, slowness, stretch=stretch, mute_velocity=mute_velocity)
            self.kept[range(1)] = stacks.assign_coords(midpoint=gathers.midpoint)
        else:
            self.plan = plan_scan(
                gathers, read, slowness, stretch=stretch, mute_velocity=mute_velocity, aperture=aperture
            )
            self.parameters = self.plan.parameters
            self.blocks = plan_blocks(self.plan, memory, reserved=reserved if memory else 0)
            size = 4.0 * slowness.size * gathers.midpoint.size * gathers.time.size
            spare = (
                memory - reserved - max(map(self.plan.block_bytes, self.blocks)) if memory else _USUAL_KEEP
            )
            self.keep = len(self.blocks) == 1 or size <= spare
        self.checkpoints = checkpoints if len(self.blocks) > 1 else None
        self.spool = Spool(checkpoints.folder) if checkpoints and not self.keep else None

    def _each(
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
        """Three means round each station, each on ``(station, time, slowness)``.

        They are the squared envelope or amplitude, and the squared derivatives along the line and along
        depth, whose ratio is tan² of the dip.
        """
        spacing = np.ptp(self.gathers.midpoint) / max(self.gathers.midpoint.size - 1, 1) or 1.0
        # Squares of raw amplitudes could overflow single precision.
        sample = np.sort(self.gathers.traces[:: 1 + self.gathers.traces.size // 50])
        scale = np.abs(read_traces(self.read, sample)).max() or np.float32(1)
        # A stack of many traces has less noise, and counts for more.
        shares = hat_weights(self.gathers.midpoint, stations.midpoint).multiply(self.gathers.fold[:, None])
        shares = shares.multiply(1 / np.maximum(shares.sum(axis=0), 1e-9)).tocsr().astype(np.float32)

        def near(block: range) -> slice:
            touched = shares[block.start : block.stop].indices
            return slice(touched.min(), touched.max() + 1) if touched.size else slice(0, 1)

        def reduce(block: range, cube: xr.DataArray) -> np.ndarray:
            mean = shares[block.start : block.stop, near(block)].T.tocsr()

            def one(panel: int) -> np.ndarray:
                image = cube[panel] / scale
                if measure == "envelope":
                    strength = energy(image).values ** 2
                else:
                    strength = energy(image, measure, window=stations.period).values
                across = np.diff(image.values, axis=0) ** 2
                down = np.diff(image.values, axis=1, append=np.float32(0)) ** 2
                dz = self.gathers.dt / (2 * self.slowness[panel])
                parts = mean @ strength, mean[:, 1:] @ across / spacing**2, mean @ down / dz**2
                return np.array([stations.coarsen(part).T for part in parts], np.float32)

            return np.stack(thread_map(one, range(self.slowness.size)), axis=-1)

        total = np.zeros((3, stations.midpoint.size, stations.time.size, self.slowness.size), np.float32)
        for block, part in self._each("energy", reduce):
            total[:, near(block)] += part
        return total

    def section(self, velocity: xr.DataArray) -> xr.DataArray:
        """The image along a velocity on ``(midpoint, time)``."""
        image = np.empty((self.gathers.midpoint.size, self.gathers.time.size), np.float32)
        for block, part in self._each("image", lambda _, cube: extract_image(cube, velocity).values):
            image[block.start : block.stop] = part
        self.kept.clear()
        if self.spool:
            self.spool.close()
        return field(image, "image", {"midpoint": self.gathers.midpoint, "time": self.gathers.time})

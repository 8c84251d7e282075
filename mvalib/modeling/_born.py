"""One shot through a medium with density and anisotropy; its change with that medium; and the adjoint.

With density ρ the pressure is √ρ u, and u obeys the usual equation but for the weight of each cell in its own
∇². That operator is symmetric. So the adjoint wave is an ordinary one, sent in from the receivers last first.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, sparse
from scipy.ndimage import correlate1d

from .._anisotropy import stiffnesses
from ._shot import aligned, depth_taps, layer_profiles, memory_sizes, sinc_taps, stencil_weights
from ._stencil import EDGE, REACH, SIDE
from ._time_loop import CORRELATE, IGNORE, KEEP, SCATTER, propagate

CELLS = 3.0  # in the shortest wavelength
_SAFETY = 0.93  # of the longest stable step
_MOST_BYTES = 2.5e8  # of a shot's snapshots. Beyond that the wave is modelled twice, a part at a time


def _fitted_weights() -> np.ndarray:
    """Of ∂xx, with the least error of velocity down to `CELLS` in a wavelength: under 0.1 %."""
    k = np.linspace(0.02, 2 * np.pi / CELLS, 100)[:, None]
    weights = np.linalg.lstsq(2 * (1 - np.cos(k * np.arange(1, REACH + 1))) / k**2, np.ones(k.size), None)[0]
    return np.r_[-2 * weights.sum(), weights]


SECOND = _fitted_weights()
_AROUND = np.r_[SECOND[:0:-1], 0, SECOND[1:]]


def longest_step(fastest: float, cell: float) -> float:
    return float(_SAFETY * 2 * cell / (fastest * np.sqrt(2 * (2 * np.abs(SECOND).sum() - abs(SECOND[0])))))


@dataclass(frozen=True, eq=False)
class Medium:
    """Fields on (x, z), in square cells of ``cell`` km. ``anisotropy`` is δ and η, if there is any.

    They must be zero at sources and receivers. Otherwise those send a slow wave that no rock has, and record
    a drift that rounding causes.
    """

    velocity: np.ndarray
    density: np.ndarray
    anisotropy: np.ndarray | None
    cell: float
    free_surface: bool


@dataclass(frozen=True)
class Timing:
    """A record has ``samples``, one for each ``stride`` steps of ``step`` s. Waves reach ``highest`` Hz.

    Snapshots are taken at the samples, since a product of two waves also needs two in the shortest period.
    """

    step: float
    stride: int
    samples: int
    highest: float

    @property
    def steps(self) -> int:
        return (self.samples - 1) * self.stride

    def to_steps(self, record: np.ndarray) -> np.ndarray:
        """Interpolated from time zero to the last step. A train of spikes would also send aliased waves."""
        size = fft.next_fast_len(2 * self.samples, real=True)
        return fft.irfft(fft.rfft(record, size)[:, : size // 2], size * self.stride)[:, : self.steps + 1]

    def to_samples(self, record: np.ndarray) -> np.ndarray:
        """The transpose of `to_steps`."""
        size = fft.next_fast_len(2 * self.samples, real=True)
        spectra = fft.rfft(record, size * self.stride)[:, : size // 2]
        return fft.irfft(spectra, size)[:, : self.samples] / self.stride


class _Points:
    """Sources or receivers, off the grid. Those near one another share their depth."""

    def __init__(self, x: np.ndarray, z: np.ndarray, free_surface: bool) -> None:
        first, taps = sinc_taps(x + SIDE)
        self.row, count = int(first.min()), int(np.ptp(first)) + 2 * REACH
        columns = first[:, None] - self.row + np.arange(2 * REACH)
        self.across = sparse.csr_array(
            (taps.ravel(), columns.ravel(), 2 * REACH * np.arange(x.size + 1)), (x.size, count)
        )
        order = np.argsort(x)
        self.cells, self.taps = depth_taps(
            np.interp(self.row - SIDE + np.arange(count), x[order], z[order]), free_surface
        )

    def weighted(self, field: np.ndarray) -> np.ndarray:
        """The taps, times a field on the padded grid."""
        rows = self.row + np.arange(self.cells.size)[:, None]
        return self.taps * field[rows, self.cells[:, None] + np.arange(EDGE)]


class Shot:
    """A ``source`` at (x, z) and ``receivers`` on (x or z, receiver), in cells; with some ``rows`` of a
    medium.
    """

    def __init__(
        self, medium: Medium, timing: Timing, rows: slice, source: np.ndarray, receivers: np.ndarray
    ) -> None:
        self.medium, self.timing, self.rows = medium, timing, rows
        self._velocity = velocity = medium.velocity[rows]
        self._pad = (SIDE, SIDE + len(velocity) % 2), (EDGE, EDGE + -velocity.shape[1] % EDGE)
        self._ends = source[:1] - rows.start, receivers[0] - rows.start
        self._source = _Points(self._ends[0], source[1:], medium.free_surface)
        self._receivers = _Points(self._ends[1], receivers[1], medium.free_surface)
        self._deepest = max(source[1], receivers[1].max())
        scale, self._root = (
            self._padded((velocity * timing.step) ** 2),
            self._padded(medium.density[rows] ** -0.5),
        )
        if medium.free_surface:
            scale[:, : EDGE + 1] = 0
        self._shape, self._scale = scale.shape, self._flat(scale)
        own = [-self._around(self._root, axis) / self._root for axis in (0, 1)]
        self._centre, self._vti = self._flat(own[0] + own[1]), None
        if medium.anisotropy is not None:
            delta, eta = (self._padded(values[rows]) for values in medium.anisotropy)
            wide, coupled = scale * stiffnesses(delta, np.maximum(eta, 0))  # a negative η would be unstable
            self._centre, self._vti = (
                self._flat(own[0]),
                [*map(self._flat, (own[1], wide, coupled))],
            )

    def _padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values.astype(np.float32), self._pad, mode="edge")

    def _flat(self, values: np.ndarray) -> np.ndarray:
        out = aligned(values.size)
        out[:] = values.ravel()
        return out

    def _around(self, values: np.ndarray, axis: int) -> np.ndarray:
        """The part of a second derivative that comes from the other cells."""
        return correlate1d(values, _AROUND / self.medium.cell**2, axis, mode="nearest")

    @cached_property
    def _active(self) -> np.ndarray:
        """For each step, the cells that the wave can have reached, and from which it can reach a receiver."""
        timing, (rows, n), (source, receivers) = self.timing, self._shape, self._ends
        speed = 1.1 * self._velocity.max(axis=0) / self.medium.cell
        speed *= 1 if self._vti is None else float(np.sqrt(self._vti[1].max() / self._scale.max()).clip(1))
        time, margin = timing.step * np.arange(timing.steps), 3 * REACH
        gone = speed.max() * time + margin
        lo, hi = (
            np.maximum(source - gone, receivers.min() - gone[::-1]),
            np.minimum(source + gone, receivers.max() + gone[::-1]),
        )
        down = np.cumsum((np.arange(speed.size) > self._deepest) / speed)
        depth = np.searchsorted(down, np.minimum(time, time[::-1]), side="right") + margin
        across = np.clip(np.column_stack([lo, hi]) + SIDE, 0, rows).astype(np.int64) // 2 * 2
        return np.column_stack([across, np.minimum(-(-depth // EDGE) * EDGE, n - 2 * EDGE)])

    def _at_rest(self) -> list[np.ndarray]:
        """The absorbing layers' memories, and the fields."""
        fields = [
            aligned(self._scale.size, line) for line in (16, 48, 8, 40)[: 2 if self._vti is None else 4]
        ]
        return [*map(aligned, memory_sizes(*self._shape)), *fields]

    def _sent(self, points: _Points, samples: np.ndarray) -> Any:
        """Sources at some points, with samples on (point, step)."""
        scales = [self._scale] if self._vti is None else self._vti[1:]  # as ∂xx u enters each stress
        taps = np.concatenate([points.weighted(scale.reshape(self._shape)) for scale in scales])
        return points.row, points.cells, taps, np.ascontiguousarray((points.across.T @ samples).T, np.float32)

    def _run(
        self,
        state: list[np.ndarray],
        sent: Any,
        steps: tuple[int, int],
        history: Any,
        record: Any = None,
        *,
        back: bool = False,
    ) -> None:
        medium, points = self.medium, self._receivers
        vti = None if self._vti is None else ((state[5], state[6]), *self._vti)
        heard = points.row, points.cells[: 0 if record is None else None], points.taps
        propagate(
            (state[3], state[4]),
            self._scale,
            self._centre,
            vti,
            stencil_weights(medium.cell, medium.cell, SECOND),
            (state[0], state[1], state[2]),
            self._profiles,
            medium.free_surface,
            self._active[::-1].copy() if back else self._active,
            steps,
            sent,
            (*heard, np.zeros((0, 0), np.float32) if record is None else record),
            1,
            history,
        )

    @cached_property
    def _profiles(self) -> Any:
        return layer_profiles(
            self._velocity, self.medium.cell, self.medium.cell, self.timing.step, self.timing.highest / 3
        )

    def _blank(self) -> np.ndarray:
        return np.zeros((self.timing.steps + 1, self._receivers.cells.size), np.float32)

    def _heard(self, record: np.ndarray) -> np.ndarray:
        """A record is taken at every step and then filtered, since the grid rings faintly above the band."""
        return self.timing.to_samples(self._receivers.across @ record.T)

    def _history(self, task: int, snapshots: np.ndarray, images: np.ndarray | None = None) -> Any:
        return task, self.timing.stride, snapshots, np.zeros(0, np.float32) if images is None else images

    def _parts(self) -> tuple[list[tuple[int, int]], np.ndarray]:
        """Ranges of steps, and room for the snapshots of one."""
        timing, each = self.timing, self._scale.size * (1 if self._vti is None else 2)
        total = timing.steps // timing.stride
        count = -(-total // -(-total // max(int(_MOST_BYTES / 4 / each), int(np.sqrt(total)), 1)))
        firsts = range(0, timing.steps, count * timing.stride)
        return [(first, min(first + count * timing.stride, timing.steps)) for first in firsts], np.empty(
            count * each, np.float32
        )

    def record(self, wavelet: np.ndarray, *, keep: bool = False) -> np.ndarray:
        """On (receiver, sample), for the source's value at each step. ``keep`` prepares for `adjoint`."""
        state, record = self._at_rest(), self._blank()
        self._fired = self._sent(self._source, wavelet[None])
        parts, snapshots = self._parts() if keep else ([(0, self.timing.steps)], np.zeros(0, np.float32))
        self._snapshots: np.ndarray = snapshots
        self._kept = []
        for part in parts:
            last = part == parts[-1]
            self._kept.append((part, None if last else [array.copy() for array in state]))
            self._run(
                state,
                self._fired,
                part,
                self._history(KEEP if keep and last else IGNORE, self._snapshots),
                record,
            )
        return self._heard(record)

    def _core(self, padded: np.ndarray) -> np.ndarray:
        return padded[SIDE : SIDE + len(self._velocity), EDGE : EDGE + self._velocity.shape[1]]

    def _zero_padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values.astype(np.float32), self._pad)

    def born(self, wavelet: np.ndarray, faster: np.ndarray, denser: np.ndarray) -> np.ndarray:
        """The change of the record for relative changes of velocity and density, on the medium's grid."""
        root, change = self._root, -0.5 * self._zero_padded(denser[self.rows])
        weights = [
            (change * self._around(root, axis) - self._around(change * root, axis)) / root for axis in (0, 1)
        ]
        weights = [weights[0] + weights[1]] if self._vti is None else weights
        images = self._flat(
            self.timing.stride * np.array([2 * self._zero_padded(faster[self.rows]), *weights])
        )
        fired, (parts, snapshots) = self._sent(self._source, wavelet[None]), self._parts()
        direct, scattered, record = self._at_rest(), self._at_rest(), self._blank()
        for part in parts:
            self._run(direct, fired, part, self._history(KEEP, snapshots))
            self._run(
                scattered, (*fired[:3], 0 * fired[3]), part, self._history(SCATTER, snapshots, images), record
            )
        return self._heard(record)

    def _images(self, residual: np.ndarray) -> np.ndarray:
        """The products of the source's wave with that of a ``residual`` sent back: times ∇²u, and times u."""
        timing, state = self.timing, self._at_rest()
        images = aligned((2 if self._vti is None else 3) * self._scale.size)
        sent = self._sent(self._receivers, timing.to_steps(residual)[:, :0:-1])
        for (first, last), saved in self._kept[::-1]:
            if saved is not None:
                self._run(saved, self._fired, (first, last), self._history(KEEP, self._snapshots))
            steps = timing.steps - last, timing.steps - first
            self._run(state, sent, steps, self._history(CORRELATE, self._snapshots, images), back=True)
        return timing.stride * images.reshape(-1, *self._shape)

    def product(self, traces: np.ndarray) -> np.ndarray:
        """After a kept `record`, the sum over time of its wave times that of ``traces`` sent back."""
        return self._core(self._images(traces)[1])

    def adjoint(self, residual: np.ndarray) -> np.ndarray:
        """The transpose of `born`, after a `record` that was kept: on (velocity or density, row, z)."""
        images, root = self._images(residual), self._root
        denser = sum(
            images[min(1 + axis, len(images) - 1)] * self._around(root, axis) / root
            - root * self._around(images[min(1 + axis, len(images) - 1)] / root, axis)
            for axis in (0, 1)
        )
        return np.array([2 * self._core(images[0]), -0.5 * self._core(np.asarray(denser))])

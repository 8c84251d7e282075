"""One finite-difference shot: its grid, absorbing layers, source and receivers."""

from dataclasses import dataclass

import numpy as np

from ._clock import Clock
from ._stencil import EDGE, FIRST, REACH, SECOND, SIDE, propagate

_LAYER = EDGE - REACH  # cells that absorb
# A continuous layer reflects R ** cos θ. R is this small because the direct wave grazes the surface.
_REFLECTION = 1e-9
_KAISER = 6.31  # keeps an eight-point sinc within 0.2 % down to four points a wavelength


@dataclass(frozen=True, eq=False)
class Medium:
    """What all shots share: ``velocity`` on (x, z), and the depths of source and receivers in cells."""

    velocity: np.ndarray
    dx: float
    dz: float
    source_cell: float
    receiver_cell: float
    free_surface: bool
    clock: Clock


@dataclass(frozen=True, eq=False)
class Shot:
    """A window of the model's rows, and positions in cells from its first row."""

    rows: slice
    source: float
    receivers: np.ndarray


def _aligned(size: int, line: int = 0) -> np.ndarray:
    """Zeros that start on this cache line of a page. Arrays that start on the same one delay each other."""
    buffer = np.zeros(size + 1024, np.float32)
    first = (64 * line - buffer.ctypes.data) % 4096 // 4
    return buffer[first : first + size]


def _sinc(positions: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The first of eight cells around each position, and a band-limited spike on them."""
    first = np.floor(positions).astype(np.int64) - REACH + 1
    distance = np.asarray(first - positions)[..., None] + np.arange(2 * REACH)
    taper = np.i0(_KAISER * np.sqrt(np.maximum(1 - (distance / REACH) ** 2, 0))) / np.i0(_KAISER)
    return first, (np.sinc(distance) * taper).astype(np.float32)


def _depth_taps(cell: float, free_surface: bool) -> tuple[int, np.ndarray]:
    """As ``_sinc`` within a row; a free surface reflects what lies above it with the opposite sign."""
    first, taps = _sinc(cell)
    if free_surface:
        for k in range(-int(first)):
            taps[-2 * first - k] -= taps[k]
            taps[k] = 0
    return int(first) + EDGE, taps


def _profile(velocity: float, spacing: float, clock: Clock) -> np.ndarray:
    """Rows a and b of the memory recursion, from the model's edge outwards."""
    inside = np.maximum(np.arange(1, EDGE + 1) - REACH, 0) / _LAYER
    damping = -1.5 * velocity * np.log(_REFLECTION) / (_LAYER * spacing) * inside**2
    # Shifting the pole away from zero frequency keeps static fields from growing.
    shift = np.pi * clock.frequency * (1.1 - inside) / 2
    b = np.exp(-(damping + shift) * clock.step)
    return np.array([damping / (damping + shift) * (b - 1), b], np.float32)


def active_rows(shot: Shot, medium: Medium) -> np.ndarray:
    """For each step, the rows that the wave can have reached and from which it can still reach a receiver."""
    clock, velocity = medium.clock, medium.velocity[shot.rows]
    speed = float(velocity.max()) / medium.dx
    margin = SIDE + speed / clock.frequency
    # Short waves run ahead of the true front until the record is resampled.
    gone = 1.1 * speed * clock.step * np.arange(clock.steps) + margin
    lo = np.maximum(shot.source - gone, shot.receivers.min() - gone[::-1])
    hi = np.minimum(shot.source + gone, shot.receivers.max() + gone[::-1])
    return (
        np.clip(np.stack([lo, hi], axis=1) + SIDE, 0, len(velocity) + 2 * SIDE + 1).astype(np.int64) // 2 * 2
    )


def run_shot(shot: Shot, medium: Medium, active: np.ndarray | None = None) -> np.ndarray:
    """The record (receiver, sample) on the medium's clock."""
    clock, dx, dz = medium.clock, medium.dx, medium.dz
    velocity = medium.velocity[shot.rows]
    padded = np.pad(
        velocity, ((SIDE, SIDE + len(velocity) % 2), (EDGE, EDGE + -velocity.shape[1] % EDGE)), mode="edge"
    )
    rows, n = padded.shape
    if medium.free_surface:
        padded[:, : EDGE + 1] = 0
    scale = _aligned(padded.size)
    np.square(padded.ravel() * np.float32(clock.step), out=scale)

    top, bottom = (_profile(velocity[:, edge].max(), dz, clock) for edge in (0, -1))
    left, right = (_profile(velocity[edge].max(), dx, clock) for edge in (0, -1))
    profiles = (np.r_[top[:, ::-1], bottom].flatten(), left[:, ::-1].flatten(), right.flatten())
    side = 2 * (EDGE + 2 * REACH) * n
    row, across = _sinc(shot.source + SIDE)
    cell, down = _depth_taps(medium.source_cell, medium.free_surface)
    record = np.zeros((clock.samples, rows), np.float32)
    propagate(
        (_aligned(padded.size, 16), _aligned(padded.size, 48)),
        scale,
        np.r_[SECOND / dx**2, SECOND / dz**2, FIRST / dx, FIRST / dz].astype(np.float32),
        (_aligned(4 * EDGE * rows), _aligned(side), _aligned(side)),
        profiles,
        medium.free_surface,
        active_rows(shot, medium) if active is None else active,
        clock.wavelet(),
        (int(row), cell, np.outer(across, down) / np.float32(dx * dz)),
        _depth_taps(medium.receiver_cell, medium.free_surface),
        clock.every,
        record,
    )
    first, taps = _sinc(shot.receivers + SIDE)
    return np.einsum("rk,rkt->rt", taps, record.T.copy()[first[:, None] + np.arange(2 * REACH)])

"""Survey geometries, as the source and receiver position of every trace."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from ..rays._arguments import checked_positions

_MOST_SAMPLES = 2**31


def _pairs(positions: ArrayLike, name: str, offsets: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    along, across = _checks.finite(positions, name).ravel(), _checks.finite(offsets, "offsets").ravel()
    return np.repeat(along, across.size), np.tile(across, along.size)


def shot_survey(shots: ArrayLike, offsets: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """``(source_x, receiver_x)`` for a cable that moves with the shot, in km. Offsets are signed."""
    source, offset = _pairs(shots, "shots", offsets)
    return source, source + offset


def midpoint_survey(midpoints: ArrayLike, offsets: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """``(source_x, receiver_x)`` with the same full offsets at every midpoint in turn, in km."""
    midpoint, offset = _pairs(midpoints, "midpoints", offsets)
    return midpoint - offset / 2, midpoint + offset / 2


def checked_survey(source_x: ArrayLike, receiver_x: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """One source and one receiver position for each trace."""
    source, receiver = checked_positions(source_x, receiver_x)
    return source.flatten(), receiver.flatten()


def checked_record(traces: int, nt: int, dt: float, frequency: float) -> tuple[int, float, float]:
    """The length, sample interval and peak frequency of a record that fits in memory and is not aliased."""
    nt, dt = _checks.count(nt, "nt", 2), _checks.number(dt, "dt (in s)", 1e-7, 0.5)
    frequency = _checks.number(frequency, "frequency (in Hz)", 0.1, 1e6)
    if traces * nt > _MOST_SAMPLES:
        raise InputError(
            f"{traces} traces of {nt} samples exceed {_MOST_SAMPLES} samples; model the line in parts"
        )
    if 4 * frequency * dt > 1 + 1e-9:
        raise InputError(
            f"a {frequency:g} Hz wavelet is aliased at dt = {dt:g} s; use {0.25 / frequency:.3g} or less"
        )
    return nt, dt, frequency

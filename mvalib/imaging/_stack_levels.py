"""Coarser slowness axes for the traces whose moveout changes slowly with slowness.

A scan's stacks are spaced for its worst trace: a far offset x at an early time t. Moveout changes with
squared slowness at the rate x² / 2t, so most traces need only a fraction of those stacks. Each is summed on
the coarsest axis, or *level*, that samples it well. A level's sums are then interpolated to the next finer
one, once for all the traces. Level 0 is the stacks that were asked for.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

TAPS = 10
CYCLES = 0.33  # of a wave from one slowness to the next, up to which these taps are good to 0.3 %
_RATIO = 1.5  # between the steps of one level and the next
_END_STEPS = (0.4, 0.8)  # shorter steps at each end, where the taps all lie on one side


class Levels(NamedTuple):
    """The entries of all levels in one list, the finest first. Level n is ``starts[n]:starts[n + 1]``."""

    places: np.ndarray  # of each entry, as a fractional number of a stack
    starts: np.ndarray
    steps: np.ndarray  # of each level, in stacks
    first: np.ndarray  # of the entries in the next level from which each one is interpolated
    weights: np.ndarray  # of those, on (entry, tap)


def _interpolator(known: np.ndarray, wanted: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Each wanted place's first tap, and the weights that are best for every wave up to `CYCLES` a step."""
    first = np.clip(np.searchsorted(known, wanted) - TAPS // 2, 0, known.size - TAPS)
    phase = (known[first[:, None] + np.arange(TAPS)] - wanted[:, None]) * (2 * CYCLES / step)
    alike = np.sinc(phase[:, :, None] - phase[:, None]) + 1e-7 * np.eye(TAPS)
    weights = np.linalg.solve(alike, np.sinc(phase)[..., None])[..., 0]
    return first, weights / weights.sum(axis=1, keepdims=True)


@lru_cache(16)
def stack_levels(stacks: int, coarser: bool) -> Levels:
    """The levels of so many ``stacks``; only level 0 unless ``coarser``."""
    places, steps = [np.arange(float(stacks))], [1.0]
    first, weights = [np.zeros(0)], [np.zeros((0, TAPS))]
    while coarser and (whole := round((stacks - 1) / (_RATIO * steps[-1]) - 2 * sum(_END_STEPS))) >= TAPS - 4:
        gaps = np.concatenate([[0], _END_STEPS, np.ones(whole), _END_STEPS[::-1]])
        steps.append((stacks - 1) / gaps.sum())
        places.append(steps[-1] * np.cumsum(gaps))
        taps = _interpolator(places[-1], places[-2], steps[-1])
        first.append(taps[0] + sum(map(len, places[:-1])))
        weights.append(taps[1])
    return Levels(
        np.concatenate(places),
        np.cumsum([0, *map(len, places)], dtype=np.int64),
        np.array(steps),
        np.concatenate(first).astype(np.int64),
        np.concatenate(weights).astype(np.float32),
    )

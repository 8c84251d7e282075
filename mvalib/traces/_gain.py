"""Gains that vary slowly along each trace, and the removal of spikes."""

import numpy as np

from .._grids import Banded

_MOST_NODES = 150


class Smoother:
    """Gaussian averages at a few nodes in time, and smooth interpolation back; both are matrix products."""

    def __init__(self, time: np.ndarray, width: float) -> None:
        span = time[-1] - time[0]
        width = max(width, 2 * span / _MOST_NODES, time[1] - time[0])
        self.nodes = np.linspace(time[0], time[-1], int(2 * span / width) + 2)
        apart = (time[:, None] - self.nodes) / width
        # Tails are cut, because denormal numbers are slow.
        average, spread = (np.exp(-0.5 * (apart / s) ** 2) * (np.abs(apart) < 5 * s) for s in (1, 0.4))
        self._average = Banded(average / average.sum(axis=0), 16)
        self._spread = Banded((spread / spread.sum(axis=1, keepdims=True)).T, 128)

    def power(self, samples: np.ndarray) -> np.ndarray:
        """The local mean square, on (trace, node)."""
        squares = np.square(samples)
        squares += np.float32(1e-24)
        return self._average(squares).astype(np.float64)

    def divided(self, samples: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The samples over the square root of a power given at the nodes."""
        gain = self._spread((-0.5 * np.log(power)).astype(np.float32, order="C"))
        return np.multiply(samples, np.exp(gain, out=gain), out=gain)


def _earlier(power: np.ndarray) -> np.ndarray:
    """The running maximum down the first axis. Doubling the reach is quicker than numpy's accumulate."""
    power, reach = power.copy(), 1
    while reach < len(power):
        power[reach:] = np.maximum(power[reach:], power[:-reach])
        reach *= 2
    return power


def _later(power: np.ndarray) -> np.ndarray:
    return _earlier(power[::-1])[::-1]


def _without_loudest(power: np.ndarray, noise: np.ndarray, trend: np.ndarray) -> np.ndarray:
    """The power, on (node, trace), with its loudest event brought down to the level of any later ones.

    Otherwise a sea floor past its critical angle would hold down every reflection after it. Each step is
    continuous in the data, so that neighbouring traces get like gains.
    """
    loud = power * np.square(np.square(np.maximum(power / power.max(axis=0), 1e-9)))
    flank = _later(loud)
    for lag in range(1, min(12, len(power))):  # nodes are half a window apart
        np.maximum(flank[lag:], loud[:-lag] * np.exp(-((lag - 1) ** 2) / 8), out=flank[lag:])
    events = np.maximum(power - 2 * flank, 0)
    lowered = np.clip((events * trend).max(axis=0) / (trend * power), 1e-3, 1).astype(np.float32)
    certainty = 1 - 1 / (1 + (events.max(axis=0) / noise) ** 2)
    return power * np.exp(np.log(lowered) * certainty.astype(np.float32))


def decay(power: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Each trace's decay of power with time, bridging its quiet zones so that their noise stays small.

    A zone is raised at most twice as much as any later one. The gain grows no faster than time cubed,
    which is more than spreading and absorption need, and leaves the quietest zone at half strength.
    """
    power, half = np.ascontiguousarray(power.T), nodes.size // 2
    later = _later(power)
    quietest = np.where(power[half:] > 1e-9 * later[half:], power[half:], np.inf).min(axis=0)
    trend = (np.maximum(nodes, 0) / (nodes[1] - nodes[0]) + 1)[:, None] ** 3
    usual = _without_loudest(power, np.maximum(10 * quietest, 1e-5 * later[0]), trend)
    earlier = _earlier(usual * trend**2) / trend**2
    floor = np.minimum(4 * quietest, later[0])
    return np.maximum(
        np.maximum(earlier, power / 3), np.maximum(_later(usual) / 4, np.maximum(later / 12, floor))
    ).T


def peaks(samples: np.ndarray) -> np.ndarray:
    """Each trace's largest magnitude."""
    return np.maximum(samples.max(axis=1), -samples.min(axis=1))


def recorded(samples: np.ndarray) -> np.ndarray:
    """False in a dead trace, and where a mute has zeroed the start or the end of one."""
    filled, columns = samples != 0, np.arange(samples.shape[1], dtype=np.int32)
    first, last = filled.argmax(axis=1), samples.shape[1] - filled[:, ::-1].argmax(axis=1)
    last *= filled.any(axis=1)
    return np.asarray(
        (columns >= first.astype(np.int32)[:, None]) & (columns < last.astype(np.int32)[:, None])
    )


def despike(samples: np.ndarray, limit: float) -> None:
    """Replace, in place, lone samples above ``limit`` that are twenty times all but their next neighbours."""
    rows = np.flatnonzero(peaks(samples) > limit)
    if not rows.size:
        return
    row, column = np.divmod(np.flatnonzero(np.abs(samples[rows]) > limit), samples.shape[1])
    row = rows[row]
    around = column[:, None] + np.array([-4, -3, -2, 2, 3, 4])
    inside = (around >= 0) & (around < samples.shape[1])
    neighbours = samples[row[:, None], np.clip(around, 0, samples.shape[1] - 1)] * inside
    spike = np.abs(samples[row, column]) / 20 > np.abs(neighbours).max(axis=1, initial=0)
    samples[row[spike], column[spike]] = 0

"""A quick look at traces that have not been conditioned yet."""

from contextlib import suppress
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import fft

from .. import _checks
from .._errors import InputError
from ..imaging._gathers import Reader, read_traces
from . import _band, _gain
from ._traces import Traces

CLEAR = 1.5  # periods by which two arrivals must differ to be timed apart
_TRACES = 48  # on which the pulse is measured


def spread(rows: np.ndarray, most: int) -> np.ndarray:
    """Up to ``most`` of these numbers, in rising order. Golden-ratio steps beat with no fold."""
    if rows.size > most:
        rows = rows[(np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * rows.size).astype(np.intp)]
    return np.unique(rows)


@dataclass(frozen=True)
class Pulse:
    """The band and the dominant period of a line that has not been conditioned yet."""

    band: tuple[float, float]
    period: float
    spike: float  # a lone sample louder than this is a fault of the recording

    @classmethod
    def of(cls, traces: Traces) -> "Pulse | None":
        """None if the traces are silent, or too short to hold a reflection."""
        if "pulse" not in traces.memo:
            traces.memo["pulse"] = cls._measured(traces) if traces.time.size >= 16 else None
        return cast("Pulse | None", traces.memo["pulse"])

    @classmethod
    def _measured(cls, traces: Traces) -> "Pulse | None":
        distance, time = np.abs(traces.geometry["offset"].values), traces.time
        rows = spread(np.flatnonzero(distance <= np.median(distance)), _TRACES)
        raw = _checks.finite(traces.samples(rows), "line", dtype=np.float32)
        spike = min(2 * float(np.median(np.abs(raw).max(axis=1))), 3e38) or np.inf
        _gain.despike(raw, spike)
        # Without some gain the direct wave alone would be measured.
        samples = without_hum(level(raw), time) * np.sqrt(np.maximum(time, 0), dtype=np.float32)
        if not samples.any():
            return None
        low, dominant, high = _band.measured_band(samples, float(time[1] - time[0]))
        return cls((low, high), 1 / dominant, spike)

    def read(self, read: Reader, rows: np.ndarray) -> np.ndarray:
        """Some traces, by rising number, without their spikes."""
        samples = np.array(read_traces(read, rows), np.float32, order="C")
        _gain.despike(samples, self.spike)
        return samples

    def filtered(self, samples: np.ndarray, dt: float) -> np.ndarray:
        size = fft.next_fast_len(samples.shape[1] + min(int(4 * self.period / dt), samples.shape[1]), True)
        response = _band.response(fft.rfftfreq(size, dt), self.band, ())
        return np.asarray(fft.irfft(fft.rfft(samples, size) * response, size)[:, : samples.shape[1]])


def level(samples: np.ndarray) -> np.ndarray:
    """Each trace with a peak near one, and no bias."""
    samples = np.asarray(samples, np.float32)
    samples = samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), np.float32(1e-37))
    return samples - np.median(samples[:, :: samples.shape[1] // 64 + 1], axis=1, keepdims=True)


def without_hum(samples: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The same array, after any mains hum has been taken from it."""
    if notches := _band.hum(samples, float(time[1] - time[0])):
        _band.subtract_hum(samples, time, notches)
    return samples


def is_sorted(traces: Traces) -> bool:
    """Whether the traces can be sorted into gathers. A line that no method could use is still conditioned."""
    with suppress(InputError):
        return traces.gathers.midpoint.size > 0
    return False


def example_shot(traces: Traces) -> np.ndarray:
    """The traces of a full shot from the middle of the line, or of a lone gather."""
    shots = sorted(traces.shots, key=len)
    if is_sorted(traces) and 4 * len(shots[-1]) < traces.gathers.fold.max():
        gathers, fullest = traces.gathers, int(traces.gathers.fold.argmax())
        return np.asarray(gathers.traces[gathers.starts[fullest] : gathers.starts[fullest + 1]])
    full = [shot for shot in shots if len(shot) == len(shots[-1])]
    return full[len(full) // 2]

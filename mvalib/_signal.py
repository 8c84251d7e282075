"""Small measurements on sampled traces that every method shares. Distances are in samples."""

import math

import numpy as np
from scipy import fft

from ._grids import gaussian

_PADDING = 64  # zeros after a trace, so that its end does not wrap round to its start
_CACHED = 2**16  # samples that are transformed at a time


def quadrature(values: np.ndarray) -> np.ndarray:
    """The traces along the last axis with their phase turned by 90°: their Hilbert transform, in float32."""
    samples = values.shape[-1]
    length = fft.next_fast_len(samples + _PADDING, real=True)
    rows, step = values.reshape(-1, samples), max(_CACHED // length, 4)
    out, padded = np.empty(rows.shape, np.float32), np.zeros((min(step, len(rows)), length), np.float32)
    for first in range(0, len(rows), step):
        part = out[first : first + step]
        padded[: len(part), :samples] = rows[first : first + step]
        spectrum = fft.rfft(padded[: len(part)])
        spectrum *= np.complex64(-1j)
        part[:] = fft.irfft(spectrum, length, overwrite_x=True)[:, :samples]
    return out.reshape(values.shape)


def analytic(values: np.ndarray) -> np.ndarray:
    """The analytic signal along the last axis: the trace, plus i times its `quadrature`.

    Its magnitude is the envelope, and its angle the instantaneous phase. The result is complex64.
    """
    signal = np.asarray(values, np.float32).astype(np.complex64, order="C")
    signal.imag = quadrature(signal.real)
    return signal


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """``np.quantile`` of finite values along the last axis. Numpy sorts them faster than it selects."""
    ranked, place = np.sort(values), share * (values.shape[-1] - 1)
    above = place - int(place)
    return (1 - above) * ranked[..., int(place)] + above * ranked[..., math.ceil(place)]


def local_slopes(signal: np.ndarray, window: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The dip of an analytic section on ``(trace, sample)``, in samples per trace, and its power.

    Along an event the phase is constant, so the slope is minus the turn of phase from trace to trace over
    its turn from sample to sample. Both are averaged in a Gaussian ``window`` of these standard deviations,
    where strong events count most.
    """
    signal = signal * (1 / float(np.abs(signal).max() or 1))
    turns = np.zeros((2, *signal.shape), np.complex64)
    for axis, total in enumerate(np.moveaxis(turns[axis], axis, 0) for axis in range(2)):
        along = np.moveaxis(signal, axis, 0)
        turn = along[1:] * along[:-1].conj()
        total[1:] = turn
        total[:-1] += turn
    sideways, downwards = (gaussian(size, sigma, 3) for size, sigma in zip(signal.shape, window, strict=True))
    real, imaginary = (
        downwards(sideways(np.ascontiguousarray(part).mT).mT) for part in (turns.real, turns.imag)
    )
    across, down = np.arctan2(imaginary, real)
    slope = np.divide(-across, down, out=np.zeros(signal.shape), where=down > 0)
    return slope, np.hypot(real[1], imaginary[1])


def mean_period(values: np.ndarray) -> float:
    """The reciprocal of the mean frequency along the last axis, weighted by power, or 0 in silence."""
    power = np.abs(fft.rfft(np.asarray(values, float))) ** 2
    power = power.reshape(-1, power.shape[-1]).sum(axis=0)
    moment = power @ fft.rfftfreq(values.shape[-1])
    return float(power.sum() / moment) if moment > 0 else 0.0


def peak_position(values: np.ndarray) -> np.ndarray:
    """The fractional index of the maximum along the last axis, from a parabola through three samples."""
    best = values.argmax(axis=-1)[..., None]
    inner = np.clip(best, 1, values.shape[-1] - 2)
    before, at, after = (np.take_along_axis(values, inner + k, -1).astype(float) for k in (-1, 0, 1))
    bend = before - 2 * at + after
    nudge = np.divide(before - after, 2 * bend, out=np.zeros(bend.shape), where=(bend < 0) & (best == inner))
    return (best + nudge)[..., 0]


def trend(values: np.ndarray, known: np.ndarray, wanted: np.ndarray, length: float) -> np.ndarray:
    """Smooth the first axis by fitting lines under a Gaussian window, which keeps a gradient to the ends."""
    distance = (known - wanted[:, None]) / length
    squared = distance**2
    weight = np.exp(-0.5 * np.minimum(squared - squared.min(axis=1, keepdims=True), 200))  # underflow is slow
    weight /= weight.sum(axis=1, keepdims=True)
    mean = (weight * distance).sum(axis=1, keepdims=True)
    centred = distance - mean
    variance = (weight * centred**2).sum(axis=1, keepdims=True) + 1e-6
    return weight * (1 - centred * mean / variance) @ values


def median_line(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Intercept and slope by Theil and Sen: the median of the slopes between distant pairs.

    Scipy's ``theilslopes`` counts all pairs. Most are then near each other and say little of the slope, and
    importing it takes longer than a short line's whole survey.
    """
    step = x.size // 300 + 1
    run, rise = (v[::step, None] - v[::step] for v in (x, y))
    apart = run > 0.2 * run.max()
    slope = float(np.median(rise[apart] / run[apart])) if apart.any() else 0.0
    return float(np.median(y - slope * x)), slope


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 up to ``low``, 1 from ``high`` on, and a straight line between."""
    return np.clip((values - low) / (high - low), 0, 1)

"""A gather made ready for detection."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft, ndimage

from ..._signal import analytic
from ...imaging._coherence import coherent_power
from ...imaging._interpolate import interpolate
from ...imaging.snell._cable import Cable


@dataclass(frozen=True)
class AnalyticGather:
    """A gather prepared for detection: balanced, resampled to its band, and analytic."""

    analytic: np.ndarray
    live: np.ndarray
    time: np.ndarray
    cable: Cable
    period: float  # of the dominant frequency, s
    highest: float  # Hz
    floor: float  # amplitudes under this are not evidence, however coherent

    @property
    def dt(self) -> float:
        return float(self.time[1] - self.time[0])

    @property
    def offset(self) -> np.ndarray:
        return 2 * self.cable.h

    def along(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Analytic samples on curves of shape (curves, traces), and whether each was recorded and unmuted."""
        position = np.nan_to_num((times - self.time[0]) / self.dt, nan=-1.0)
        index = np.rint(np.clip(position, 0, self.time.size - 1)).astype(int)
        live = self.live[np.arange(len(self.live)), index] & (np.abs(index - position) <= 0.5)
        return interpolate(self.analytic, position.T).T, live


def prepare(
    gather: xr.DataArray, cable: Cable, band: tuple[np.ndarray, np.ndarray] | None = None
) -> AnalyticGather | None:
    """Filter, even out amplitudes in time and offset, and drop the samples that the band does not need."""
    samples, time = gather.values, gather["time"].values
    peak, dt = np.abs(samples).max(), float(time[1] - time[0])
    if peak == 0:
        return None
    samples = samples / peak
    # Mutes are the zeros at the ends of a trace. A synthetic without noise has more, which count as data.
    nonzero = samples != 0
    live = np.logical_or.accumulate(nonzero, 1) & np.logical_or.accumulate(nonzero[:, ::-1], 1)[:, ::-1]
    size = 4 * fft.next_fast_len(time.size // 4 + 8)
    frequency = fft.rfftfreq(size, dt)
    spectrum = fft.rfft(samples - samples.mean(1, keepdims=True) * live, size)
    if band is not None:
        spectrum *= np.interp(frequency, *band, right=0).astype(np.float32)
        samples = fft.irfft(spectrum, size)[:, : time.size] * live
    power = np.mean(np.abs(spectrum) ** 2, axis=0, dtype=float) + 1e-30
    highest = max(frequency[np.searchsorted(np.cumsum(power), 0.995 * power.sum())], frequency[8])
    period = power @ power / ((power * power) @ np.maximum(frequency, frequency[1]))

    def smooth(values: np.ndarray) -> np.ndarray:
        length = 2 * int(min(4 * period / dt, time.size)) + 1
        for _ in range(2):
            values = ndimage.uniform_filter1d(values, length, mode="constant")
        return np.maximum(values, 0)

    level = np.sqrt(smooth(samples**2) / np.maximum(smooth(live.astype(np.float32)), 0.05))
    samples = samples / (level + 0.1 * np.mean(level[live]) + np.float32(1e-20))
    count = min(size, fft.next_fast_len(int(2.2 * highest * dt * size) + 1))
    spectrum = fft.rfft(samples, size)[:, : count // 2] * np.float32(count / size)
    spectrum[:, 0] = 0
    kept = np.arange(max(int((time.size - 1) * count / size) + 1, 8))
    signal = np.ascontiguousarray(analytic(fft.irfft(spectrum, count))[:, kept])
    live = live[:, np.minimum(np.rint(kept * size / count).astype(int), time.size - 1)]
    floor = 0.05 * float(np.quantile(np.abs(signal[live]), 0.99)) if live.any() else 1.0
    return AnalyticGather(
        signal, live, time[0] + kept * dt * size / count, cable, float(period), highest, floor
    )


def coherent_band(traces: AnalyticGather, curves: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz, and a filter from 0 to 1 that matches the wavelet of the events on these curves.

    It is the root of the share of each frequency's power that stacks, so noise with the wavelet's own
    spectrum changes nothing, and white noise gives the wavelet's amplitude spectrum.
    """
    reach = int(2 * traces.period / traces.dt) + 2
    windows = (traces.along(curve + traces.dt * np.arange(-reach, reach + 1)[:, None]) for curve in curves)
    stacked, total = np.sum([coherent_power(values[:, live[reach]].T) for values, live in windows], axis=0)
    share = np.maximum(stacked, 0) / (total + 1e-3 * total.max() + 1e-30)
    weight = np.minimum(1.5 * share / max(share[np.argmax(stacked)], 1e-9), 1)
    return np.arange(total.size) / (2 * total.size * traces.dt), ndimage.gaussian_filter1d(np.sqrt(weight), 2)

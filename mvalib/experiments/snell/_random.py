"""Seeded random gathers, on which automatic focus detection is scored."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import fft

from ... import io, modeling
from ...measurements.foci._layers import Layers


@dataclass(frozen=True)
class Trial:
    gather: xr.DataArray
    truth: Layers
    description: str


def random_trial(seed: int, *, noise: float | None = None, signal: bool = True) -> Trial:
    """A conditioned gather over 2 to 7 flat layers, with its own cable, wavelet, amplitudes and noise.

    One velocity step in six is a decrease. The cable is 0.9 to 1.8 times the greatest depth, has 36 to 140
    traces, and is irregular in one case of three. The wavelet is a Ricker of 15 to 40 Hz, turned in phase in
    half the cases. ``noise`` is the rms over the peak, by default 0 to 0.4. Without ``signal``, only the
    noise is kept.
    """
    random = np.random.default_rng(seed)
    count = random.integers(2, 8)
    steps = np.where(
        random.random(count) < 1 / 6, -random.uniform(0.04, 0.15, count), random.uniform(0.04, 0.25, count)
    )
    velocity = random.uniform(1.45, 2.6) * np.exp(np.cumsum(np.append(0, steps[1:])))
    duration = random.uniform(0.22, 0.55, count) + 0.1 * (np.arange(count) == 0)
    truth, thickness = Layers(velocity, np.cumsum(duration)), velocity * duration / 2
    far, traces = random.uniform(0.9, 1.8) * thickness.sum(), random.integers(36, 141)
    offset = np.linspace(random.uniform(0, 0.08) * far, far, traces)
    irregular = random.random() < 1 / 3
    if irregular:
        offset = (offset + random.uniform(-1, 1, traces) * far / traces) * random.choice([-1, 1], traces)
        offset = offset[random.random(traces) > 0.15]
    frequency, dt = random.uniform(15, 40), random.choice([0.002, 0.004, 0.004])
    times = modeling.layered_times(offset, velocity, thickness)
    amplitudes = (
        random.uniform(0.5, 1, count)
        * random.choice([-1, 1], count)
        * (truth.base / times) ** random.uniform(0, 2)
    )
    nt = int((times[:, -1].max() + random.uniform(0.1, 0.6)) / dt)
    gather = modeling.event_synthetic(
        -offset / 2, offset / 2, times, amplitudes=amplitudes, nt=nt, dt=dt, frequency=frequency
    )
    turn = np.exp(1j * random.uniform(-np.pi, np.pi) * random.integers(2))
    gather.values = fft.irfft(fft.rfft(gather.values) * turn, nt).astype(np.float32)
    drawn, white = random.uniform(0, 0.4), random.random() < 0.3
    level = drawn if noise is None else noise
    noisy = modeling.add_noise(gather, level, band=(0, 0.5 / dt) if white else None, seed=seed)
    description = (
        f"{count} layers, {offset.size} {'irregular' if irregular else 'regular'} offsets to {far:.1f} km, "
        f"{frequency:.0f} Hz, {'white' if white else 'coloured'} noise {level:.2f}"
    )
    return Trial(io.condition(noisy if signal else noisy - gather), truth, description)


@dataclass(frozen=True)
class Verdict:
    """How the layers found on one gather compare with the truth."""

    errors: np.ndarray  # relative, at the middle of each true layer
    confident: np.ndarray  # whether the confidence there is at least 0.3
    deviations: np.ndarray  # errors over the stated uncertainty
    missed: int  # reflectors
    invented: int  # confident reflectors that do not exist


def judge(found: xr.Dataset, truth: Layers) -> Verdict:
    time = found["time"].values
    which = np.searchsorted(time, truth.base - truth.duration / 2)
    velocity, uncertainty, confidence = (
        np.append(found[name].values, fill)[which]
        for name, fill in (("interval_velocity", np.nan), ("uncertainty", np.nan), ("confidence", 0))
    )
    matches = np.abs(time[:, None] - truth.base) < 0.04
    invented = np.sum(~matches.any(axis=1) & (found["confidence"].values >= 0.3))
    errors = velocity / truth.velocity - 1
    deviations = (velocity - truth.velocity) / uncertainty
    return Verdict(errors, confidence >= 0.3, deviations, int(np.sum(~matches.any(axis=0))), int(invented))

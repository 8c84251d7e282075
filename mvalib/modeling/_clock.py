"""The time axis of a finite-difference run, and the removal of its dispersion.

Second-order steps of length Δ make the frequency ω̃ behave exactly as ω = (2/Δ) sin(ω̃Δ/2) should. Warping the
source's spectrum one way and the record's back leaves no error from the time step, so the step can sit near
the limit of stability.
"""

from dataclasses import dataclass

import numpy as np

from ._wavelets import HALF_LENGTH

# Above this multiple of its peak frequency a Ricker wavelet holds nothing: 5e-6 of the peak.
_BAND = 4.0
_TAIL = 3.0  # periods simulated beyond the record, of which the last two are tapered


@dataclass(frozen=True)
class Clock:
    """Steps of ``step`` s that cover ``duration`` s after the peak of a wavelet of ``frequency`` Hz."""

    step: float
    duration: float
    frequency: float

    @property
    def delay(self) -> float:
        """Time of the wavelet's peak after the first step, in s."""
        return HALF_LENGTH / self.frequency

    @property
    def every(self) -> int:
        """Steps between recorded samples."""
        return max(1, int(1 / (2.2 * _BAND * self.frequency * self.step)))

    @property
    def samples(self) -> int:
        """Recorded samples, of which the first is the field at rest."""
        return int((self.delay + self.duration + _TAIL / self.frequency) / (self.step * self.every)) + 2

    @property
    def steps(self) -> int:
        """Time steps in the run."""
        return (self.samples - 1) * self.every

    def wavelet(self) -> np.ndarray:
        """The source at each step, such that a uniform medium returns ricker(t - r/v) / √(r/v) far away.

        A line source integrates its wavelet by half an order, so this is a Ricker's half derivative.
        """
        size = 2 * self.steps + int(64 / (self.frequency * self.step))
        omega = 2 / self.step * np.sin(np.pi * np.fft.rfftfreq(size))
        ratio = (omega / (2 * np.pi * self.frequency)) ** 2
        ricker = 2 / (np.sqrt(np.pi) * self.frequency) * ratio * np.exp(-ratio - 1j * omega * self.delay)
        source = np.fft.irfft(ricker * np.sqrt(8j * np.pi * omega), size) / self.step
        return source[: self.steps].astype(np.float32)

    def resample(self, records: np.ndarray, nt: int, dt: float) -> np.ndarray:
        """Undo the warp and the delay of ``records`` (trace, sample), and sample them every ``dt`` s."""
        from scipy import fft

        interval = self.step * self.every
        time = interval * np.arange(self.samples)
        taper = np.sin(np.pi / 2 * np.minimum((time[-1] - time) * self.frequency / (_TAIL - 1), 1)) ** 2
        size = fft.next_fast_len(int(1.5 * time[-1] / dt) + 2, real=True)
        omega = 2 * np.pi * fft.rfftfreq(size, dt)
        omega = omega[omega < min(2 * np.pi * _BAND * self.frequency, 1.9 / self.step)]
        warped = 2 / self.step * np.arcsin(omega * self.step / 2)
        transform = np.empty((time.size, omega.size), np.complex64)
        for k, (t, weight) in enumerate(zip(time, taper * interval / dt, strict=True)):
            transform[k] = weight * np.exp(1j * (omega * self.delay - warped * t))
        traces = np.empty((len(records), nt), np.float32)
        for first in range(0, len(records), 1024):
            spectra = (records[first : first + 1024] @ transform.view(np.float32)).view(np.complex64)
            traces[first : first + 1024] = fft.irfft(spectra, size)[:, :nt]
        return traces

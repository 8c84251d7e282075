"""Marine lines whose answer is known: flat layers by the wave equation, and a sloping floor by images."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import fft

from mvalib import make_line, modeling


@dataclass(frozen=True)
class Sea:
    """Flat layers, of which the first is water. The last velocity and density are those below them."""

    thickness: np.ndarray
    velocity: np.ndarray
    density: np.ndarray
    frequency: float
    offsets: np.ndarray
    time: np.ndarray
    towed: tuple[float, float] | None = None  # the depths of the source and the cable, which make ghosts
    delay: float = 0.0  # of the source

    @property
    def reflectors(self) -> np.ndarray:
        return np.cumsum(2 * self.thickness / self.velocity[:-1])

    @property
    def rms(self) -> np.ndarray:
        return np.sqrt(np.cumsum(2 * self.thickness * self.velocity[:-1]) / self.reflectors)

    def gather(self, surface: bool, direct: float = 0.3) -> np.ndarray:
        """The exact waves from a line source. A reflecting ``surface`` turns a response R into R / (1 + R).

        There are ghosts only if ``towed`` is given. Without them the surface adds the multiples alone.
        """
        dt, size = self.time[1], fft.next_fast_len(2 * self.time.size, real=True)
        frequency, damping = fft.rfftfreq(size, dt), 5 / (size * dt)
        omega = (2 * np.pi * frequency[frequency < 3 * self.frequency] - 1j * damping)[:, None]
        step = 2 * np.pi / (self.offsets.max() + 1.1 * self.velocity.max() * self.time[-1])
        # A ghosted direct wave is mostly waves that die away, which lie beyond the wavenumber of water.
        beyond, taper = (1.5, 0.2) if self.towed else (1.15, 0.1)
        k = step * (np.arange(int(beyond * omega.real.max() / self.velocity[0] / step)) + 0.5)
        vertical = [-1j * np.sqrt(k**2 - (omega / velocity) ** 2) for velocity in self.velocity]
        response = 0
        for layer in reversed(range(self.thickness.size)):
            above, below = (vertical[n] / self.density[n] for n in (layer, layer + 1))
            step_down = (above - below) / (above + below)
            response = (step_down + response) / (1 + step_down * response)
            response *= np.exp(-2j * vertical[layer] * self.thickness[layer])
        waves = response / (1 + response) if surface else response
        if self.towed:
            upper, lower = (np.exp(-1j * vertical[0] * depth) for depth in sorted(self.towed))
            waves = (1 / upper - upper) * (lower + (1 / lower - lower) * waves)
        else:
            waves = waves + direct
        waves *= np.clip((k[-1] - k) / (taper * k[-1]), 0, 1) / vertical[0] * np.exp(-1j * omega * self.delay)
        ratio = omega / (2 * np.pi * self.frequency)
        # The half derivative makes the pulse that arrives symmetric.
        spectra = (waves @ np.cos(k[:, None] * self.offsets)) * ratio**2 * np.exp(-(ratio**2))
        traces = fft.irfft(-1j * spectra * np.sqrt(1j * ratio), size, axis=0)[: self.time.size].T
        return traces * np.exp(damping * self.time) * step

    def line(self, surface: bool, shots: int = 1, direct: float = 0.3, **headers: float) -> xr.DataArray:
        """Shots a group apart, ahead of a towed cable."""
        source, receiver = modeling.shot_survey(np.arange(shots) * np.diff(self.offsets)[0], -self.offsets)
        samples = np.tile(self.gather(surface, direct), (shots, 1))
        return make_line(samples, dt=self.time[1], source_x=source, receiver_x=receiver, **headers)


def random_sea(seed: int, shallow: bool = False) -> Sea:
    """Records of 0.1 to 8 s. The water takes 2 to 5 periods if it is ``shallow``, and otherwise 7 to 14."""
    rng = np.random.default_rng(seed)
    record, count = np.exp(rng.uniform(np.log(0.1), np.log(8))), rng.integers(4, 7)
    frequency = rng.uniform(45, 60) / record
    floor = (rng.uniform(2, 5) if shallow else rng.uniform(7, 14)) / frequency
    times = np.r_[
        0, floor, floor + (0.8 * record - floor) * (np.arange(count) + rng.uniform(0.6, 1, count)) / count
    ]
    jumps = np.r_[0, rng.uniform(0.08, 0.25), rng.uniform(0.05, 0.16, count)]
    velocity = rng.uniform(1.44, 1.53) * np.exp(np.cumsum(jumps))
    density = np.r_[1, np.full(count + 1, rng.uniform(1.4, 2))]
    thickness = np.diff(times) * velocity[:-1] / 2
    offsets = (
        thickness.sum() * rng.uniform(1, 1.3) * np.linspace(rng.uniform(0.02, 0.05), 1, rng.integers(40, 70))
    )
    return Sea(thickness, velocity, density, frequency, offsets, np.arange(0, record, 1 / (8 * frequency)))


def ghosted_shoal(seed: int, delay: float) -> tuple[Sea, xr.DataArray]:
    """A noisy line with ghosts, in water of 1 to 4 periods. Its source is ``delay`` periods late."""
    sea, rng = random_sea(seed, shallow=True), np.random.default_rng([seed, 1])
    wavelength = sea.velocity[0] / sea.frequency
    thickness = np.r_[rng.uniform(1, 4) * wavelength / 2, sea.thickness[1:]]
    towed = wavelength * rng.uniform(0.08, 0.15), wavelength * rng.uniform(0.16, 0.25)
    sea = replace(sea, thickness=thickness, towed=towed, delay=delay / sea.frequency)
    line = sea.line(True, shots=12)
    noise = rng.choice([0.003, 0.03]) * np.abs(line.values[:, sea.time.size // 3 :]).max()
    return sea, line.copy(data=(line.values + rng.normal(0, noise, line.shape)).astype(np.float32))


def sloping_line(dip: float, orders: int, direct: float = 1.0, velocity: float = 1.5) -> xr.DataArray:
    """A plane floor, 0.25 km deep at x = 0, that falls by ``dip`` degrees, and ``orders`` - 1 multiples.

    Each bounce turns the source's image by twice the dip about the line where floor and surface meet.
    """
    source, receiver = modeling.shot_survey(np.arange(40) * 0.04, 0.06 + np.arange(32) * 0.04)
    angle = np.radians(dip)
    s, r = (x + 0.25 / np.tan(angle) for x in (source, receiver))
    order = np.arange(orders + 1)
    path = np.sqrt(s[:, None] ** 2 + r[:, None] ** 2 - 2 * (s * r)[:, None] * np.cos(2 * order * angle))
    amplitudes = np.where(order > 0, -((-0.35) ** order), 0.35 * direct) / np.sqrt(path)
    time = 0.006 * np.arange(320)
    square = (np.pi * 22 * (time - path[..., None] / velocity)) ** 2
    samples = np.einsum("te,tes->ts", amplitudes, (1 - 2 * square) * np.exp(-square))
    return make_line(samples, dt=0.006, source_x=source, receiver_x=receiver)


def decibels(before: np.ndarray, after: np.ndarray) -> float:
    """By how much the energy has fallen."""
    return float(
        10 * np.log10(np.sum(np.square(before, dtype=float)) / np.sum(np.square(after, dtype=float)))
    )


def reflected(sea: Sea) -> np.ndarray:
    """Weights for the part of a gather that velocity analysis uses, with its decay undone."""
    return np.sqrt(sea.time) * (sea.time > 1.3 * sea.offsets[:, None] / sea.velocity[0] + 2 / sea.frequency)


def strength(sea: Sea, samples: np.ndarray, primaries: np.ndarray) -> np.ndarray:
    """Of each reflection below the floor, as a share of its strength among the ``primaries``."""
    shares = []
    for time, velocity in zip(sea.reflectors[1:], sea.rms[1:], strict=True):
        near = np.abs(sea.time - np.hypot(time, sea.offsets / velocity)[:, None]) < 0.7 / sea.frequency
        wanted = primaries * near * reflected(sea) ** 2
        shares.append(np.sum(samples * wanted) / np.sum(primaries * wanted))
    return np.array(shares)

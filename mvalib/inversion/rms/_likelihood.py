"""Spectra scaled as log-likelihoods, so that one prior suits strong and weak data alike."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from .._panel import Panel
from . import _evidence
from ._sea_floor import SeaFloor
from ._stations import Stations
from ._survey import Survey

# However clean an event is, the one-dimensional theory fits it only so well: this caps its weight.
_BEST_SIGNAL_TO_NOISE = 60.0


def _likelihood(power: np.ndarray, noise: np.ndarray | float, stations: Stations) -> np.ndarray:
    """Power over that of the noise, with the strongest events levelled."""
    samples = stations.period / stations.step
    peak = maximum_filter1d(np.maximum(power.max(axis=-1), 0), 1 + 2 * round(2 * samples), axis=-1)
    level = noise + gaussian_filter1d(peak, samples, axis=-1) / _BEST_SIGNAL_TO_NOISE
    return power / (level[..., None] + 1e-30)


def survey_panel(
    spectra: Survey, stations: Stations, sea: SeaFloor | None, search: tuple[float, float]
) -> Panel:
    """The coherence that stands above chance, at the velocities that a primary can have."""
    low, high = search
    allowed = (spectra.slowness > 0.95 / high) & (spectra.slowness < 1.05 / low)
    if sea:
        allowed = allowed & ~sea.too_slow(stations.time, spectra.slowness)
    beyond_chance = np.maximum(spectra.excess - 2 * spectra.scatter[:, None, None], 0)
    return Panel(_likelihood(beyond_chance * allowed, 1.0, stations), spectra.slowness)


def scan_panel(
    power: np.ndarray, slowness: np.ndarray, stations: Stations, spectra: Survey, sea: SeaFloor | None
) -> Panel:
    """The images' power as a log-likelihood, with little say where the gathers hold nothing coherent."""
    samples = stations.period / stations.step
    noise = gaussian_filter1d(np.quantile(power, 0.2, axis=-1), 3 * samples, axis=-1) + 1e-4 * power.mean()
    if sea:
        power = power * gaussian_filter1d(1.0 - sea.too_slow(stations.time, slowness), 1.5, axis=-1)
    say = 0.02 + _evidence.coherent_zones(spectra, stations)
    return Panel(_likelihood(power, noise, stations) * say[..., None], slowness)


def dip_panel(across: np.ndarray, down: np.ndarray, slowness: np.ndarray, stations: Stations) -> Panel:
    """sin² of the dip, from the power of the images' derivatives above that of their quiet zones."""
    samples = stations.period / stations.step
    across, down = (gaussian_filter1d(part, samples, axis=1) for part in (across, down))
    quiet = (np.quantile(part, 0.25, axis=1, keepdims=True) for part in (across, down))
    lateral, vertical = (
        np.maximum(part - floor, 0) for part, floor in zip((across, down), quiet, strict=True)
    )
    return Panel(lateral / (lateral + vertical + 0.05 * (across + down) + 1e-30), slowness)

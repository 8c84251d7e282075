"""The conventional method, for comparison: semblance maxima and Dix's equation."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import ndimage

from ... import imaging
from ...measurements.foci._detection import table
from ...viz import plot_spectrum

SLOWNESS = np.linspace(1 / 4.2, 1 / 1.25, 240)
# Semblance ignores amplitude, so on noise-free data the faint tails of a wavelet look perfectly coherent.
# In pictures, what is under this fraction of the strongest sample fades.
_FLOOR = 0.02


def _fold(gather: xr.DataArray) -> np.ndarray:
    """The traces that the stretch mute leaves, on (slowness, time)."""
    reach = np.sqrt(1.5**2 - 1) * np.outer(1 / SLOWNESS, gather["time"].values)
    return np.searchsorted(np.sort(np.abs(gather["offset"].values)), reach)


def _scan(gather: xr.DataArray) -> xr.DataArray:
    """Semblance on (slowness, time). Each velocity has its own stretch mute, and a low fold is left blank."""
    panel = imaging.semblance(gather, SLOWNESS, window=0.024, mute_velocity="each").isel(
        midpoint=0, drop=True
    )
    return panel.copy(data=panel.values * (_fold(gather) >= max(len(gather) / 10, 4)))


def semblance_panel(gather: xr.DataArray) -> xr.DataArray:
    """Semblance for pictures, with a floor in its denominator. Picking does not use the floor."""
    # A constant whose sign alternates from trace to trace cancels in the stack, and so adds only that floor.
    signs = 1 - 2 * (np.argsort(np.argsort(np.abs(gather["offset"].values))) % 2)
    return _scan(gather.copy(data=gather.values + _FLOOR * float(abs(gather).max()) * signs[:, None]))


def semblance_layers(gather: xr.DataArray) -> xr.Dataset:
    """``time``, ``rms_velocity`` and ``interval_velocity`` on ``layer``, from the gather as it is.

    Semblance is weighted by the stack's envelope, which centres each maximum on its wavelet. Maxima are
    taken strongest first, if they stand well above what noise gives and leave every interval velocity
    between 1.2 and 6 km/s.
    """
    panel, time = _scan(gather), gather["time"].values
    stacks = imaging.constant_velocity_stacks(gather, SLOWNESS, mute_velocity="each")
    strength = ndimage.gaussian_filter1d(panel.values * imaging.energy(stacks).values[:, 0], 1.0, axis=0)
    ridge, best = strength.max(axis=0), strength.argmax(axis=0).clip(1, SLOWNESS.size - 2)
    highest = ridge == ndimage.maximum_filter1d(ridge, 2 * round(0.08 / (time[1] - time[0])) + 1)
    # Noise alone has a semblance of about one over the fold.
    coherent = (panel.values * _fold(gather))[best, np.arange(time.size)] > min(7, 0.5 * len(gather))
    peaks = np.flatnonzero(highest & coherent & (ridge > 0.03 * ridge.max()) & (time > 0.1))
    picks = np.zeros((1, 2))
    for j in peaks[np.argsort(-ridge[peaks])]:
        # Parabolas through each maximum place it between the samples.
        sideways, onward = strength[best[j] - 1 : best[j] + 2, j], np.pad(ridge, 1, mode="edge")[j : j + 3]
        across, down = (
            np.clip((a - c) / min(2 * (a - 2 * b + c), -1e-30), -1, 1) for a, b, c in (sideways, onward)
        )
        t0, slowness = (
            time[j] + down * (time[1] - time[0]),
            SLOWNESS[best[j]] + across * (SLOWNESS[1] - SLOWNESS[0]),
        )
        trial = np.insert(picks, np.searchsorted(picks[:, 0], t0), [t0, t0 / slowness**2], axis=0)
        squared = np.diff(trial[:, 1]) / np.diff(trial[:, 0])
        if np.all((squared > 1.2**2) & (squared < 6.0**2)):
            picks = trial
    t0, moment = picks.T
    columns = {
        "time": (t0[1:], "s"),
        "rms_velocity": (np.sqrt(moment[1:] / t0[1:]), "km/s"),
        "interval_velocity": (np.sqrt(np.diff(moment) / np.diff(t0)), "km/s"),
    }
    return table(columns, "layer")


def plot_semblance(gather: xr.DataArray, ax: Axes, title: str = "Semblance") -> None:
    plot_spectrum(semblance_panel(gather), ax=ax, title=title, vmin=0, vmax=1, colorbar=False)
    ax.set_xlim(1.25, 3.4)

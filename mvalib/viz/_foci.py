"""Plots of linear velocity spectra and of the layers read from them."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ._plots import plot_field

# Open circles leave the focus itself in view.
MARK: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 11,
    "markerfacecolor": "none",
    "color": "#00b8d9",
}


def plot_envelope(spectrum: xr.DataArray, ax: Axes, title: str | None = None, **options: Any) -> Any:
    """Draw the modulus of an analytic spectrum on (half_offset, tau), over the cable if that is known."""
    envelope = abs(spectrum).reset_coords(drop=True)
    if "far_offset" in spectrum.attrs:
        envelope = envelope.sel(half_offset=slice(-1e-9, spectrum.attrs["far_offset"] / 2))
    defaults = {"cmap": "magma", "vmin": 0, "vmax": float(envelope.max()) or 1.0, "colorbar": False}
    image = plot_field(envelope, ax=ax, title=title, **{**defaults, **options})
    if ax.get_ylabel():
        ax.set_ylabel("Snell time τ (s)")
    return image


def staircase(velocity: Any, base: Any) -> tuple[np.ndarray, np.ndarray]:
    """Velocities and times that draw layers, given the time of each base."""
    return np.repeat(np.asarray(velocity), 2), np.repeat(np.append(0.0, base), 2)[1:-1]

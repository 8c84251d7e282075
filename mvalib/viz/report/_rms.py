"""The report's section for the one-dimensional method."""

import xarray as xr

from .._plots import plot_spectrum
from .._style import subplots
from ._section import Section


def sections(result: xr.Dataset) -> list[Section]:
    panels = result["energy_panel"].rename(panel_time="time")
    figure, axes = subplots(1, len(panels), size=(3 + 2.2 * len(panels), 5), sharey=True, squeeze=False)
    for ax, panel in zip(axes[0], panels, strict=True):
        midpoint = float(panel["panel_midpoint"])
        velocity = result["focusing_velocity"].sel(station=midpoint, method="nearest")
        plot_spectrum(panel.T, ax=ax, title=f"Around midpoint {midpoint:.2f} km", velocity=velocity)
    images = "migrations" if result.sizes["midpoint"] > 1 else "stacks"
    text = (
        f"The energy of {result.attrs['nv']} constant-velocity {images}, over that of the noise. The curve "
        "comes from the smooth interval velocity that collects most of this energy."
    )
    return [Section("What was maximised", text, figure)]

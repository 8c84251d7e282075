"""The sections that every method's report has."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ... import imaging
from .._plots import plot_field, plot_gather, plot_section, plot_spectrum, plot_velocity
from .._style import BLUE, HALO, RED, subplots
from ._section import Section

TRUSTED = 0.3  # below this confidence, the data do not constrain a value


def _fade_untrusted(ax: Axes, confidence: xr.DataArray) -> None:
    coarse = confidence[:: 1 + confidence.shape[0] // 150, :: 1 + confidence.shape[1] // 150]
    if min(coarse.shape) > 1 and float(coarse.min()) < TRUSTED:
        grid = (coarse[dim].values for dim in coarse.dims)
        ax.contourf(*grid, coarse.values.T, levels=[-1, TRUSTED], colors="white", alpha=0.55)


def _lone_gather(result: xr.Dataset) -> Section:
    column = result.isel(midpoint=0)
    figure, axes = subplots(1, 3, size=(9, 5), sharey=True, width_ratios=[1, 2, 1])
    time, stack = column["time"].values, column["image"].values
    axes[0].plot(stack, time, "k", linewidth=0.6)
    axes[0].set(title="Stack", xlabel="Amplitude", ylabel="Time (s)", ylim=(time[-1], time[0]), xticks=[0])
    for name, label, colour in (("migration", "rms", BLUE), ("interval", "interval", RED)):
        velocity = column[f"{name}_velocity"]
        axes[1].plot(velocity, time, color=colour, linestyle=":")
        axes[1].plot(velocity.where(column["confidence"] >= TRUSTED), time, color=colour, label=label)
    axes[1].set(title="Velocity", xlabel="Velocity (km/s)")
    axes[1].legend()
    axes[2].plot(column["confidence"], time, "k")
    axes[2].axvline(TRUSTED, color="0.6", linestyle="--")
    axes[2].set(title="Confidence", xlabel="Confidence", xlim=(0, 1.03))
    text = f"The image of one gather is its stack. Velocity is dotted where confidence is under {TRUSTED}."
    return Section("Image and velocity", text, figure)


def fields(result: xr.Dataset) -> list[Section]:
    """The image, the velocities and the confidence; in depth too, if the method gives them."""
    if result.sizes["midpoint"] == 1:
        return [_lone_gather(result)]
    image, ax = subplots(size=(9, 5.5))
    plot_section(result["image"], ax=ax)
    velocity, axes = subplots(1, 3, size=(10, 4.4), sharey=True)
    for ax, name in zip(axes, ("Migration", "Interval"), strict=False):
        plot_velocity(result[f"{name.lower()}_velocity"], ax=ax, title=f"{name} velocity", colorbar="km/s")
        _fade_untrusted(ax, result["confidence"])
    plot_field(
        result["confidence"], ax=axes[2], title="Confidence", cmap="cividis", vmin=0, vmax=1, colorbar=" "
    )
    sections = [
        Section("Image", "The prestack migration along the chosen velocities, in two-way time.", image),
        Section(
            "Velocity field",
            f"Velocity is faded where confidence is under {TRUSTED}: the data do not constrain it there.",
            velocity,
        ),
    ]
    if "depth_velocity" in result:
        depth, axes = subplots(2, 1, size=(9, 7.5), sharex=True)
        plot_section(result["depth_image"], ax=axes[0], title="Image")
        plot_velocity(result["depth_velocity"], ax=axes[1], title="Velocity")
        sections.append(Section("In depth", "The image and the interval velocity against depth.", depth))
    return sections


def at_gathers(result: xr.Dataset, gathers: Sequence[xr.DataArray]) -> list[Section]:
    """Each gather's semblance under the chosen velocities, and the gather before and after moveout."""
    spectra, panels = subplots(1, len(gathers), size=(3 + 2.2 * len(gathers), 5), sharey=True, squeeze=False)
    moveout, pairs = subplots(1, 2 * len(gathers), size=(5.5 + 1.5 * len(gathers), 5.5), sharey=True)
    low = 0.75 * float(result["migration_velocity"].min())
    high = min(
        max(1.3 * float(result["migration_velocity"].max()), float(result["interval_velocity"].max())), 20
    )
    for gather, ax, before, after in zip(gathers, panels[0], pairs[::2], pairs[1::2], strict=True):
        column = result.sel(midpoint=float(gather["midpoint"].mean()), method="nearest")
        place, rms = f"{float(column['midpoint']):.2f} km", column["migration_velocity"].drop_vars("midpoint")
        slowness = np.linspace(1 / high, 1 / max(low, 0.05), 100)
        semblance = imaging.semblance(gather, slowness, mute_velocity=rms)[:, 0]
        plot_spectrum(semblance, ax=ax, title=f"Midpoint {place}", velocity=rms)
        ax.plot(column["interval_velocity"], column["time"], color="white", path_effects=HALO, scalex=False)
        even = _evenly_spaced(gather)
        plot_gather(even, ax=before, title=f"{place}, before")
        plot_gather(_evenly_spaced(imaging.normal_moveout(gather, rms)), ax=after, title="after")
    return [
        Section(
            "Spectra and chosen velocities",
            "Conventional semblance, with the migration velocity in cyan and the interval velocity in white. "
            "A dipping bed peaks to the right of the cyan curve, because dip raises stacking velocity.",
            spectra,
        ),
        Section(
            "Gathers before and after moveout",
            "Conditioned gathers, and the same after normal moveout at the migration velocity. Reflections "
            "from level beds should be flat; multiples still curve down.",
            moveout,
        ),
    ]


def _evenly_spaced(gather: xr.DataArray) -> xr.DataArray:
    """The nearest trace to each of some evenly spaced offsets, since field offsets repeat and leave gaps."""
    offsets = gather["offset"].values
    even = np.linspace(offsets.min(), offsets.max(), min(8 * offsets.size, 400))
    nearest = np.abs(even[:, None] - offsets).argmin(axis=1)
    return gather[nearest].assign_coords(offset=("trace", even))

"""The figures of the tomography notebook."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Arc
from matplotlib.ticker import LogLocator

from ...earth._depth_earth import DepthEarth
from ...viz import plot_field, plot_section, plot_velocity, subplots
from ...viz._style import BLUE, ENERGY, HALO, ORANGE, RED, SKY
from ...viz._tomography import draw_gathers, draw_reflectors, ray_lines

_WIDE = (9, 3.4)


def model_figure(velocity: xr.DataArray, reflectors: xr.DataArray | None = None) -> Figure:
    """A velocity model, on the one colour scale of the notebook."""
    figure, ax = subplots(size=_WIDE)
    plot_velocity(velocity, ax=ax, vmin=1.5, vmax=4.1)
    if reflectors is not None:
        draw_reflectors(ax, reflectors, color="white", linewidth=0.8, linestyle="--")
    return figure


def image_figure(
    image: xr.DataArray, *, picks: xr.DataArray | None = None, truth: xr.DataArray | None = None
) -> Figure:
    """A section, with numbered picks or the true reflectors over it."""
    figure, ax = subplots(size=_WIDE)
    plot_section(image, ax=ax)
    if picks is not None:
        draw_reflectors(ax, picks, numbered=True, linewidth=1.8)
    if truth is not None:
        draw_reflectors(ax, truth, color=RED, linewidth=0.9, linestyle="--", label="True reflectors")
        ax.legend(loc="lower right")
    return figure


def gathers_figure(gathers: xr.DataArray, reflector: xr.DataArray | None = None) -> Figure:
    """Gathers side by side. Arrows mark the reflector that their plane waves were made for."""
    figure, axes = subplots(1, len(gathers), size=(9, 4), sharey=True)
    draw_gathers(axes, gathers)
    if reflector is not None:
        for ax, depth in zip(axes, reflector.interp(x=gathers["location"]).values, strict=True):
            ax.plot(0.02, depth, ">", color=RED, transform=ax.get_yaxis_transform())
    return figure


def orientation_figure(pair: xr.Dataset) -> Figure:
    """The two kinds of gather from `plane_bed_gathers`."""
    figure, axes = subplots(1, 2, size=(8, 3.4), sharey=True)
    for ax, name in zip(axes, ("surface", "reflector"), strict=True):
        plot_section(pair[name][0].sel(z=slice(0.9, 1.45)), ax=ax, clip=100, title=f"Plane on the {name}")
        ax.axvline(0, color=SKY, linewidth=0.8)
    return figure


def geometry_figure(dip: float, angle: float) -> tuple[Figure, dict[str, float]]:
    """The two legs of a reflection 1 km down, and the exact and the approximate half offset."""
    theta, alpha = np.radians([dip, angle])
    left, foot, right = np.tan(theta + np.array([-alpha, 0, alpha]))
    figure, ax = subplots(size=(6.5, 4.2))
    ends = np.array([-0.7, 1.4])
    ax.plot(ends, 1 + np.tan(theta) * ends, color="black", linewidth=2)
    ax.plot([left, 0, right], [0, 1, 0], color=BLUE)
    ax.plot([0, foot], [1, 0], "--", [0, 0], [1, 0], ":", [0, 0.7], [1, 1], ":", color="gray")
    ax.plot([left, right], [0, 0], "v", color=RED, clip_on=False, zorder=3)
    arcs = (
        ("α", 0.3, dip - angle - 90, dip - 90),
        ("α", 0.36, dip - 90, dip + angle - 90),
        ("θ", 0.5, 0, dip),
    )
    for name, radius, first, last in arcs:
        ax.add_patch(Arc((0, 1), 2 * radius, 2 * radius, theta1=first, theta2=last, color=ORANGE))
        middle = np.radians(first + last) / 2
        ax.text(
            (radius + 0.06) * np.cos(middle),
            1 + (radius + 0.06) * np.sin(middle),
            name,
            ha="center",
            va="center",
        )
    notes = {
        "$z$": (0.02, 0.35),
        "$z_n$": (0.65 * foot + 0.03, 0.37),
        "$h_s$": ((left + foot) / 2, 0.06),
        "$h_g$": ((foot + right) / 2, 0.06),
    }
    for name, place in notes.items():
        ax.text(*place, name, style="italic")
    ax.set(xlim=ends, ylim=(1.4, 0), xlabel="x (km)", ylabel="Depth (km)", aspect="equal")
    return figure, {"exact": (right - left) / 2, "printed": np.tan(alpha) / np.cos(theta)}


def semblance_figure(moveout: xr.Dataset) -> Figure:
    """Semblance against γ along each reflector, with the best γ."""
    count = moveout.sizes["reflector"]
    figure, axes = subplots(count, 1, size=(9, 1 + 1.5 * count), sharex=True, squeeze=False)
    for ax, (_, one) in zip(axes[:, 0], moveout.groupby("reflector"), strict=True):
        panel = one.isel(reflector=0)
        image = plot_field(panel["semblance"], ax=ax, cmap=ENERGY, vmin=0, vmax=1, colorbar=False)
        ax.plot(panel["x"], panel["gamma"], color=SKY, path_effects=HALO, scalex=False, scaley=False)
        ax.set(ylabel="γ", title=f"Reflector {panel['reflector'].item()}", ylim=sorted(ax.get_ylim()))
    figure.colorbar(image, ax=axes[:, 0], label="Semblance", aspect=40)
    return figure


def rays_figure(velocity: xr.DataArray, moveout: xr.Dataset, water_depth: float) -> tuple[Figure, np.ndarray]:
    """One fan of rays from each reflector, and the two-way times of the widest."""
    figure, medium = (
        model_figure(velocity, moveout["depth"]),
        DepthEarth.fitted(velocity, water_depth, (1.0, 0.4)),
    )
    count, x = moveout.sizes["reflector"], moveout["x"].values
    columns = (x.size * np.linspace(0.15, 0.78, count)).astype(int)
    depth, dip = (moveout[name].values[np.arange(count), columns] for name in ("depth", "dip"))
    known = np.isfinite(depth)
    rays = medium.legs(x[columns][known], depth[known], dip[known], moveout["angle"].values[::2], paths=True)
    figure.axes[0].plot(*ray_lines(rays), color="white", linewidth=0.7, scalex=False, scaley=False)
    return figure, rays.time.sum(axis=0)[:, -1]


def convergence_figure(runs: Mapping[str, xr.Dataset]) -> Figure:
    """Velocity error, depth error and the gathers' flatness by iteration, for scored runs.

    Runs are named "model, update". Each model has a colour, and a thin line at the error of its best v(z).
    The printed update is dashed, or dotted if its name has a third part.
    """
    figure, axes = subplots(1, 3, size=(9.5, 3.7))
    labels = {
        "velocity_error": "Velocity error (%)",
        "depth_error": "Depth error (m)",
        "misfit": "Gathers from flat (m)",
    }
    colours = list(dict.fromkeys(name.split(",")[0] for name in runs))
    for ax, (variable, label) in zip(axes, labels.items(), strict=True):
        for name, run in runs.items():
            style = {
                "color": f"C{colours.index(name.split(',')[0])}",
                "linestyle": ":" if name.count(",") > 1 else "--" if "printed" in name else "-",
            }
            ax.semilogy(run["iteration"], run[variable], marker="o", markersize=3, label=name, **style)
            if variable == "velocity_error" and "flat_error" in run:
                ax.axhline(float(run["flat_error"]), color=style["color"], linewidth=0.5)
        ax.set(xlabel="Iteration", ylabel=label)
        ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=min(len(runs), 3))
    return figure


def anomaly_figure(models: Mapping[str, xr.DataArray], background: xr.DataArray) -> Figure:
    """Models less a background, on one scale."""
    figure, axes = subplots(len(models), 1, size=(8, 1 + 1.8 * len(models)), sharex=True)
    for ax, (name, model) in zip(axes, models.items(), strict=True):
        anomaly = model.interp(x=background["x"], z=background["z"]) - background
        image = plot_field(anomaly, ax=ax, title=name, signed=True, vmin=-0.3, vmax=0.3, colorbar=False)
    figure.colorbar(image, ax=axes, label="Velocity less the true gradient (km/s)", aspect=40, extend="both")
    return figure

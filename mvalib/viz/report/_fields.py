"""The report's sections on the whole line: the stack, the image and the velocities, in time and in depth."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ...inversion.core._confidence import TRUSTED
from .._arrays import clip_level
from .._style import BLUE, ENERGY, RED, SIGNED, VELOCITY
from ._section import Section
from ._units import Lengths
from ._verdict import is_untied
from ._viewer import Axis, Curve, Panel, Picture, Viewer, coloured, seismic, time_axis

_RMS_AND_INTERVAL = (
    "The interval velocity is that of the rock at one place. The rms velocity is an average of it over all "
    "that lies above, and is what moveout and time migration use. Confidence falls from 1 to 0 as the "
    "estimated error grows."
)


def section_panel(result: xr.Dataset, name: str, lengths: Lengths) -> Panel:
    """The ``"stack"`` or the ``"image"``."""
    along = Axis.of("Midpoint", lengths.unit, result["midpoint"].values, lengths.scale, result["cdp"].values)
    return Panel(name.title(), along, time_axis(result), seismic(result[name]), shape="wide")


def velocity_curves(column: xr.Dataset, rms: str, interval: str) -> list[Curve]:
    """One midpoint's velocities against time in these colours, dashed where they are not trusted."""
    time, sure = column["time"].values, column["confidence"].values >= TRUSTED
    curves = []
    for name, label, colour in (("interval", "Interval", interval), ("migration", "Rms", rms)):
        velocity = column[f"{name}_velocity"].values
        curves.append(Curve.of(np.where(sure, np.nan, velocity), time, colour, "", "dashes"))
        curves.append(Curve.of(np.where(sure, velocity, np.nan), time, colour, f"{label} velocity"))
    return curves


def lone_gather(result: xr.Dataset) -> Section:
    column, down = result.isel(midpoint=0), time_axis(result)
    time, stack = column["time"].values, column["stack"].values
    trace = Curve.of(stack / (np.abs(stack).max() or 1), time, "black", most=time.size)
    fastest = max(float(column[f"{name}_velocity"].max()) for name in ("interval", "migration"))
    limit = Curve.of(TRUSTED, time[[0, -1]], "#777777", "", "dashes")
    panels = [
        Panel("Stack", Axis("Amplitude", "", -1.1, 1.1), down, curves=[trace]),
        Panel(
            "Velocity",
            Axis("Velocity", "km/s", 0, 1.1 * fastest),
            down,
            None,
            velocity_curves(column, BLUE, RED),
        ),
        Panel(
            "Confidence",
            Axis("Confidence", "", 0, 1.05),
            down,
            curves=[limit, Curve.of(column["confidence"].values, time, "black")],
        ),
    ]
    text = (
        "The stack is the mean of the traces after moveout; one gather cannot be migrated. "
        f"{_RMS_AND_INTERVAL} Velocity is dashed where confidence is under {TRUSTED}."
    )
    return Section("Stack and velocity", text, viewer=Viewer([("", panels)]))


def _velocity(
    kind: str, axes: tuple[Axis, Axis], velocity: xr.DataArray, doubtful: np.ndarray | None
) -> Panel:
    limits, form = (float(velocity.min()), float(velocity.max())), f"{kind} {{}} km/s"
    picture = coloured(velocity.values, VELOCITY, limits, "km/s", doubtful, form=form, shared=True)
    return Panel(f"{kind.title()} velocity", *axes, picture, shape="wide")


def _standard_error(result: xr.Dataset, name: str, axes: tuple[Axis, Axis]) -> list[Panel]:
    """That of the velocity ``name``, if the result has it. Errors span decades, and so does their scale."""
    if f"{name}_std" not in result:
        return []
    error = 100 * result[f"{name}_std"].values / result[name].values
    picture = coloured(error, ENERGY, None, "% of the velocity", form="± {} %", shared=True)
    return [Panel("Standard error", *axes, picture, shape="wide")]


def in_time(result: xr.Dataset, image: Panel, lengths: Lengths) -> list[Section]:
    axes, doubtful = (image.x, image.y), result["confidence"].values < TRUSTED
    sure = coloured(
        result["confidence"].values, "cividis", (0, 1), "Confidence", form="confidence {}", shared=True
    )
    velocities = [
        _velocity("rms", axes, result["migration_velocity"], doubtful),
        *_standard_error(result, "migration_velocity", axes),
        _velocity("interval", axes, result["interval_velocity"], doubtful),
        Panel("Confidence", *axes, sure, shape="wide"),
    ]
    text = f"{_RMS_AND_INTERVAL} Velocity is pale where confidence is under {TRUSTED}: do not rely on it."
    if result.attrs["method"] == "fowler":
        text += (
            " In place of that average, this method gives the velocity that migrates best. The two differ "
            "beneath a body narrower than the cable, where a slow body can even make it faster."
        )
    if "eta" in result:
        text += (
            " The rock is anisotropic, so these are velocities of moveout, and may exceed the vertical ones."
        )
        limits = min(float(result["eta"].min()), 0), max(float(result["eta"].max()), 0.05)
        velocities.append(
            Panel(
                "Mean eta of the rock above",
                *axes,
                coloured(result["eta"].values, VELOCITY, limits, "eta", form="eta {}"),
                shape="wide",
            )
        )
    stretched = result.attrs["method"] in ("depth", "planewave", "waveform")
    kind = "depth migration, stretched to time" if stretched else "time migration"
    return [
        Section(
            "Stack and image",
            f"The stack is the mean of each bin's traces after moveout. The image is their prestack {kind}. "
            "Migration moves dipping reflections to their true places and collapses diffractions. If "
            "the velocities are too low, diffractions are left as frowns; if too high, they turn into "
            "smiles. Smiles also grow from noise, and from the ends of the line.",
            viewer=Viewer([("", [section_panel(result, "stack", lengths), image])]),
        ),
        Section(
            "Velocity along the line",
            text,
            viewer=Viewer([("", velocities)]),
        ),
    ]


def depth_axes(result: xr.Dataset) -> tuple[Axis, Axis]:
    """Distance and depth in km, for a method's own sections."""
    return Axis.of("Distance", "km", result["x"].values), Axis.of("Depth", "km", result["z"].values)


def change_from_start(result: xr.Dataset, faded: np.ndarray | None = None) -> Picture:
    change = 100 * (result["depth_velocity"].values / result["start_velocity"].values - 1)
    limit = clip_level(change, 100)
    return coloured(change, SIGNED, (-limit, limit), "% of the velocity", faded)


def in_depth(result: xr.Dataset, lengths: Lengths) -> list[Section]:
    if "depth_velocity" not in result:
        return []
    # The model may reach beyond the midpoints, where there are no CDPs.
    numbered = Axis.of("", "", result["midpoint"].values, lengths.scale, result["cdp"].values)
    axes = (
        replace(Axis.of("Distance", lengths.unit, result["x"].values, lengths.scale), cdp=numbered.cdp),
        Axis.of("Depth", lengths.unit, result["z"].values, lengths.scale),
    )
    doubtful = result["depth_confidence"].values < TRUSTED if "depth_confidence" in result else None
    panels = [
        Panel("Image", *axes, seismic(result["depth_image"]), shape="wide"),
        _velocity("interval", axes, result["depth_velocity"], doubtful),
    ]
    text = "The image and the interval velocity against depth. Do not rely on velocity where it is pale."
    if "depth_velocity_std" in result:
        panels += _standard_error(result, "depth_velocity", axes)
        blur = (
            f"{1000 * result.attrs['resolution']:.2g} m"
            if "tomography_velocity" in result
            else "a wavelength"
        )
        text += (
            f" The true velocity, averaged over about {blur}, should lie within two standard errors of "
            "it, 19 times in 20."
        )
    if "depth_std" in result:
        picture = coloured(
            1000 * result["depth_std"].values,
            ENERGY,
            None,
            "m",
            form="depth ± {} m" + " (no well)" * ("well_x" not in result),
            shared=True,
        )
        panels.append(Panel("Standard error of depth", *axes, picture, shape="wide"))
        text += " The errors of all the velocities above a reflector add up to that of its depth."
    if is_untied(result):
        text += " There is no well, so every depth rests on a guess of delta, whose error is in these."
    return [Section("In depth", text, viewer=Viewer([("", panels)]))]

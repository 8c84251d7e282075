"""The report's section on single places: their spectra and gathers."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ..._execution import thread_map
from .._arrays import clip_level
from .._style import ENERGY, ORANGE
from ._contents import Place
from ._fields import velocity_curves
from ._section import Section
from ._units import Lengths, place_name
from ._viewer import Axis, Curve, Panel, Viewer, coloured, seismic, time_axis


def _panels(result: xr.Dataset, place: Place, lengths: Lengths, brightest: float) -> list[Panel]:
    spectrum = place.spectrum
    panels = [
        Panel(
            "Spectrum",
            Axis.of("Velocity", "km/s", spectrum["velocity"].values),
            time_axis(spectrum),
            coloured(spectrum.values, ENERGY, (0, brightest), form="semblance {}"),
            velocity_curves(result.isel(midpoint=place.column), "cyan", "white"),
        )
    ]
    for title, gather in (
        ("Gather", place.gather),
        ("After moveout", place.corrected),
        ("Migrated", place.migrated),
    ):
        if gather is not None:
            across = Axis.of("Offset", lengths.unit, gather["offset"].values, lengths.scale)
            panels.append(Panel(title, across, time_axis(gather), seismic(gather, blocky=True)))
    return panels


def gathers(result: xr.Dataset, places: list[Place], image: Panel | None, lengths: Lengths) -> Section:
    """``image`` is that of a line, on which each place is marked."""
    brightest, frames = float(np.median([clip_level(place.spectrum, 99.8) for place in places])), []
    drawn = thread_map(lambda place: _panels(result, place, lengths, brightest), places)
    for place, panels in zip(places, drawn, strict=True):
        if image is not None:
            x = lengths.scale * result["midpoint"].values[place.column]
            mark = Curve.of(x, [image.y.start, image.y.end], ORANGE)
            panels.append(replace(image, title="Where this is", curves=[mark], shape="strip"))
        frames.append((f"{place_name(result, place.column, lengths)}: {place.traces} traces", panels))
    text = (
        "This is the test of the velocities. A reflection arrives later at longer offsets, and that delay is "
        "its moveout. The spectrum is bright at each velocity whose moveout lines the traces up, so the rms "
        "velocity should run through the bright peaks; it is dashed where it is not to be relied on. After "
        "moveout, a reflection should be flat. It curves up if the velocity is too low, and down if it is "
        "too high. Multiples, which have bounced more than once, peak to the left and rightly curve down."
    )
    if image is not None:
        text += (
            " A dipping bed peaks to the right and curves up after moveout, even when the velocity is right. "
            "Migration removes that effect, so judge dipping beds in the migrated gather. Click on the strip "
            "of the image to go to another place."
        )
    stops = lengths.scale * result["midpoint"].values[[place.column for place in places]]
    viewer = Viewer(frames, "Place along the line", stops.tolist() if image else ())
    return Section("Spectra and gathers", text, viewer=viewer)

"""Assembling the report. The template escapes every value, so text from files stays text."""

import base64
import io
from collections.abc import Sequence
from importlib import import_module, resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._style import STYLE
from . import _common

# Each method's name in full, and the module with its own sections.
_METHODS = {
    "rms": ("Velocity as a function of depth, by maximising migrated energy (Fowler 1985)", "._rms"),
    "fowler": ("Velocity in depth and along the line, from time migrations (Fowler 1985, 1988)", "._lateral"),
    "planewave": ("Tomography with plane-wave depth migration (Ji 1995)", "._tomography"),
    "snell": ("Linear velocity spectra in Snell midpoint coordinates", "._foci"),
}


def _png(figure: Figure) -> str:
    # Laid out once and drawn once: savefig would draw everything a second time to find the layout.
    figure.set_dpi(110)
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    canvas.print_png(buffer, pil_kwargs={"compress_level": 1})
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(map(_plain, value))
    return (
        f"{value:.6g}" if isinstance(value, float | np.floating) else "none" if value is None else str(value)
    )


def _summary(result: xr.Dataset) -> dict[str, str]:
    trusted = result["confidence"].values >= _common.TRUSTED
    midpoint, time = result["midpoint"].values, result["time"].values
    where = f"{midpoint.size} midpoints from {midpoint[0]:.3f} to {midpoint[-1]:.3f} km"
    facts = {
        "Data": f"{result.attrs['traces']} traces, {where if midpoint.size > 1 else 'one gather'}, "
        f"{time[0]:g} to {time[-1]:g} s",
        "Constrained by the data": f"{100 * trusted.mean():.0f} % of the section",
    }
    for name in ("Migration", "Interval") if trusted.any() else ():
        values = result[f"{name.lower()}_velocity"].values
        ends = values.min(where=trusted, initial=np.inf), values.max(where=trusted, initial=0)
        facts[f"{name} velocity there"] = f"{ends[0]:.2f} to {ends[1]:.2f} km/s"
    return facts


def write_report(result: xr.Dataset, gathers: Sequence[xr.DataArray], path: Path) -> None:
    """One HTML file with its pictures inside. ``gathers`` are conditioned midpoint gathers to show."""
    title, module = _METHODS[result.attrs["method"]]
    with matplotlib.rc_context(STYLE):
        own = import_module(module, __package__).sections(result)
        sections = [*_common.fields(result), *_common.at_gathers(result, gathers), *own]
        parts = [(section, section.figure and _png(section.figure)) for section in sections]
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        file=result.attrs["file"],
        method=title,
        summary=_summary(result),
        warnings=result.attrs["warnings"],
        notes=result.attrs["notes"],
        sections=parts,
        parameters={k: _plain(v) for k, v in sorted(result.attrs.items()) if k not in ("warnings", "notes")},
    )
    # A file name need not be valid text.
    path.write_text(page, encoding="utf-8", errors="replace")

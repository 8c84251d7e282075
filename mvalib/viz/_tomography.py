"""Drawing reflectors, plane-wave gathers and rays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..rays import Rays
from ._plots import clip_level, plot_section
from ._style import HALO, ORANGE


def joined(x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Curves along the last axis as one broken line, which draws much faster than many."""
    pair = [part.reshape(-1, part.shape[-1]) for part in np.broadcast_arrays(x, z)]
    first, second = (np.pad(part, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for part in pair)
    return first, second


def draw_reflectors(ax: Axes, depth: xr.DataArray, *, numbered: bool = False, **style: Any) -> Any:
    """Draw depths on (reflector, position) over a section, and return their line."""
    x = depth[depth.dims[1]].values
    style = {"color": ORANGE, "linewidth": 1.2, **style}
    (line,) = ax.plot(*joined(x, depth.values), scalex=False, scaley=False, **style)
    for label, row in zip(depth["reflector"].values, depth.values, strict=True) if numbered else ():
        for place in np.flatnonzero(np.isfinite(row))[x.size // 10 :: max(1, x.size // 5)]:
            ax.text(
                x[place], row[place], str(label), color="white", va="bottom", path_effects=HALO, clip_on=True
            )
    return line


def draw_gathers(axes: Sequence[Axes], gathers: xr.DataArray, prefix: str = "") -> list[Any]:
    """Draw gathers on (location, angle, z), one to a panel and on one grey scale."""
    limit = clip_level(gathers.values, 99.5)
    return [
        plot_section(gather, ax=ax, vmax=limit, title=f"{prefix}x = {float(gather['location']):.2f} km")
        for ax, gather in zip(axes, gathers, strict=True)
    ]


def ray_lines(rays: Rays, which: Any = ...) -> tuple[np.ndarray, np.ndarray]:
    """The paths of some rays as one broken line."""
    return joined(rays.path_x[which], rays.path_z[which])

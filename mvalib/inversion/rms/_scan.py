"""The constant-velocity migrations, set up from a first fit to the stacking velocities."""

import logging

import numpy as np

from ..._axes import field
from ..._checks import VELOCITY_RANGE
from ...imaging._sampling import even_slowness
from ...io._storage._checkpoints import Checkpoints
from ...spectra._migrated import Images
from ..layered._fit import Fit
from ..layered._overview import Overview
from ._options import Options

_log = logging.getLogger("mvalib")


def scan_range(line: Overview, first: Fit, options: Options) -> tuple[float, float]:
    """Velocities round those at which the line stacks, with room below for what dip has added to them."""
    velocity = first.found.velocity if first.usable else first.earth.rms_section()
    slowest, shallow, fastest = np.percentile(velocity, [1, 25, 99])
    # Faint shallow reflections may show only once they are migrated. They are slower than any seen so far.
    unseen = first.found.time.min() / first.found.time.max() if first.usable else 1
    margin, undipped = 0.92 - 0.35 * unseen, 0.72 * shallow if line.is_line else np.inf
    low = options.vmin or max(min(margin * slowest, undipped), VELOCITY_RANGE[0])
    high = options.vmax or min(1.2 * fastest, VELOCITY_RANGE[1])
    if not options.vmax:
        high = min(max(high, 1.2 * low), VELOCITY_RANGE[1])
    elif not options.vmin:
        low = max(min(low, high / 1.2), VELOCITY_RANGE[0])
    if guide := first.expected.given:  # an image cannot be read beyond the scan
        slowest, fastest = guide.span(line.gathers.time[-1])
        low, high = np.clip([min(low, 0.97 * slowest), max(high, 1.03 * fastest)], *VELOCITY_RANGE)
    return float(low), float(high)


def scan_images(
    line: Overview,
    first: Fit,
    limits: tuple[float, float],
    options: Options,
    memory: float | None,
    reserved: float,
    checkpoints: Checkpoints | None,
) -> Images:
    """The scan between two velocities, made when it is read. ``memory`` and ``reserved`` are in bytes."""
    gathers, stations, (vmin, vmax) = line.gathers, line.stations, limits
    # Under a large step the rms velocity would admit offsets far beyond any hyperbola; the mean does not.
    mute = np.clip(np.median(first.earth.on_stations(first.earth.velocity), axis=0), vmin, vmax)
    if options.nv is None:
        slowness = even_slowness(gathers, line.read, vmin, vmax, stretch=line.spectra.stretch)
    else:
        slowness = np.linspace(1 / vmax, 1 / vmin, options.nv)
    work = "Migrating" if line.is_line else "Stacking"
    _log.info("%s at %d velocities from %.3g to %.3g km/s", work, slowness.size, vmin, vmax)
    sections = 8.0 * gathers.midpoint.size * gathers.time.size
    panels = 12.0 * stations.midpoint.size * stations.time.size * slowness.size
    return Images(
        gathers,
        line.read,
        slowness,
        field(mute, "velocity", {"time": stations.time}),
        period=stations.period,
        stretch=line.spectra.stretch,
        aperture=options.aperture,
        memory=memory,
        reserved=reserved + line.nbytes + sections + panels,
        checkpoints=checkpoints,
        coarse=True,
    )

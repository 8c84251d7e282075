"""The synthetic line that the imaging benchmarks share."""

from pathlib import Path

import numpy as np
import xarray as xr

from mvalib import modeling

from ._common import write_su

DX, DT = 0.0125, 0.004
FOWLER = "sutifowler dx=12.5 vmin=1500 vmax=3860 nv=60 nvstack=60 dtout=0.004 nonhyp=0 choose=1"


def noisy_line(midpoints: int, fold: int, samples: int, *, irregular: bool = False) -> xr.DataArray:
    """Folded beds and diffractors in v = 1.8 + 0.4 z, at 25 Hz, with offsets in steps of 50 m, and noise.

    An ``irregular`` line has a different offset on every trace.
    """
    source, receiver = modeling.midpoint_survey(DX * np.arange(midpoints), 0.05 * np.arange(1, fold + 1))
    if irregular:
        jitter = np.random.default_rng(1).uniform(-0.012, 0.012, source.size)
        source, receiver = source - jitter, receiver + jitter
    x = np.arange(-3, DX * midpoints + 3, 0.2)
    depths = np.linspace(0.1, 0.9, 6) * samples * DT * 1.2
    beds = [(x, depth + 0.04 * depth * np.sin(1.3 * x + depth)) for depth in depths]
    diffractors = [
        (DX * midpoints * share, depth + 0.2) for share, depth in zip((0.5, 0.35), depths[1:3], strict=True)
    ]
    line = modeling.ray_synthetic(
        source, receiver, velocity=1.8, gradient=0.4, beds=beds, diffractors=diffractors, nt=samples, dt=DT
    )
    return modeling.add_noise(line, 0.02)


def write_line(path: Path, line: xr.DataArray, copies: int = 1) -> Path:
    """Write a line as Seismic Unix CMP gathers, ``copies`` times end to end."""
    offset, midpoint = line["offset"].values, line["midpoint"].values
    for copy in range(copies):
        y = midpoint + copy * (np.ptp(midpoint) + DX)
        words = {
            "cdp": 1 + y / DX,
            "offset": 1000 * offset,
            "sx": 1e4 * (y - offset / 2),
            "gx": 1e4 * (y + offset / 2),
        }
        write_su(path, line.values, DT, append=copy > 0, scalco=-10, **words)
    return path

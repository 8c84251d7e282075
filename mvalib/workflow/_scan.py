"""A migration scan from file to file, in blocks, which resumes where an earlier run stopped."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._errors import InputError
from ..imaging._arguments import MOST_PANELS
from ..imaging._blocks import plan_blocks, scan_blocks
from ..imaging._gathers import sort_gathers
from ..imaging._migration import MAX_DIP
from ..imaging._sampling import even_slowness, slowness_range
from ..imaging._scan import plan_scan
from ..io._condition import Conditioning, apply, design, design_traces
from ..io._read import LineFile, checksum, open_line
from ..io._traces import PathLike, checked_path, naming
from ._cube_file import cube_file

# What the process holds beside a block: the interpreter with its libraries, and each trace's geometry.
_PROCESS_BYTES = 3.5e8
_TRACE_BYTES = 120

_log = logging.getLogger("mvalib")


@dataclass(frozen=True)
class _Conditioned:
    """Reads conditioned traces, here or on a worker."""

    file: LineFile
    conditioning: Conditioning

    def __call__(self, indices: np.ndarray) -> xr.DataArray:
        return apply(self.file.read(indices), self.conditioning)


def scan_to_file(
    path: PathLike,
    output: PathLike,
    *,
    vmin: float,
    vmax: float,
    nv: int | None = None,
    memory: float | None = None,
    stretch: float | None = 1.5,
    max_dip: float = MAX_DIP,
    aperture: float | None = None,
    read_options: dict[str, Any] | None = None,
    conditioning: dict[str, Any] | None = None,
) -> Path:
    """Write ``image(slowness, midpoint, time)``, the constant-velocity migrations of a file, to netCDF.

    There are ``nv`` slownesses, evenly spaced from 1/``vmax`` to 1/``vmin``; by default as many as the data
    need. ``memory`` bounds the whole process, in GB. ``read_options`` go to `mvalib.io.read`,
    ``conditioning`` to `mvalib.io.condition`, and the rest to `mvalib.imaging.migration_scan`.

    The cube grows in ``OUTPUT.partial`` and takes its name when it is whole. After an interrupt, a kill or a
    full disk, the same call goes on from the last finished block.
    """
    path, output, ends = checked_path(path), checked_path(output), slowness_range(vmin, vmax)
    slowness = None if nv is None else np.linspace(ends[0], ends[1], _checks.count(nv, "nv", 2, MOST_PANELS))
    budget = None if memory is None else 1e9 * _checks.number(memory, "memory, in GB,", 1e-3, 1e5)
    file = open_line(path, **(read_options or {}))
    if output.exists() and output.samefile(path):
        raise InputError(f"{output}: this is the input; choose another -o")
    with naming(path):
        read = _Conditioned(file, design(file.read(design_traces(len(file))), **(conditioning or {})))
        columns = {name: ("trace", getattr(file, name)) for name in ("midpoint", "offset", "cdp")}
        time = read(np.arange(1))["time"].values
        gathers = sort_gathers(xr.Dataset(coords={**columns, "time": time}, attrs=file.attrs))
        if slowness is None:
            slowness = even_slowness(gathers, read, vmin, vmax, stretch=stretch)
        plan = plan_scan(gathers, read, slowness, stretch=stretch, max_dip=max_dip, aperture=aperture)
        blocks = plan_blocks(plan, budget, reserved=_PROCESS_BYTES + _TRACE_BYTES * len(file))

    attrs = {
        **file.attrs,
        **read.conditioning.attrs,
        **plan.parameters,
        "vmin": float(vmin),
        "vmax": float(vmax),
        "nv": slowness.size,
        "stretch": stretch,
        "read_options": json.dumps(read_options or {}, sort_keys=True, default=str),
        "input_sha256": checksum(path),
    }
    axes = {"slowness": plan.slowness, "midpoint": gathers.midpoint, "time": gathers.time}
    with cube_file(output, axes, attrs) as cube:
        if cube.finished:
            _log.info("Resuming: %d of %d midpoints are done", cube.finished, gathers.midpoint.size)
        left = [range(max(b.start, cube.finished), b.stop) for b in blocks if b.stop > cube.finished]
        _log.info(
            "Scanning %d velocities from %d stacks, in %d block(s)",
            slowness.size,
            plan.stacks.size,
            len(left),
        )
        for _, part in scan_blocks(plan, read, left):
            cube.append(part.values)
            del part
    return output

"""Running each method of `analyze` on a source, within a bound on memory."""

import hashlib
import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import xarray as xr

from .. import _checks
from .._errors import InputError
from ..inversion.rms._driver import analyze_gathers
from ..inversion.rms._images import require_room
from ..inversion.rms._options import Options
from ..io import read_velocity_model
from ..io._checkpoints import Checkpoints
from ..io._netcdf import versions
from ._source import Source

_RMS = tuple(item.name for item in fields(Options) if item.name != "water_depth")
# The depth methods start from the one-dimensional result, so they take its options too.
OPTIONS = {
    "rms": _RMS,
    "fowler": (*_RMS, "update", "iterations", "smoothing"),
    "planewave": (*_RMS, "update", "iterations", "smoothing", "start", "picks"),
    "snell": ("vmin", "vmax", "ray_parameters", "imaging", "supergather"),
}
_UPDATES = {"fowler": ("relinearized", "linear"), "planewave": ("coupled", "printed")}
_SECTIONS = 7  # arrays the size of the image that are alive while the result is written
_METHOD_BYTES = 2.5e8  # what the other methods take beside four times the line
_USUAL_LINE = 1.0e9  # bytes; without a bound on memory, a larger line is read from its file as it is needed


def checked_options(
    method: str, water_depth: float | None, given: dict[str, Any]
) -> tuple[Options, dict[str, Any]]:
    """The options of the one-dimensional method and the rest, with every file among them already read."""
    _checks.choice(method, "method", tuple(OPTIONS))
    for name in given:
        if name not in OPTIONS[method]:
            users = [other for other, names in OPTIONS.items() if name in names]
            if not users:
                raise InputError(f"analyze has no option {name!r}")
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} belongs to --method {' or '.join(users)}, not {method}")
    shared = Options(water_depth=water_depth, **{name: given[name] for name in _RMS if name in given})
    own = {name: value for name, value in given.items() if method == "snell" or name not in _RMS}
    if "update" in own:
        _checks.choice(own["update"], f"update, with --method {method},", _UPDATES[method])
    if isinstance(own.get("start"), str | Path):
        own["start"] = read_velocity_model(own["start"])
    if isinstance(own.get("picks"), str | Path):
        from ..inversion.tomography import read_picks

        own["picks"] = read_picks(own["picks"])
    return shared, own


def run_method(
    source: Source,
    method: str,
    shared: Options,
    own: dict[str, Any],
    memory: float | None,
    folder: Path | None,
) -> xr.Dataset:
    """The method's result. ``memory`` is in bytes, and checkpoints go in ``folder``."""
    gathers = source.gathers
    if method in _UPDATES and gathers.midpoint.size == 1:
        raise InputError(f"--method {method} needs a line, but this is one gather; use --method rms or snell")
    sections = 4.0 * _SECTIONS * gathers.midpoint.size * gathers.time.size
    require_room(
        source.reserved + sections, memory, "the result", "raise --memory, or analyse part of the line"
    )
    if method != "rms":
        what = f"--method {method}, which holds the whole line,"
        need = source.reserved + sections + _METHOD_BYTES + 4 * source.nbytes
        require_room(need, memory, what, "use --method rms")
    hold = method != "rms" or source.nbytes <= ((memory - source.reserved) / 4 if memory else _USUAL_LINE)
    line = source.load() if hold else None

    def one_dimensional() -> xr.Dataset:
        key = json.dumps([source.attrs, asdict(shared), versions()], sort_keys=True, default=str)
        return analyze_gathers(
            gathers,
            source.read if line is None else line.values,
            source.read.conditioning.dominant_frequency,
            shared,
            memory=memory,
            reserved=source.reserved + hold * source.nbytes,
            checkpoints=Checkpoints(folder, hashlib.sha256(key.encode()).hexdigest()) if folder else None,
        )

    if line is None or method == "rms":
        return one_dimensional()
    if method == "snell":
        from ..inversion.foci import analyze_snell

        return analyze_snell(line, water_depth=shared.water_depth, **own)
    start = own.pop("start") if "start" in own else one_dimensional()
    if method == "fowler":
        from ..inversion.lateral import analyze_fowler

        spare = memory and (memory - source.reserved - sections - source.nbytes) / 1e9
        result = analyze_fowler(line, start, water_depth=shared.water_depth, memory=spare, **own)
    else:
        from ..inversion.tomography import analyze_planewave

        result = analyze_planewave(line, start, water_depth=shared.water_depth, checkpoint=folder, **own)
    if not isinstance(start, xr.Dataset):
        return result
    warnings = list(dict.fromkeys([*start.attrs["warnings"], *result.attrs["warnings"]]))
    inherited = {f"rms_{name}": value for name, value in start.attrs.items() if name in _RMS}
    return result.assign_attrs(inherited, warnings=warnings)

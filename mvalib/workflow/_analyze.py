"""The main job: a prestack file goes in, and velocities, an image and a report come out."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from .._blas import single_threaded_blas
from .._execution import beside
from .._memory import memory_bound
from ..inversion.layered._given import GivenVelocities
from ..io import write_netcdf
from ..io._exports._result import EXPORTS
from ..io._formats._files import checksum, joint_checksum
from ..io._lines._placement import own_cdp_numbers, placed
from ..io._paths import PathLike, checked_path, naming
from ..io._storage._cf import following_cf
from ..io._storage._checkpoints import remove_checkpoints
from ..io._storage._netcdf import versions
from ..io._storage._outputs import output_folder, refuse_to_replace
from ..io._tables._first_break_file import first_breaks_text
from ..io._velocities._velocity_file import read_velocities
from ..processing._records import with_records
from ..processing._residual_statics import statics_table
from ._command import command
from ._evidence import gather_evidence, picked_shots
from ._exports import GATHERS, Exports
from ._methods import run_method
from ._options import (
    EXPORT_OPTIONS,
    checked_options,
    checked_use,
    given_wells,
    starting_model,
    unused_options,
    well_files,
)
from ._source import Source, keywords

_log = logging.getLogger("mvalib")

_FILES = (
    "result.nc",
    "report.html",
    "statics.csv",
    "first_breaks.csv",
    "first_breaks.sgt",
    GATHERS,
    *EXPORTS,
)


def _write_data(result: xr.Dataset, source: Source, exports: Exports, folder: Path) -> None:
    write_netcdf(result, folder / "result.nc")
    exports.write(result, source, folder)
    if (picks := source.traces.first_breaks) is not None:
        for suffix in (".csv", ".sgt"):
            (folder / f"first_breaks{suffix}").write_text(first_breaks_text(picks, suffix), encoding="utf-8")
    if result.attrs["method"] == "refraction":
        return
    if table := statics_table(source.traces):
        (folder / "statics.csv").write_text(table, encoding="utf-8")
    if result.sizes["midpoint"] > 1 and own_cdp_numbers(source.file) is None:
        _log.info("Note: The input has no CDP numbers along its line, so the exports number its bins from 1.")


def _write(result: xr.Dataset, source: Source, exports: Exports, folder: Path, again: str | None) -> None:
    from ..viz.report._page import write_refraction_report, write_report

    _log.info("Writing the results")
    with beside(
        partial(_write_data, result, source, exports, folder), not source.traces.room.memory
    ) as written:
        if result.attrs["method"] == "refraction":
            write_refraction_report(result, picked_shots(source), again, folder / "report.html")
        else:
            write_report(result, gather_evidence(result, source, again), folder / "report.html")
        written()


def _warn(warnings: list[str], more: Iterable[str]) -> None:
    """Say what has not been said, and keep it for the result."""
    for warning in more:
        if warning not in warnings:
            _log.warning("Warning: %s", warning)
            warnings.append(warning)


@single_threaded_blas()
def analyze(
    path: PathLike | Sequence[PathLike] | xr.DataArray,
    output: PathLike | None = None,
    *,
    method: str = "rms",
    water_depth: float | None = None,
    memory: float | None = None,
    read_options: Mapping[str, Any] | None = None,
    conditioning: Mapping[str, Any] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Find velocities and an image from prestack data, as ``mvalib analyze`` does.

    Parameters
    ----------
    path
        A 2-D prestack line, or one gather: a file, a folder or a list of files, as for `mvalib.io.read`; or
        a line from `mvalib.make_line`.
    output
        A folder for ``result.nc``, ``report.html``, SEG-Y sections and ``velocities.par``. They appear
        together or not at all. A file in their way that mvalib did not write, or that has been changed, is
        moved to ``set-aside-N`` there. After an interrupt, the same call goes on from its checkpoints.
    method
        ``"rms"``, ``"fowler"``, ``"planewave"``, ``"depth"``, ``"waveform"``, ``"snell"`` or
        ``"refraction"``.
    water_depth
        In km. Above it the velocity is that of water.
    memory
        A bound on the whole process, in GB. The default keeps within the machine's or the container's.
    read_options, conditioning
        Keywords for `mvalib.io.read` and `mvalib.io.condition`. The second may also have ``first_breaks``
        and ``refraction_statics``; see docs/near_surface.md.
    options
        Keywords of the method's driver: `analyze_rms`, `analyze_fowler`, `analyze_planewave`,
        `analyze_depth` or `analyze_snell`. The methods in depth also take those of `analyze_rms`, for their
        start. With ``"planewave"`` and ``"depth"``, ``start`` may instead be a depth model or the name of its
        file, which is tied to the line by map position or CDP number.

        Every method also takes ``velocities``, your own rms velocities: a table, a file of picks, a section,
        a result, or a DataArray in km/s. ``velocities_as`` says whether to image with them unchanged
        (``"fixed"``, the default of ``"rms"``), to ``"start"`` from them (the others'), or to honour them as
        ``"picks"`` and find the rest. See docs/editing.md.

        ``"depth"`` and ``"waveform"`` take ``well``, a file or a list of them, with ``well_x``,
        ``well_height`` and ``well_time`` as for `mvalib.io.read_wells`. ``datum`` (km),
        ``replacement_velocity`` (km/s) and ``gathers`` change the exports; see docs/processing.md.

    Returns
    -------
    The contents of ``result.nc``. The coordinates ``cdp``, ``cdp_x`` and ``cdp_y`` give each midpoint's CDP
    number and map position, as the input has them.
    """
    budget, given = memory_bound(memory), keywords(options, "options")
    shared, own = checked_options(method, water_depth, given)
    use, guide = checked_use(method, given), None
    exports = Exports(**{name: given[name] for name in EXPORT_OPTIONS if name in given})
    folder = None if output is None else checked_path(output)
    _log.info("Reading %s", path if isinstance(path, str | os.PathLike) else "the line")
    water = {"water_depth": water_depth, "water_velocity": shared.water_velocity}
    source = Source(path, read_options, {**water, **keywords(conditioning, "conditioning")}, budget, method)
    warnings = list(source.warnings)  # which opening it has said already
    notes = source.say_notes()
    _warn(warnings, exports.check(source))
    if "well" in given:
        own["wells"] = given_wells(given, source.file, source.traces.survey.at_sea)
        for note in dict.fromkeys(note for well in own["wells"] for note in well.attrs.get("notes", ())):
            _log.info("Note: %s", note)
            notes = [*notes, note]
    _warn(warnings, unused_options(method, given, source.gathers.midpoint.size == 1))
    if "start" in own:
        own["start"], doubts = starting_model(own["start"], source.file)
        _warn(warnings, doubts)
    if use:
        doubts = []
        guide = GivenVelocities.of(read_velocities(given["velocities"], source.file, doubts), use)
        _warn(warnings, doubts)
    files = {name: os.fspath(given[name]) for name in given if isinstance(given[name], str | os.PathLike)}
    files |= {
        f"well_{n}": os.fspath(well)
        for n, well in enumerate(well_files(given), 1)
        if isinstance(well, str | os.PathLike)
    }
    digests = [
        checksum(files[name])
        for name in (
            "velocities",
            "start",
            "picks",
            *(f"well_{n + 1}" for n in range(len(well_files(given)))),
        )
        if os.path.isfile(files.get(name, ""))
    ]

    def run(checkpoints: Path | None) -> xr.Dataset:
        with naming(source.file.name):
            result = run_method(source, method, shared, own, budget, checkpoints, guide)
        # A method may have pooled a sparse line into one gather.
        _warn(
            warnings,
            [*unused_options(method, given, result.sizes.get("midpoint") == 1), *result.attrs["warnings"]],
        )
        settings = {"method": method, "water_depth": water_depth, "memory": memory}
        if use:
            settings |= {"velocities": files.get("velocities", "in memory"), "velocities_as": use}
        attrs = {**files, **source.attrs, "notes": notes, **result.attrs, "warnings": warnings}
        attrs["input_sha256"] = joint_checksum([attrs["input_sha256"], *digests])
        result.attrs = {**attrs, **settings, **versions()}
        result = with_records(result, source.traces.records)
        title = f"Velocity analysis of {source.attrs['file']}"
        return following_cf(placed(result, source.file), title, f"analyze --method {method}")

    if folder is None:
        return run(None)
    refuse_to_replace([folder / name for name in _FILES], source.file.paths)
    checkpoints = folder / "checkpoints"
    with output_folder(folder, "analyze") as outputs:
        if not checkpoints.is_dir():
            outputs.set_aside([checkpoints.name])
        result = run(checkpoints)
        flags = {"method": method, "water_depth": water_depth, **given, "memory": memory}
        flags |= keywords(read_options, "read_options")
        again = command(path, folder, flags, keywords(conditioning, "conditioning"))
        _write(result, source, exports, outputs.stage, again)
        outputs.publish(obsolete=_FILES, inputs=[*map(checked_path, files.values()), *source.paths])
        remove_checkpoints(checkpoints)
    return result

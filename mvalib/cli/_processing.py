"""The commands that read a seismic file. They import the library only when they run."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from . import _flags as f
from ._flags import flag


def _summary(facts: dict[str, Any]) -> list[str]:
    def span(name: str, unit: str) -> str:
        low, high = facts[f"{name}_min"], facts[f"{name}_max"]
        return "unknown" if low is None else f"{low:g} to {high:g}{unit}"

    rows = {
        "file": facts["file"],
        "format": f"{facts['format']}, {facts['sample_format']}, {facts['byte_order']}-endian",
        "traces": f"{facts['traces']}, of which {facts['live_traces']} are live",
        "samples": f"{facts['samples']} every {facts['dt']:g} s, from {facts['t0']:g} s",
        "offsets": span("offset", " km"),
    }
    if facts["kind"]:
        rows["geometry"] = f"{facts['kind']}, from {facts['geometry']} in {facts['length_units']}"
        if facts["midpoint_spacing"]:
            rows["midpoints"] = (
                f"{facts['midpoints']} every {facts['midpoint_spacing']:g} km, {span('midpoint', ' km')}"
            )
        rows["fold"] = span("fold", "")
    lines = [f"{name:<10} {value}" for name, value in rows.items()]
    lines += [f"{'note':<10} {note}" for note in facts["notes"]]
    return [*lines, f"Cannot be analysed: {facts['problem']}"] if facts["problem"] else lines


def info(
    file: f.File,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    units: f.Units = None,
    dt: f.Dt = None,
    t0: f.T0 = None,
    sample_format: f.SampleFormat = None,
    byte_order: f.ByteOrder = None,
    header_bytes: f.HeaderBytes = None,
    geometry: f.Geometry = None,
    cmp_spacing: f.CmpSpacing = None,
    shot_spacing: f.ShotSpacing = None,
    drop_outliers: f.DropOutliers = False,
    partial: f.Partial = False,
) -> None:
    """Say what a file holds, and what was assumed in reading it."""
    options = f.reading(locals())
    from ..io import describe

    facts = describe(file, **options)
    text = json.dumps(facts, indent=2) if as_json else "\n".join(_summary(facts))
    typer.echo(text.encode(errors="replace").decode())


def analyze(
    file: f.File,
    output: Annotated[Path, flag("DIR", "Folder for the results.", "--output", "-o")],
    method: Annotated[str, flag("rms|fowler|planewave|snell", "[default: rms]")] = "rms",
    water_depth: f.WaterDepth = None,
    vmin: Annotated[float | None, flag("KM/S", "Lowest velocity scanned. [default: from the data]")] = None,
    vmax: Annotated[float | None, flag("KM/S", "Highest velocity scanned. [default: from the data]")] = None,
    nv: f.Nv = None,
    start_velocity: Annotated[float | None, flag("KM/S", "Start from this constant velocity.")] = None,
    bounds: Annotated[str | None, flag("LOW,HIGH", "Bounds on interval velocity, in km/s.")] = None,
    smoothness: Annotated[float | None, flag("FACTOR", "Weight of the 1-D penalties. [default: 1]")] = None,
    measure: Annotated[str | None, flag("envelope|energy", "What is maximised. [default: envelope]")] = None,
    stretch: f.Stretch = None,
    aperture: f.Aperture = None,
    update: Annotated[
        str | None,
        flag("NAME", "fowler: relinearized or linear. planewave: coupled or printed. [default: the first]"),
    ] = None,
    iterations: Annotated[int | None, flag("N", "fowler, planewave: the most iterations.")] = None,
    smoothing: Annotated[
        float | None, flag("FACTOR", "fowler, planewave: above 1 is smoother. [default: 1]")
    ] = None,
    start: Annotated[Path | None, flag("FILE", "planewave: a depth model in netCDF or SEG-Y.")] = None,
    picks: Annotated[Path | None, flag("CSV", "planewave: reflectors, as columns reflector, x, z.")] = None,
    ray_parameters: Annotated[
        str | None, flag("P,P,...", "snell: reference ray parameters, in s/km.")
    ] = None,
    imaging: Annotated[str | None, flag("NAME", "snell: phase_shift, stolt or fifteen_degree.")] = None,
    supergather: Annotated[int | None, flag("N", "snell: midpoint bins joined into one gather.")] = None,
    band: f.Band = None,
    gain: f.Gain = None,
    mute: f.Mute = None,
    units: f.Units = None,
    dt: f.Dt = None,
    t0: f.T0 = None,
    sample_format: f.SampleFormat = None,
    byte_order: f.ByteOrder = None,
    header_bytes: f.HeaderBytes = None,
    geometry: f.Geometry = None,
    cmp_spacing: f.CmpSpacing = None,
    shot_spacing: f.ShotSpacing = None,
    drop_outliers: f.DropOutliers = False,
    partial: f.Partial = False,
    memory: f.Memory = None,
    threads: f.Threads = None,
    scheduler: f.Scheduler = None,
) -> None:
    """Find velocities and a migrated image, with no picking."""
    given = dict(locals())
    from ..workflow._analyze import analyze as run

    with f.running(threads, scheduler):
        run(
            file,
            output,
            method=method,
            water_depth=water_depth,
            memory=f.gigabytes(memory),
            read_options=f.reading(given),
            conditioning=f.conditioning(given),
            bounds=f.numbers(bounds, "--bounds"),
            ray_parameters=f.numbers(ray_parameters, "--ray-parameters"),
            **f.pick(given, "vmin vmax nv start_velocity smoothness measure stretch aperture"),
            **f.pick(given, "update iterations smoothing start picks imaging supergather"),
        )
    typer.echo(f"Open {typer.format_filename(output / 'report.html')}")


def scan(
    file: f.File,
    output: Annotated[Path, flag("CUBE.nc", "The netCDF file to write.", "--output", "-o")],
    vmin: Annotated[float, flag("KM/S", "Lowest migration velocity.")],
    vmax: Annotated[float, flag("KM/S", "Highest migration velocity.")],
    nv: f.Nv = None,
    stretch: f.Stretch = None,
    max_dip: Annotated[float | None, flag("DEGREES", "Steepest dip that is kept. [default: 80]")] = None,
    aperture: f.Aperture = None,
    band: f.Band = None,
    gain: f.Gain = None,
    mute: f.Mute = None,
    units: f.Units = None,
    dt: f.Dt = None,
    t0: f.T0 = None,
    sample_format: f.SampleFormat = None,
    byte_order: f.ByteOrder = None,
    header_bytes: f.HeaderBytes = None,
    geometry: f.Geometry = None,
    cmp_spacing: f.CmpSpacing = None,
    shot_spacing: f.ShotSpacing = None,
    drop_outliers: f.DropOutliers = False,
    partial: f.Partial = False,
    memory: f.Memory = None,
    threads: f.Threads = None,
    scheduler: f.Scheduler = None,
) -> None:
    """Write the prestack time migrations of a line at constant velocities."""
    given = dict(locals())
    from ..workflow._scan import scan as scan_file

    with f.running(threads, scheduler):
        scan_file(
            file,
            output,
            memory=f.gigabytes(memory),
            read_options=f.reading(given),
            conditioning=f.conditioning(given),
            **f.pick(given, "vmin vmax nv stretch max_dip aperture"),
        )
    typer.echo(f"Wrote {typer.format_filename(output)}")

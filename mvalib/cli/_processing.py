"""The commands that read seismic data. They import the library only when they run."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from . import _flags as f
from ._groups import with_flags

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE", help="SEG-Y, SU, SEG-2 or RSF files, or a folder: one line.", readable=False
    ),
]
_INPUT = (f.READING, f.GEOMETRY)


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _one_or_all(files: list[Path]) -> Any:
    return files[0] if len(files) == 1 else files


def _survey(survey: dict[str, Any]) -> list[str]:
    from ..survey._record import table

    rows = table(survey)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return lines + [f"{'warning':<10} {fact['doubt']}" for fact in survey.values() if fact["doubt"]]


def _summary(facts: dict[str, Any]) -> list[str]:
    def span(name: str, unit: str) -> str:
        low, high = facts[f"{name}_min"], facts[f"{name}_max"]
        return "unknown" if low is None else f"{low:g} to {high:g}{unit}"

    rows = {
        "file": facts["file"] + (f" ({facts['files']} files)" if facts["files"] > 1 else ""),
        "format": f"{facts['format']}, {facts['sample_format']}, {facts['byte_order']}-endian",
        "traces": f"{facts['traces']}, of which {facts['live_traces']} are live",
        "samples": f"{facts['samples']} every {facts['dt']:g} s, from {facts['t0']:g} s",
        "offsets": span("offset", " km"),
    }
    if facts["kind"]:
        rows["geometry"] = f"{facts['kind']}, from {facts['geometry']}"
        rows["lengths"] = f"in {facts['length_units']}"
        if facts["midpoint_spacing"]:
            rows["midpoints"] = (
                f"{facts['midpoints']} every {facts['midpoint_spacing']:g} km, {span('midpoint', ' km')}"
            )
        rows["fold"] = span("fold", "")
    lines = [f"{name:<10} {value}" for name, value in rows.items()]
    lines += [f"{'warning' if note in facts['warnings'] else 'note':<10} {note}" for note in facts["notes"]]
    lines += ["", *_survey(facts["survey"])] if facts["survey"] else []
    return [*lines, f"Cannot be analysed: {facts['problem']}"] if facts["problem"] else lines


@with_flags(*_INPUT)
def info(
    file: Files, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False, **given: Any
) -> None:
    """Say what the files hold, what was assumed in reading them, and the facts of the line."""
    from ..workflow._info import describe_line

    facts = describe_line(_one_or_all(file), **f.keywords(given, *_INPUT))
    text = json.dumps(facts, indent=2) if as_json else "\n".join(_summary(facts))
    typer.echo(text.encode(errors="replace").decode())


_ANALYSIS = (f.WATER, f.VELOCITIES, f.MIGRATION, f.DEPTH_METHODS, f.WELLS, f.SNELL, f.EXPORTS)


@with_flags(*_ANALYSIS, f.CONDITIONING, *_INPUT, f.MEMORY, f.WORKERS)
def analyze(
    file: Files,
    output: Annotated[Path, _option("DIR", "Folder for the results.", "--output", "-o")],
    method: Annotated[
        str, _option("NAME", "rms, depth, waveform, refraction, fowler, planewave or snell. [default: rms]")
    ] = "rms",
    **given: Any,
) -> None:
    """Find velocities and a migrated image, with no picking."""
    from ..workflow._analyze import analyze as run
    from ..workflow._compile_ahead import compiling_ahead

    with f.running(**f.WORKERS.given(given)), compiling_ahead(given.get("memory") is None):
        run(
            _one_or_all(file),
            output,
            method=method,
            read_options=f.keywords(given, *_INPUT),
            conditioning=f.CONDITIONING.given(given),
            **f.keywords(given, *_ANALYSIS, f.MEMORY),
        )
    typer.echo(f"Open {typer.format_filename(output / 'report.html')}")


@with_flags(f.CONDITIONING, f.WATER, *_INPUT, f.MEMORY, f.WORKERS)
def process(
    file: Files,
    output: Annotated[Path, _option("OUT.sgy", "The SEG-Y or SU file to write.", "--output", "-o")],
    **given: Any,
) -> None:
    """Write the line as it is prepared for velocity analysis."""
    from ..workflow._process import process as run

    with f.running(**f.WORKERS.given(given)):
        run(
            _one_or_all(file),
            output,
            read_options=f.keywords(given, *_INPUT),
            conditioning=f.keywords(given, f.CONDITIONING, f.WATER),
            **f.MEMORY.given(given),
        )
    typer.echo(f"Wrote {typer.format_filename(output)}")


@with_flags(f.MIGRATION, f.DIPS, f.CONDITIONING, *_INPUT, f.MEMORY, f.WORKERS)
def scan(
    file: Files,
    output: Annotated[Path, _option("CUBE.nc", "The netCDF file to write.", "--output", "-o")],
    vmin: Annotated[float, _option("KM/S", "Lowest migration velocity.")],
    vmax: Annotated[float, _option("KM/S", "Highest migration velocity.")],
    **given: Any,
) -> None:
    """Write the prestack time migrations of a line at constant velocities."""
    from ..workflow._scan import scan as scan_file

    with f.running(**f.WORKERS.given(given)):
        scan_file(
            _one_or_all(file),
            output,
            vmin=vmin,
            vmax=vmax,
            read_options=f.keywords(given, *_INPUT),
            conditioning=f.CONDITIONING.given(given),
            **f.keywords(given, f.MIGRATION, f.DIPS, f.MEMORY),
        )
    typer.echo(f"Wrote {typer.format_filename(output)}")

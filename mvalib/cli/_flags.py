"""The flags that several subcommands share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError
from .._execution import execution


def flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


File = Annotated[Path, typer.Argument(metavar="FILE", help="A SEG-Y or SU file.", readable=False)]

Units = Annotated[str | None, flag("m|ft", "Unit of length in the headers.")]
Dt = Annotated[float | None, flag("S", "Sample interval.")]
T0 = Annotated[float | None, flag("S", "Time of the first sample.")]
SampleFormat = Annotated[str | None, flag("NAME", "ibm, ieee, int32, int16 and so on.")]
ByteOrder = Annotated[str | None, flag("big|little", "Byte order of the file.")]
HeaderBytes = Annotated[
    list[str] | None, flag("NAME=BYTE", "Where a header word is, as in offset=21,cdp=25:i2.")
]
Geometry = Annotated[str | None, flag("coordinates|offsets", "Which header words give the positions.")]
CmpSpacing = Annotated[float | None, flag("KM", "Width of a midpoint bin, or distance between CDP numbers.")]
ShotSpacing = Annotated[float | None, flag("KM", "Distance between shots, for a file without coordinates.")]
DropOutliers = Annotated[bool, typer.Option("--drop-outliers", help="Leave out traces with a wild position.")]
Partial = Annotated[
    bool, typer.Option("--partial", help="Read the whole traces of a file that is cut short.")
]
_READING = (
    "units dt t0 sample_format byte_order header_bytes geometry cmp_spacing shot_spacing "
    "drop_outliers partial"
)

Band = Annotated[str | None, flag("LOW,HIGH|none", "Band-pass in Hz. [default: from the data]")]
Gain = Annotated[str | None, flag("auto|agc|none", "Gain. [default: auto]")]
Mute = Annotated[str | None, flag("auto|KM/S|none", "Mute of the first arrivals. [default: auto]")]
WaterDepth = Annotated[float | None, flag("KM", "Depth of the sea floor.")]
Stretch = Annotated[float | None, flag("RATIO", "Moveout stretch at which traces are muted. [default: 1.5]")]
Aperture = Annotated[float | None, flag("KM", "The furthest that migration moves energy.")]
Nv = Annotated[int | None, flag("N", "Number of migration velocities. [default: from the data]")]

Memory = Annotated[str | None, flag("GB", "Bound on the process's memory, as in 2, 1.5GB or 800MB.")]
Threads = Annotated[int | None, flag("N", "Threads to use. [default: every core]")]
Scheduler = Annotated[str | None, flag("ADDRESS", "Run on the dask cluster with this scheduler.")]


def numbers(text: str | None, name: str) -> list[float] | None:
    """Numbers with commas between them."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{name} takes numbers with commas between them, not {text!r}") from None


def gigabytes(text: str | None) -> float | None:
    if text is None:
        return None
    size = text.strip().upper().removesuffix("B").removesuffix("I")
    try:
        return float(size.rstrip("GM")) * (1e-3 if size.endswith("M") else 1)
    except ValueError:
        raise InputError(f"--memory takes a size such as 2, 1.5GB or 800MB, not {text!r}") from None


def pick(given: Mapping[str, Any], names: str) -> dict[str, Any]:
    """Those of the named flags that were given."""
    return {
        name: given[name]
        for name in names.split()
        if given[name] not in (None, []) and given[name] is not False
    }


def reading(given: Mapping[str, Any]) -> dict[str, Any]:
    return pick(given, _READING)


def conditioning(given: Mapping[str, Any]) -> dict[str, Any]:
    options = pick(given, "band gain mute")
    if options.get("band", "auto") not in ("auto", "none"):
        options["band"] = numbers(options["band"], "--band")
    if options.get("mute", "auto") not in ("auto", "none"):
        try:
            options["mute"] = float(options["mute"])
        except ValueError:
            raise InputError(
                f"--mute takes auto, none or a velocity in km/s, not {options['mute']!r}"
            ) from None
    return options


@contextmanager
def running(threads: int | None, scheduler: str | None) -> Iterator[None]:
    from .._cluster import connect

    with connect(scheduler) as client, execution(threads=threads, client=client):
        yield

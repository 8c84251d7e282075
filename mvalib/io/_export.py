"""SEG-Y files and `sunmo` velocity functions for other programs. These alone are in metres and m/s."""

import struct
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._errors import InputError
from .._line import checked_line
from .._version import __version__
from ._atomic import atomic_path
from ._binning import midpoint_bins
from ._encoding import IEEE
from ._layout import FILE_HEADER, TEXT, TRACE_HEADER
from ._netcdf import FORMAT_VERSION
from ._options import WORDS
from ._traces import PathLike

_LARGEST = 32767  # of a two-byte word, which many programs read as signed
_WRITTEN = {**WORDS, "in_line": (1, "i4"), "in_file": (5, "i4"), "samples": (115, "u2")}
TIME_SECTION = "VERTICAL AXIS: TWO-WAY TIME. SAMPLE INTERVAL IN MICROSECONDS, DELAY IN MS"
DEPTH_SECTION = "VERTICAL AXIS: DEPTH. SAMPLE INTERVAL IN MILLIMETRES, DELAY IN METRES"


def cdp_numbers(line: Any, midpoint: ArrayLike) -> np.ndarray:
    """The CDP number at each ``midpoint`` (km) of a line, or of a `LineFile`.

    They are the line's own header words if those count its bins. Otherwise bins are numbered from 1.
    """
    if isinstance(line, xr.DataArray):
        centres, index = midpoint_bins(line)
        words = line["cdp"].values if "cdp" in line.coords else np.zeros(index.size)
    else:
        centres, index, words = line.centres, line.index, line.cdp
    fold = np.bincount(index)
    filled = fold > 0
    own = np.bincount(index, words)[filled] / fold[filled]
    steps = np.diff(own)
    if steps.size:
        ordered = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9
        usable = ordered and np.std(words - own[np.cumsum(filled)[index] - 1]) <= np.abs(steps).mean()
    else:
        usable = words.any()
    known = (centres[filled], own) if usable else (centres, np.arange(1.0, centres.size + 1))
    return np.rint(np.interp(np.asarray(midpoint, float), *known)).astype(np.int64)


def _numbers(cdp: Any, midpoint: np.ndarray) -> np.ndarray:
    if cdp is None:
        return np.arange(1, midpoint.size + 1)
    if hasattr(cdp, "midpoint") and hasattr(cdp, "offset"):
        return cdp_numbers(cdp, midpoint)
    numbers = _checks.finite(cdp, "cdp", ndim=1)
    if numbers.size != midpoint.size or (numbers % 1).any() or np.abs(numbers).max() >= 2**31:
        raise InputError(f"cdp must be the input line, or {midpoint.size} whole numbers, one for each trace")
    return numbers.astype(np.int64)


def _whole_interval(values: np.ndarray, step: float) -> tuple[np.ndarray, int]:
    """Samples at an interval that the header can hold, in millionths of a second or of a kilometre."""
    exact = step * 1e6
    interval = round(exact / np.ceil(exact / _LARGEST))
    if interval < 1:
        raise InputError(f"SEG-Y cannot hold a sample interval as small as {step:g}")
    count = int((values.shape[1] - 1) * exact / interval + 1.01)
    if count > 65535:
        raise InputError(f"SEG-Y holds at most 65535 samples in a trace, not {count}; use write_netcdf")
    if abs(interval - exact) * count < 0.01 * exact:
        return values, interval
    from scipy.interpolate import Akima1DInterpolator  # does not overshoot at a step in velocity

    places = np.minimum(np.arange(count) * interval / exact, values.shape[1] - 1)
    return Akima1DInterpolator(np.arange(values.shape[1]), values, axis=1)(places), interval


def _scaled(value: float, largest: int) -> int:
    """The finest of the standard's divisors that lets ``value`` fit a word."""
    for divisor in (100, 10, 1):
        if abs(value) * divisor <= largest:
            return divisor
    raise InputError(f"{value:g} is too large for a SEG-Y header; lengths must be in km and times in s")


def _file_header(lines: list[str], samples: int, interval: int, sorting: int) -> bytes:
    lines = [f"WRITTEN BY MVALIB {__version__}, FORMAT VERSION {FORMAT_VERSION}", *lines]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2d} {line}"[:80].ljust(80) for number, line in enumerate(lines, 1))
    header = bytearray(text.encode("cp037", "replace") + bytes(FILE_HEADER - TEXT))
    words = {3217: interval, 3221: samples, 3225: IEEE, 3229: sorting, 3255: 1, 3501: 0x0100, 3503: 1}
    for byte, value in words.items():
        struct.pack_into(">H", header, byte - 1, value)
    return bytes(header)


def write_segy(array: xr.DataArray, path: PathLike, *, cdp: Any = None) -> None:
    """Write a section on ``(midpoint, time)`` or ``(x, z)``, or a prestack line, as big-endian IEEE SEG-Y.

    Lengths become metres, and values whose ``units`` are km/s become m/s. A depth section's sample interval
    is in millimetres. ``cdp`` is the input line, whose CDP numbers the section then carries, or one number
    for each trace; the default counts from 1.
    """
    dims = set(getattr(array, "dims", ()))
    across, down = (
        ("trace", "time") if "trace" in dims else ("x", "z") if "z" in dims else ("midpoint", "time")
    )
    array = checked_line(array) if across == "trace" else _checks.labelled(array, "array", across, down)
    start, step = _checks.regular_axis(array, down)
    if across != "trace" and across not in array.coords:
        raise InputError(f"the array has no {across!r} coordinate")
    midpoint = _checks.finite(array["midpoint" if across == "trace" else across].values, across)
    offset = array.offset.values if across == "trace" else np.zeros(midpoint.size)
    if across == "trace" and cdp is None:
        cdp = array["cdp"].values if np.any(array.coords.get("cdp", 0)) else midpoint_bins(array)[1] + 1
    numbers = _numbers(cdp, midpoint)
    is_velocity = array.attrs.get("units") == "km/s"
    values = _checks.finite(array.values, "array", dtype=np.float32)
    values, interval = _whole_interval(values * 1000 if is_velocity else values, step)

    per_metre = _scaled(1000 * (np.abs(midpoint) + np.abs(offset)).max(), 2**31 - 1)
    delay = round(1000 * start, 6)
    per_unit = 1 if delay % 1 == 0 and abs(delay) <= _LARGEST else _scaled(delay, _LARGEST)
    count = np.arange(1, midpoint.size + 1)
    source, receiver = midpoint - offset / 2, midpoint + offset / 2
    words = {
        **dict.fromkeys(("in_line", "in_file"), count),
        **dict.fromkeys(("trace_id", "coordinate_units", "inline"), 1),
        "shot": np.unique(source.round(5), return_inverse=True)[1] + 1 if across == "trace" else 0,
        "cdp": numbers,
        "crossline": numbers if across == "trace" or np.diff(numbers).all() else count,
        "offset": 1000 * offset,
        "scalar": -per_metre if per_metre > 1 else 1,
        "source_x": 1000 * per_metre * source,
        "receiver_x": 1000 * per_metre * receiver,
        "cdp_x": 1000 * per_metre * midpoint,
        "delay": delay * per_unit,
        "time_scalar": -per_unit if per_unit > 1 else 0,
        "samples": values.shape[1],
        "dt": interval,
    }
    record = np.dtype(
        {
            "names": [*words, "values"],
            "formats": [*(">" + _WRITTEN[name][1] for name in words), (">f4", values.shape[1:])],
            "offsets": [*(_WRITTEN[name][0] - 1 for name in words), TRACE_HEADER],
        }
    )
    columns = {name: np.broadcast_to(np.rint(value), midpoint.shape) for name, value in words.items()}
    lines = [
        f"{array.name or 'amplitude'}{' in m/s' if is_velocity else ''}".upper(),
        DEPTH_SECTION if down == "z" else TIME_SECTION,
        "X IS THE POSITION ALONG THE LINE, IN METRES: BYTES 73, 81 AND 181",
    ]
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.write(_file_header(lines, values.shape[1], interval, 0 if across == "trace" else 4))
        for first in range(0, midpoint.size, 1024):
            block = np.zeros(len(values[first : first + 1024]), record)
            for name, column in {**columns, "values": values}.items():
                block[name] = column[first : first + 1024]
            file.write(block.view(np.uint8).data)


def write_velocity_functions(velocity: xr.DataArray, path: PathLike, *, cdp: Any = None) -> None:
    """Write rms velocities (km/s) on ``(midpoint, time)`` as a file for Seismic Unix's ``sunmo par=``.

    ``cdp`` is as in `write_segy`; give the input line, so that the numbers match its headers. Functions
    are sampled every 20 ms, and at most 500 are written; ``sunmo`` interpolates between them.
    """
    if isinstance(velocity, xr.DataArray) and velocity.dims == ("time",):
        velocity = velocity.drop_vars("midpoint", errors="ignore").expand_dims(midpoint=[0.0])
    velocity = _checks.labelled(velocity, "velocity", "midpoint", "time")
    _, dt = _checks.regular_axis(velocity, "time")
    values = _checks.velocities(velocity.values)
    numbers, rows = np.unique(_numbers(cdp, _checks.finite(velocity.midpoint, "midpoint")), return_index=True)

    def thinned(count: int, step: float) -> np.ndarray:
        return np.union1d(np.arange(0, count, max(round(step), 1)), [count - 1])

    chosen, columns = thinned(rows.size, np.ceil(rows.size / 499)), thinned(values.shape[1], 0.02 / dt)
    times = ",".join(f"{t:.6g}" for t in velocity.time.values[columns])
    lines = [f"mvalib_format_version={FORMAT_VERSION}", "cdp=" + ",".join(map(str, numbers[chosen]))]
    for row in rows[chosen]:
        lines += [f"tnmo={times}", "vnmo=" + ",".join(f"{1000 * v:.1f}" for v in values[row, columns])]
    with atomic_path(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="ascii")

"""Timing, peer programs and tables, for all the benchmarks."""

import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

MISSING: set[str] = set()  # peers that were asked for and not found

# Options of `condition` that leave only its mute, band-pass and gain.
NO_STEPS = dict.fromkeys(("time_zero", "surface_waves", "edit", "surface_velocity", "statics"), "none")
NO_STEPS |= dict.fromkeys(("deconvolution", "sea_floor", "multiples"), "none")

_SU_WORDS = {
    "tracl": (0, "i4"),
    "fldr": (8, "i4"),
    "tracf": (12, "i4"),
    "cdp": (20, "i4"),
    "trid": (28, "i2"),
    "offset": (36, "i4"),
}
_SU_WORDS |= {"scalco": (70, "i2"), "sx": (72, "i4"), "gx": (80, "i4"), "ns": (114, "u2"), "dt": (116, "u2")}

# A child's peak memory starts from its parent's, so a small process in between starts and measures it.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[2:])
_, status, usage = os.wait4(child.pid, 0)
numbers = time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss
os.write(int(sys.argv[1]), " ".join(map(str, numbers)).encode())
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    """Seconds of wall and CPU time, and peak bytes."""

    wall: float
    cpu: float
    memory: float


def machine() -> str:
    """The processor and the number of cores."""
    name = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        name = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
    return f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}"


def best_time(function: Callable[[], Any], repeats: int = 3, *, wall: bool = False) -> tuple[float, Any]:
    """The least CPU (or wall) time of a call in seconds, after one to warm up, and its result."""
    clock = time.perf_counter if wall else time.process_time
    result, best = function(), np.inf
    for _ in range(repeats):
        del result
        start = clock()
        result = function()
        best = min(best, clock() - start)
    return best, result


def peer(name: str) -> str | None:
    """The path of a peer program. One that is not on PATH is named at the end of the run."""
    path = shutil.which(name)
    if path is None:
        MISSING.add(name)
    return path


def run_peer(
    command: Sequence[Any], source: Path | None = None, output: Path | None = None, folder: Path | None = None
) -> Usage:
    """Run a program in ``folder``, with files for its standard input and output."""
    reader, writer = os.pipe()
    with open(source or os.devnull, "rb") as stdin, open(output or os.devnull, "wb") as stdout:
        wrapped = [sys.executable, "-S", "-c", _MEASURE, str(writer), *map(str, command)]
        done = subprocess.run(
            wrapped, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE, cwd=folder, pass_fds=[writer]
        )
    os.close(writer)
    with os.fdopen(reader) as pipe:
        numbers = pipe.read()
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr.decode(errors='replace')[-2000:]}")
    wall, cpu, peak = map(float, numbers.split())
    return Usage(wall, cpu, peak * (1 if sys.platform == "darwin" else 1024))


def _su_record(samples: int) -> np.dtype:
    words = {name: (kind, place) for name, (place, kind) in _SU_WORDS.items()}
    return np.dtype({**words, "data": (("f4", (samples,)), 240)})


def write_su(path: Path, samples: np.ndarray, dt: float, *, append: bool = False, **words: Any) -> Path:
    """Write traces in Seismic Unix's native format. ``words`` are header values such as cdp and offset."""
    records = np.zeros(len(samples), _su_record(samples.shape[1]))
    records["data"], records["ns"], records["dt"], records["trid"] = (
        samples,
        samples.shape[1],
        round(dt * 1e6),
        1,
    )
    for name, values in {"tracl": 1 + np.arange(len(samples)), **words}.items():
        records[name] = np.rint(values)
    with open(path, "ab" if append else "wb") as file:
        records.tofile(file)
    return path


def read_su(path: Path) -> np.ndarray:
    """The samples of a native Seismic Unix file, on (trace, time)."""
    samples = int(np.fromfile(path, "u2", count=1, offset=_SU_WORDS["ns"][0])[0])
    return np.fromfile(path, _su_record(samples))["data"]


def correlation(a: Any, b: Any) -> float:
    """The normalised inner product of two arrays: 1 if they agree apart from scale."""
    a, b = (np.asarray(values, float).ravel() for values in (a, b))
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, with floats to three figures."""
    text = [
        [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row] for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*text, strict=True)]
    text.insert(1, ["-" * width for width in widths])
    for row in text:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
    print(flush=True)

"""The imaging kernels beside Seismic Unix, or PyLops without it, and beside the machine's limits."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mvalib import execution, imaging
from mvalib._jit import kernel
from mvalib._lanes import WIDTH, aligned_zeros, load, store
from mvalib.imaging._gathers import line_gathers
from mvalib.imaging._phase_shift import _ray_limits
from mvalib.imaging._scan import plan_scan

from ._common import MISSING, best_time, correlation, peer, print_table, read_su, run_peer, write_su
from ._lines import DT, DX, FOWLER, noisy_line, write_line

STACKS = np.maximum(np.sqrt(np.arange(60) / 55) / 1.5, 0.05)  # the peer's, but for its infinite velocity


@dataclass
class Job:
    name: str
    run: Callable[..., xr.DataArray]
    inputs: list[xr.DataArray]  # regular, then perhaps irregular
    command: str
    source: Path
    window: Any  # the part of the output that should agree with the peer's
    instructions: float  # vector instructions in the innermost loops, at 16 lanes
    like_peer: dict[str, Any] | None = None  # options that reproduce the peer's mute, for the comparison


@kernel
def _multiply_adds(values: np.ndarray, rounds: int) -> None:
    a, b, c, d = load(values, 0), load(values, 16), load(values, 32), load(values, 48)
    e, f, g, h = load(values, 64), load(values, 80), load(values, 96), load(values, 112)
    k = load(values, 128)
    for _ in range(rounds):
        a, b, c, d, e, f, g, h = (
            a * k + k,
            b * k + k,
            c * k + k,
            d * k + k,
            e * k + k,
            f * k + k,
            g * k + k,
            h * k + k,
        )
    store(values, 0, a + b + c + d + e + f + g + h)


def _limits() -> tuple[float, float]:
    """Vector instructions a second, and bytes of new memory filled a second, on one core."""
    values, rounds = aligned_zeros(144), 10**7
    arithmetic = 8 * rounds / best_time(lambda: _multiply_adds(values, rounds))[0]
    return arithmetic, 2**26 / best_time(lambda: np.ones(2**24, np.float32))[0]


def _scan_instructions(line: xr.DataArray, slowness: np.ndarray) -> float:
    """Stacking, both maps, and transforms at 5 N log2 N operations, two to an instruction."""
    plan = plan_scan(*line_gathers(line), slowness)
    midpoints, stacks = plan.gathers.midpoint.size, plan.stacks.size
    wavenumbers, length = plan.wavenumbers(range(midpoints)), plan.grid.length
    spectrum = wavenumbers * plan.grid.frequencies
    transforms = 2.5 * spectrum * np.log2(wavenumbers) + 1.25 * midpoints * length * np.log2(length)
    return (
        12 * line.size * stacks + transforms * (stacks + slowness.size)
    ) / 16 + 5 * spectrum * slowness.size


def _phase_shift_instructions(section: xr.DataArray, velocity: np.ndarray) -> float:
    """42 for each vector of frequencies that propagates, at each wavenumber and time."""
    midpoints, samples = section.shape
    fades, reach = _ray_limits(np.full(samples, DT), velocity / 2, samples * DT, 1.25 * samples * DT)
    cycles = np.fft.rfftfreq(int(midpoints + reach / DX), DX)[:, None]
    return 42 / 16 * float(np.maximum(0.5 / DT - cycles / fades[1], 0).sum()) * 1.25 * samples * DT


def _radon(line: xr.DataArray) -> tuple[float, float]:
    """The time of PyLops' hyperbolic Radon adjoint, a stack without a mute, and its correlation with ours."""
    from pylops.signalprocessing import Radon2D

    offsets, time = np.r_[0, np.unique(line["offset"].values.round(6))], line["time"].values
    gathers = np.pad(line.values.reshape(-1, offsets.size - 1, time.size), ((0, 0), (1, 0), (0, 0)))
    velocity = (DT / offsets[1]) ** 2 / STACKS  # as its documentation scales velocity
    options = {"kind": "hyperbolic", "centeredh": False, "engine": "numba", "dtype": "float32"}
    adjoint = Radon2D(time, offsets, velocity, **options).H
    seconds, theirs = best_time(lambda: np.stack([adjoint @ gather for gather in gathers], axis=1), 1)
    return seconds, correlation(imaging.constant_velocity_stacks(line, STACKS, stretch=None), theirs)


def _jobs(folder: Path) -> list[Job]:
    short = [noisy_line(100, 60, 1500, irregular=irregular) for irregular in (False, True)]
    lines = [noisy_line(256, 48, 1024, irregular=irregular) for irregular in (False, True)]
    source = write_line(folder / "line.su", lines[0])
    section = imaging.constant_velocity_stacks(noisy_line(512, 1, 1024), 0.5, stretch=None)[0]
    time = section["time"].values
    velocity = 1.8 * np.exp(0.2 * time)
    (1000 * velocity).astype(np.float32).tofile(folder / "velocity")
    panels = 1 / np.linspace(1.5, 3.86, 60)
    # Both Fowler programs mute before t = 100 Hz x² Δ(w²), which leaves them less to sum than our default.
    tau = np.maximum(time, DT)
    their_mute = {"mute_velocity": np.minimum(np.sqrt(tau * 55 * 1.5**2 / 100) / (0.9 * 1.118 * tau), 20)}
    return [
        Job(
            "Semblance, 100 x 60 x 1500 x 100",
            lambda line: imaging.semblance(line, 1 / (1.5 + 0.025 * np.arange(100)), mute_velocity="each"),
            short,
            "suvelan nv=100 fv=1500 dv=25 dtratio=1 nsmooth=11 smute=1.5",
            write_line(folder / "short.su", short[0]),
            np.s_[..., 600:1300],  # below the mutes, which differ in their tapers
            10 * 100 * 60 * 1500 * 100 / 16,
        ),
        Job(
            "Stacks, 256 x 48 x 1024 x 60",
            lambda line, **options: imaging.constant_velocity_stacks(line, STACKS, **options),
            lines,
            "sucvs4fowler ncdps=256 vminstack=1500 nvstack=60 dtout=0.004 nonhyp=0",
            source,
            np.s_[1:],
            12 * 256 * 48 * 1024 * 60 / 16,
            their_mute,
        ),
        Job(
            "Stacks, DMO and Stolt, same size",
            lambda line, **options: imaging.migration_scan(line, panels, **options),
            lines,
            f"{FOWLER} ncdps=256",
            source,
            np.s_[:, 64:-64],  # away from the ends, where the peer wraps around
            _scan_instructions(lines[0], panels),
            their_mute,
        ),
        Job(
            "Phase shift in v(z), 512 x 1024",
            lambda section: imaging.phase_shift_migration(section, velocity),
            [section],
            "sumigps dx=12.5 vfile=velocity",
            write_su(folder / "section.su", section.values, DT),
            np.s_[128:-128],
            _phase_shift_instructions(section, velocity),
        ),
    ]


def _as_ours(traces: np.ndarray, ours: xr.DataArray, command: str) -> np.ndarray:
    """A peer's traces on our axes."""
    traces = traces[:, : ours.sizes["time"]]
    if ours.ndim == 2:
        return traces
    cube = traces.reshape(ours.sizes["midpoint"], -1, traces.shape[1]).swapaxes(0, 1)
    return cube if command.startswith("sucvs") else cube[::-1]


def _compare(job: Job, folder: Path) -> tuple[str, float, float] | None:
    """The peer's name, its CPU time, and its output's correlation with ours."""
    name, *arguments = job.command.split()
    if program := peer(name):
        seconds = min(
            run_peer([program, *arguments], job.source, folder / "out.su", folder).cpu for _ in "12"
        )
        ours = job.run(job.inputs[0], **job.like_peer or {})
        theirs = _as_ours(read_su(folder / "out.su"), ours, name)
        return name, seconds, correlation(ours.values[job.window], theirs[job.window])
    if name == "sucvs4fowler":
        try:
            return "PyLops Radon2D", *_radon(job.inputs[0])
        except ImportError:
            MISSING.add("PyLops")
    return None


def main() -> None:
    arithmetic, bandwidth = _limits()
    speeds, limits = [], []
    with tempfile.TemporaryDirectory() as name:
        for job in _jobs(Path(name)):
            runs = [partial(job.run, data) for data in job.inputs]
            with execution(threads=1):
                seconds, ours = best_time(runs[0], 5)
                irregular = best_time(runs[1], 5)[0] if runs[1:] else "-"
                one = best_time(runs[0], 5, wall=True)[0]
            with execution(threads=2):
                two = best_time(runs[0], 10, wall=True)[0]
            other = _compare(job, Path(name))
            against = (other[0], other[1], other[1] / seconds, f"{other[2]:.4f}") if other else ("-",) * 4
            speeds.append((job.name, seconds, irregular, *against, one / two))
            least = job.instructions * 16 / WIDTH / arithmetic
            traffic = (job.inputs[0].nbytes + ours.nbytes) / bandwidth
            limits.append((job.name, seconds / least, seconds / traffic))
    print_table(
        ("Job", "CPU s", "Irregular", "Peer", "Its CPU s", "Ratio", "Correlation", "2 threads"), speeds
    )
    print(f"One core: {2e-9 * WIDTH * arithmetic:.0f} GFLOP/s; {bandwidth / 1e9:.1f} GB/s to memory\n")
    print_table(("Job", "Time over the arithmetic limit", "Over the time to move input and output"), limits)

"""Finite differences against Devito and the machine's limit, and the speed of ray tracing.

Devito needs an environment of its own: set MVALIB_DEVITO_PYTHON to an interpreter that has it.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from mvalib import execution, modeling, rays
from mvalib._axes import field
from mvalib._jit import kernel
from mvalib._lanes import WIDTH, load, store
from mvalib.modeling._clock import Clock
from mvalib.modeling._shot import Medium, Shot, run_shot
from mvalib.modeling._stencil import SIDE

from ._common import best_time, correlation, print_table

NX, NZ, SPACING, VELOCITY = 1000, 500, 0.01, 2.0
# The wave stays inside the grid, so the two programs' edges do not enter the comparison of their results.
CLOCK = Clock(step=0.001, duration=0.9, frequency=20.0)
# Vector additions and multiply-adds for one cell: 2 for each of 8 pairs of neighbours, and 3 more.
OPERATIONS = 19


@kernel
def _multiply_adds(values: np.ndarray, rounds: int) -> None:
    """Ten independent chains, which keep the arithmetic units full."""
    a, b, c, d, e, m = (
        load(values, 0),
        load(values, 1),
        load(values, 2),
        load(values, 3),
        load(values, 4),
        load(values, 5),
    )
    f, g, h, i, j = load(values, 6), load(values, 7), load(values, 8), load(values, 9), load(values, 10)
    for _ in range(rounds):
        a, b, c, d, e = a * m + m, b * m + m, c * m + m, d * m + m, e * m + m
        f, g, h, i, j = f * m + m, g * m + m, h * m + m, i * m + m, j * m + m
    store(values, 0, a + b + c + d + e + f + g + h + i + j)


def _devito(python: str) -> tuple[list[float], np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        wavelet, result = Path(folder, "wavelet.npy"), Path(folder, "result.npy")
        np.save(wavelet, CLOCK.wavelet())
        arguments = NX, NZ, CLOCK.steps, SPACING, CLOCK.step, VELOCITY, wavelet, result
        command = [python, str(Path(__file__).with_name("_devito_run.py")), *map(str, arguments)]
        settings = os.environ | {"DEVITO_LANGUAGE": "openmp", "OMP_NUM_THREADS": "1"}
        done = subprocess.run(command, env=settings, stdout=subprocess.PIPE, text=True, check=True)
        return [float(word) for word in done.stdout.split()], np.load(result)


def _stencil() -> None:
    medium = Medium(np.full((NX, NZ), VELOCITY, np.float32), SPACING, SPACING, NZ // 2, NZ // 2, False, CLOCK)
    shot = Shot(slice(0, NX), NX // 2, np.arange(0.0, NX, 4))
    every_row = np.tile([0, NX + 2 * SIDE], (CLOCK.steps, 1))
    whole = best_time(lambda: run_shot(shot, medium, every_row), 5)[0]
    usual, record = best_time(lambda: run_shot(shot, medium), 5)
    peak = best_time(lambda: _multiply_adds(np.zeros(32, np.float32), 10**7))[0]
    cells = NX * NZ * CLOCK.steps
    jobs = [
        ("Arithmetic limit", cells * OPERATIONS * peak / (10**8 * WIDTH)),
        ("mvalib, as it runs by default", usual),
        ("mvalib, every column", whole),
    ]
    python = os.environ.get("MVALIB_DEVITO_PYTHON")
    if python:
        (damped, bare), last = _devito(python)
        jobs += [("Devito, damped border", damped), ("Devito, no absorbing border", bare)]
        print(f"Correlation of the last wavefield with Devito's: {correlation(record[:, -1], last[::4]):.6f}")
    else:
        print("Devito was not run: MVALIB_DEVITO_PYTHON does not name an interpreter that has it.")
    header = f"{NX} x {NZ} cells, {CLOCK.steps} steps", "Seconds", "Gcell-steps/s", "Time over every column's"
    print_table(header, [(name, time, cells / time / 1e9, time / whole) for name, time in jobs])


def _threads() -> None:
    x, z = SPACING * np.arange(NX), SPACING * np.arange(NZ // 2)
    model = field(VELOCITY + 0.02 * x[:, None] + 0.4 * z, "velocity", {"x": x, "z": z})
    survey = modeling.shot_survey(np.linspace(2, 6, 16), 0.025 * np.arange(96))
    times = []
    for threads in (1, 2):
        with execution(threads=threads):
            times.append(
                best_time(
                    lambda: modeling.finite_difference(model, *survey, nt=500, frequency=20), wall=True
                )[0]
            )
    print_table(
        ("16 shots", "One thread (s)", "Two threads (s)", "Gain"),
        [("finite_difference", *times, times[0] / times[1])],
    )


def _rays() -> None:
    x, z = np.linspace(0, 8, 161), np.linspace(0, 3, 61)
    slowness = rays.SplineField.fit(
        field(1 / (1.6 + 0.02 * x[:, None] + 0.5 * z), "slowness", {"x": x, "z": z}), spacing=0.2
    )
    survey = modeling.midpoint_survey(np.linspace(1, 7, 256), 0.04 * np.arange(48))
    bed = (x, 2 + 0.2 * np.sin(x))
    fan = rays.trace_rays(slowness, 4, 2, np.linspace(-50, 50, 20_000))
    jobs = {
        "20000 rays up from 2 km, with paths": lambda: rays.trace_rays(
            slowness, 4, 2, np.linspace(-50, 50, 20_000)
        ),
        "Their sparse matrix": fan.matrix,
        "12288 two-point reflections": lambda: rays.reflection_rays(slowness, bed, *survey),
        "12288 synthetic traces, 5 beds": lambda: modeling.ray_synthetic(
            *survey, velocity=1.6, gradient=0.5, beds=[bed] * 5, nt=1000
        ),
    }
    with execution(threads=1):
        print_table(("Rays", "Seconds"), [(name, best_time(job)[0]) for name, job in jobs.items()])


def main() -> None:
    _stencil()
    _threads()
    _rays()

"""Each method's median error on a few seeded earths, against the one that is recorded. CI runs this.

``python -m benchmarks.locked`` takes the names of some `SETS`, and the word ``lock`` to record their medians.
That is for a change that improves them.
"""

import json
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from mvalib import execution, inversion, io
from mvalib.inversion.refraction import analyze_refraction

from . import accuracy, rms, waveform, wells
from ._common import print_table
from ._earths import random_case
from ._geology import random_geology
from .refraction import NearSurface

LOCK = Path(__file__).with_suffix(".json")
NOISE = 0.15  # of a median. Another processor rounds differently, and may end on another iterate as good


def _rms(seed: int) -> dict[str, float]:
    case = random_case(seed)
    errors = rms.judged(case, inversion.analyze_rms(io.condition(case.line)))
    return {"rms: rms velocity (%)": errors[1], "rms: interval velocity (%)": errors[2]}


def _depth(seed: int) -> dict[str, float]:
    found = accuracy.scores(random_geology(seed), "depth", "fowler", "planewave")
    return {
        f"{method}: {name} (%)": found[method][name] for method in found for name in ("velocity", "depth")
    }


def _waveform(seed: int) -> dict[str, float]:
    return {"waveform: detail (%)": waveform.scores(random_geology(seed))[0]}


def _wells(seed: int) -> dict[str, float]:
    found = wells.scores(seed, ("Check shots",))["Check shots"]
    return {f"check shots: {wells.ERRORS[name]}": found[name] for name in ("velocity", "delta", "eta")}


def _refraction(seed: int) -> dict[str, float]:
    earth = NearSurface(seed, bool(seed % 2))
    found = earth.score(analyze_refraction(earth.picks()))
    return {f"refraction: {name}": found[name] for name in ("velocity (%)", "its changes (ms)")}


SETS: dict[str, tuple[Callable[[int], dict[str, float]], range]] = {
    "waveform": (_waveform, range(102, 103)),
    "depth": (_depth, range(100, 104)),
    "wells": (_wells, range(100, 104)),
    "refraction": (_refraction, range(100, 104)),
    "rms": (_rms, range(1000, 1024)),
}


def _scored(job: tuple[str, int]) -> dict[str, float]:
    with execution(threads=1):
        return SETS[job[0]][0](job[1])


def main(words: list[str] | None = None) -> None:
    names = [name for name in SETS if name in (words or ())] or list(SETS)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        scores = list(pool.map(_scored, [(name, seed) for name in names for seed in SETS[name][1]]))
    errors = {name: [each[name] for each in scores if name in each] for one in scores for name in one}
    lock = json.loads(LOCK.read_text(encoding="utf-8"))
    rows = [
        [name, len(own), lock.get(name, 0.0), float(np.median(own)), max(own)] for name, own in errors.items()
    ]
    print_table(["Error", "Earths", "Locked median", "Median", "Worst"], rows)
    if "lock" in (words or ()):
        lock |= {name: float(f"{median:.3g}") for name, _, _, median, _ in rows}
        LOCK.write_text(json.dumps(lock, indent=1) + "\n", encoding="utf-8")
    elif worse := [name for name, _, before, median, _ in rows if not median <= (1 + NOISE) * before]:
        raise AssertionError(f"worse than locked: {'; '.join(worse)}")


if __name__ == "__main__":
    main(sys.argv[1:])

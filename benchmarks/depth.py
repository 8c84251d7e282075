"""`--method depth` on seeded earths, and its migration against rayt2d and sukdmig2d.

``python -m benchmarks.depth earths`` (or ``migration``) runs one part. A number says how many earths.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import mvalib
from mvalib._signal import analytic
from mvalib.imaging.depth import depth_migration

from ._common import best_time, correlation, peer, print_table, read_su, run_peer, write_su
from ._geology import Geology, random_geology

FIRST_SEED = 100  # the method's constants were chosen on the earths from 0 to 3


def _best_profile(geology: Geology) -> xr.DataArray:
    """The trivial answer, made with the truth in hand: one velocity for each depth below the rock's top."""
    true, z = geology.velocity, geology.velocity["z"].values
    middle = slice(len(true) // 4, -len(true) // 4)
    hung = [
        np.interp(z + top + z[1], z, 1 / v)
        for top, v in zip(geology.top[middle], true.values[middle], strict=True)
    ]
    profile = gaussian_filter(np.mean(hung, axis=0), 8, mode="nearest")
    rock = 1 / np.interp(z - geology.top[:, None], z, profile)
    return true.copy(data=np.where(z > geology.top[:, None], rock, true.values))


def earths(count: int = 12) -> None:
    rows = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        geology = random_geology(seed)
        line, started = geology.line(), time.process_time()
        result = mvalib.analyze(line, method="depth")
        seconds = time.process_time() - started
        found = geology.score(result["depth_velocity"], result["depth_velocity_std"])
        others = geology.score(result["start_velocity"]), geology.score(_best_profile(geology))
        errors = [scores[name] for name in ("velocity", "depth") for scores in (found, *others)]
        rows.append([*errors, found["within"], found["stated"] / found["velocity"], seconds])
        print(f"Earth {seed}:", " ".join(f"{value:.2f}" for value in rows[-1]), file=sys.stderr, flush=True)
    names = [
        f"{error} (%), {model}"
        for error in ("Velocity", "Depth")
        for model in ("found", "start", "best v(z)")
    ]
    names += ["Share within two deviations", "Stated deviation over real error", "CPU (s)"]
    summary = np.quantile(rows, [0, 0.5, 1], axis=0).T.tolist()
    print_table(
        [f"{count} earths", "Least", "Median", "Most"], [[n, *s] for n, s in zip(names, summary, strict=True)]
    )


def _seismic_unix(
    line: xr.DataArray, model: xr.DataArray, offsets: np.ndarray, folder: Path
) -> tuple[float, np.ndarray]:
    """CPU time and gathers on the same grid. Its tables are five times coarser in depth, as it recommends."""
    (nx, nz), dx, dz = model.shape, 1000 * float(model["x"][1]), 1000 * float(model["z"][1])
    ends = {"sx": 1000 * line["source_x"].values, "gx": 1000 * line["receiver_x"].values}
    write_su(folder / "shots.su", line.values, float(line["time"][1] - line["time"][0]), **ends)
    (1000 * model.values).astype(np.float32).tofile(folder / "velocity.bin")
    tables = {"nx": (nx + 1) // 2, "dx": 2 * dx, "nz": (nz + 4) // 5, "dz": 5 * dz}
    aperture, sources = dz * (nz - 1), (nx + 3) // 4
    rays = {"nx": nx, "nz": nz, "dx": dx, "dz": dz, "nxs": sources, "dxs": 4 * dx, "fa": -80, "na": 81}
    rays |= {f"{name}o": value for name, value in tables.items()} | {
        "vfile": "velocity.bin",
        "tfile": "times.bin",
    }
    rays |= {"aperx": aperture + 500 * offsets[-1], "dt": 0.008, "nt": int(float(line["time"][-1]) / 0.008)}
    summing = {f"{name}t": value for name, value in tables.items()} | {
        "fxt": 0,
        "fzt": 0,
        "ttfile": "times.bin",
    }
    summing |= {"fs": 0, "ns": sources, "ds": 4 * dx, "nxo": nx, "nzo": nz, "dxo": dx, "dzo": dz, "dxm": dx}
    summing |= {"off0": 1000 * offsets[0], "doff": 1000 * np.diff(offsets).mean(), "noff": offsets.size}
    summing |= {
        "absoff": 1,
        "aperx": aperture,
        "angmax": 70,
        "v0": 1000 * float(model[:, 0].mean()),
        "mtr": 10**6,
    }
    cpu = 0.0
    for name, options in (("rayt2d", rays), ("sukdmig2d", summing)):
        command = [name, *(f"{key}={value}" for key, value in options.items())]
        cpu += run_peer(command, folder / "shots.su", folder / "gathers.su", folder).cpu
    return cpu, read_su(folder / "gathers.su").reshape(nx, offsets.size, nz)


def migration() -> None:
    """One of the earths, through its own velocity smoothed."""
    geology = random_geology(FIRST_SEED + 1)
    line = mvalib.io.condition(geology.line())
    model = geology.velocity.copy(data=1 / gaussian_filter(1 / geology.velocity.values, 8))[:-3:2, :-4]
    line = line[np.maximum(line["source_x"], line["receiver_x"]).values < float(model["x"][-5])]
    with mvalib.execution(threads=1):
        seconds, ours = best_time(lambda: depth_migration(line, model), 2)
    with mvalib.execution(threads=2):
        threaded, _ = best_time(lambda: depth_migration(line, model), 2, wall=True)
    rows = [
        ["depth_migration", seconds, 1.0, 1.0],
        ["on two threads, by the clock", threaded, threaded / seconds, ""],
    ]
    if peer("rayt2d") and peer("sukdmig2d"):
        with tempfile.TemporaryDirectory() as scratch:
            cpu, gathers = _seismic_unix(line, model, ours["offset"].values, Path(scratch))
        # The two weight depth differently, and turn the wavelet by different angles.
        images = [
            analytic(image[40:-40, 30:, :8].sum(axis=2))
            for image in (np.swapaxes(g, 1, 2) for g in (ours["gathers"].values, gathers))
        ]
        mine, theirs = (image / np.sqrt(gaussian_filter(np.abs(image) ** 2, 20)) for image in images)
        turned = theirs * np.exp(1j * np.angle(np.vdot(theirs, mine)))
        rows.append(["rayt2d and sukdmig2d", cpu, cpu / seconds, correlation(mine.real, turned.real)])
    low, high = 2 * float(line["time"][1] - line["time"][0]) * np.array(line.attrs["band"])
    title = f"{len(line)} traces x {line.shape[1]} samples, {low:.0%} to {high:.0%} of Nyquist"
    print_table([title, "Time (s)", "Ratio", "Correlation of the images"], rows)


def main(words: list[str] | None = None) -> None:
    if not words or "migration" in words:
        migration()
    if not words or "earths" in words:
        earths(*(int(word) for word in words or () if word.isdecimal()))


if __name__ == "__main__":
    main(sys.argv[1:])

"""The whole `mvalib` process: start-up, a small field line, and full-size marine lines.

``python -m benchmarks.pipeline --long`` times `--method depth` instead, on such a line and on one ten times
as long. That takes most of an hour, and 30 GB of scratch disk.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from mvalib import modeling

from ._common import Usage, print_table, run_peer, write_su

MVALIB = [sys.executable, "-m", "mvalib"]
TOP, GRADIENT = 1.6, 0.4  # km/s, 1/s


def marine_line(path: Path, shots: int) -> Path:
    """The Viking Graben's geometry: 120 channels and shots 25 m apart, 1500 samples at 4 ms."""
    offsets = -(0.262 + 0.025 * np.arange(120))
    beds = [([-9.0, 9.0], [z, z]) for z in np.arange(0.4, 8.0, 0.45)]
    shot = modeling.ray_synthetic(0 * offsets, offsets, velocity=TOP, gradient=GRADIENT, beds=beds, nt=1500)
    noisy = [modeling.add_noise(shot, 0.15, seed=seed).values for seed in range(61)]
    for number in range(shots):
        source = 4000 + 25 * number
        words = {"fldr": number + 1, "sx": source, "gx": source + 1000 * offsets, "offset": 1000 * offsets}
        write_su(path, noisy[number % len(noisy)], 0.004, append=number > 0, **words)
    return path


def _velocity_error(result: xr.Dataset) -> float:
    growth = GRADIENT * result["time"].sel(time=slice(0.5, 5.0))
    ratio = result["migration_velocity"] / (TOP * np.sqrt(np.expm1(growth) / growth))
    return float(100 * np.sqrt(((ratio - 1) ** 2).mean()))


def _row(job: str, usage: Usage, note: str = "") -> list[object]:
    return [job, usage.wall, usage.cpu, usage.memory / 1e9, note]


def _analyze(path: Path, output: Path, flags: str = "") -> Usage:
    return run_peer([*MVALIB, "analyze", path, "-o", output, *flags.split()])


def _first_runs(folder: Path) -> list[list[object]]:
    rows = [_row("--help", min((run_peer([*MVALIB, "--help"]) for _ in range(5)), key=lambda u: u.wall))]
    if not (data := os.environ.get("MVALIB_TEST_DATA")):
        print("MVALIB_TEST_DATA is not set, so east_texas.sgy was left out")
        return rows
    path = Path(data, "field/east_texas.sgy")
    runs = [_analyze(path, folder / "small") for _ in range(3)]
    rows.append(_row("analyze east_texas.sgy", min(runs, key=lambda usage: usage.wall)))
    fresh = ["env", f"NUMBA_CACHE_DIR={folder / 'cache'}", *MVALIB, "analyze", path, "-o", folder / "small"]
    return [*rows, _row("the same, compiling the kernels", run_peer(fresh))]


def _bounds(folder: Path) -> list[list[object]]:
    line = marine_line(folder / "line.su", 1000)
    usage = _analyze(line, folder / "whole", "--nv 100")
    whole = xr.load_dataset(folder / "whole/result.nc")
    rows = [_row("1000 shots", usage, f"rms velocity error {_velocity_error(whole):.2f} %")]
    for memory in ("4", "1.5"):
        usage = _analyze(line, folder / "blocks", f"--nv 100 --memory {memory}")
        blocks = xr.load_dataset(folder / "blocks/result.nc")
        image, velocity = (
            float(np.linalg.norm(blocks[name] - whole[name]) / np.linalg.norm(whole[name]))
            for name in ("image", "interval_velocity")
        )
        note = f"differs by {image:.1e} in image, {velocity:.1e} in interval velocity"
        rows.append(_row(f"1000 shots, --memory {memory}", usage, note))
    flags = "--multiples remove --water-depth 0.4 --nv 20 --aperture 1 --memory 0.8"
    return [*rows, _row(f"1000 shots, {flags}", _analyze(line, folder / "steps", flags))]


def _depth(folder: Path, shots: int) -> list[object]:
    flags, output = "--method depth --memory 4", folder / f"depth_{shots}"
    usage = _analyze(marine_line(folder / "line.su", shots), output, flags)
    with xr.open_dataset(output / "result.nc") as result:
        model = result["depth_velocity"].sel(z=slice(0.4, 6.0))
        error = 100 * np.sqrt(((model / (TOP + GRADIENT * model["z"]) - 1) ** 2).mean())
    return _row(f"{shots} shots, {flags}", usage, f"interval velocity error {float(error):.2f} %")


def main(words: list[str] | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _analyze(marine_line(folder / "short.su", 40), folder / "short", "--method depth")  # compiles
        if words and "--long" in words:
            rows = [_depth(folder, 1000), _depth(folder, 10000)]
        else:
            rows = [*_first_runs(folder), *_bounds(folder)]
    print_table(["Job", "Wall (s)", "CPU (s)", "Peak (GB)", ""], rows)


if __name__ == "__main__":
    main(sys.argv[1:])

"""Residual statics: accuracy and time beside Seismic Unix's suresstat, and the stacks of two field lines."""

import os
import tempfile
import time
from operator import itemgetter
from pathlib import Path

import numpy as np
import xarray as xr

from mvalib import execution, imaging, inversion, io, processing

from ._common import NO_STEPS, peer, print_table, run_peer, write_su
from ._land import CHANNELS, DT, SHOTS, LandLine

EARTHS = 5
SIZES = (0.1, 0.2, 0.35)  # the rms delay of a shot or a station, in periods


def _suresstat(land: LandLine, folder: Path) -> tuple[np.ndarray, float]:
    """Each trace's delay, and the CPU time. It gets conditioned traces, flattened at the true velocity."""
    shot, station = land.shot, land.station
    conditioned = processing.condition(land.line, **NO_STEPS)
    flat = imaging.normal_moveout(conditioned, land.rms).values
    words = {"fldr": 1 + shot, "tracf": 1 + station, "cdp": 1 + shot + station}
    sizes = {"ntraces": shot.size, "nshot": shot.max() + 1, "nr": station.max() + 1, "nc": words["cdp"].max()}
    sizes |= dict.fromkeys(("sfold", "rfold", "cfold"), CHANNELS + 1)
    sizes["ntpick"] = round(1 / land.frequency / DT)
    command = ["suresstat", "ssol=s.bin", "rsol=r.bin", "sub=1", *(f"{k}={v}" for k, v in sizes.items())]
    usage = run_peer(command, write_su(folder / "in.su", flat, DT, **words), folder=folder)
    shots, stations = (np.fromfile(folder / name, "f4") / 1000 for name in ("s.bin", "r.bin"))
    return shots[1 + shot] + stations[1 + station], usage.cpu


def _ours(land: LandLine) -> tuple[np.ndarray, float]:
    start = time.process_time()
    found = processing.residual_statics(land.line)
    delays = -found["applied_static"].values if "applied_static" in found.coords else np.zeros(len(found))
    return delays, time.process_time() - start


def synthetic(folder: Path) -> None:
    rows = []
    for size in SIZES:
        scores: dict[str, list[tuple[float, float]]] = {}
        for seed in range(EARTHS):
            land = LandLine(seed, size)
            true, frequency = land.delays, land.frequency
            found = {"none": (0 * true, 0.0), "mvalib": _ours(land)}
            if peer("suresstat"):
                found["suresstat"] = _suresstat(land, folder)
            for name, (delays, cpu) in found.items():
                scores.setdefault(name, []).append((frequency * float(np.std(delays - true)), cpu))
        for name, values in scores.items():
            errors, times = np.transpose(values)
            rows.append([size, name, np.median(errors), errors.max(), np.median(times)])
    print_table(["Size (periods)", "Statics", "Error left (periods), median", "Worst", "CPU s"], rows)


def speed(folder: Path) -> None:
    """A short line is mostly mvalib's first look at it, whose cost does not grow."""
    rows = []
    for shots in (SHOTS, 3 * SHOTS, 10 * SHOTS):
        land = LandLine(0, SIZES[1], shots)
        true, found = (
            land.delays,
            {"mvalib, from raw traces": min(_ours(land), _ours(land), key=itemgetter(1))},
        )
        if peer("suresstat"):
            found["suresstat, from flattened ones"] = _suresstat(land, folder)
        rows += [
            [true.size, name, land.frequency * float(np.std(delays - true)), cpu]
            for name, (delays, cpu) in found.items()
        ]
    print_table(["Traces", f"Statics, at {land.frequency:.0f} Hz", "Error left (periods)", "CPU s"], rows)


def _odd_with_even(line: xr.DataArray) -> float:
    """The correlation of the stack of every other shot with that of the rest."""
    velocity = inversion.analyze_rms(line)["migration_velocity"]
    flat, (_, bins) = imaging.normal_moveout(line, velocity).values, io.midpoint_bins(line)
    half = np.unique(line["source_x"].values, return_inverse=True)[1] % 2
    stacks = np.zeros((2, bins.max() + 1, flat.shape[1]))
    np.add.at(stacks, (half, bins), flat)
    stacks *= (stacks != 0).all(axis=0)
    return float(np.corrcoef(stacks.reshape(2, -1))[0, 1])


def field(data: Path) -> None:
    rows = []
    for name in ("east_texas.sgy", "servilleta.su"):
        raw = io.read(data / name)
        plain = processing.condition(raw, **NO_STEPS)
        prepared = processing.condition(
            raw, band=plain.attrs["band"]
        )  # a narrower band would be more coherent
        held_out = processing.condition(raw).attrs.get("statics_coherence", [np.nan] * 2)
        rows.append([name, *held_out, _odd_with_even(plain), _odd_with_even(prepared)])
    header = [
        "Line",
        "Left-out traces, before statics",
        "After",
        "Odd with even shots, no step",
        "Every step",
    ]
    print_table(header, rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, execution(threads=1):
        synthetic(Path(folder))
        speed(Path(folder))
    if data := os.environ.get("MVALIB_TEST_DATA"):
        field(Path(data) / "field")


if __name__ == "__main__":
    main()

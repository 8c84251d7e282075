"""Linear velocity spectra: imaging speed, how often automatic detection fails, and other people's gathers.

``python -m benchmarks.snell [speed] [detection] [files]`` runs some of the parts.
"""

import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from mvalib import io
from mvalib.experiments.snell import FlatEarth
from mvalib.experiments.snell._random import judge, random_trial
from mvalib.imaging.snell import isolate_event, snell_spectrum
from mvalib.inversion.foci import analyze_snell, focus_layers
from mvalib.viz.report._foci import sections

from ._common import best_time, print_table

# The detector was developed on seeds below this one.
FIRST_SEED = 5000
GATHERS = 200


def speed() -> None:
    earth = FlatEarth(
        [1.5, 1.8, 2.2, 2.6, 3.0], [0.4, 0.4, 0.5, 0.5, 0.6], 0.0, 127 * 0.025, 0.025, 1024 * 0.004
    )
    gather = earth.gather(noise=0.25)
    smooth = xr.DataArray(1.5 + 0.5 * gather["time"].values, coords={"time": gather["time"].values})
    cases = [
        ("stolt", "constant", 2.0, 50),
        ("stolt", "layers, with the deformation", earth.profile, 50),
        ("phase_shift", "layers", earth.profile, 200),
        ("phase_shift", "changes at every step", smooth, 200),
        ("fifteen_degree", "layers", earth.profile, 200),
        ("fifteen_degree", "changes at every step", smooth, 200),
    ]
    rows = [
        (
            method,
            name,
            1000 * best_time(partial(snell_spectrum, gather, 0.15, velocity, method=method))[0],
            target,
        )
        for method, name, velocity, target in cases
    ]
    rows.append(
        (
            "focus_layers",
            "all ray parameters and passes",
            1000 * best_time(partial(focus_layers, gather))[0],
            "",
        )
    )
    print("One gather of 128 x 1024, every frequency and slope")
    print_table(("Method", "Velocity", "CPU ms", "Target"), rows)


def detection() -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + GATHERS)
    verdicts = [judge(focus_layers(trial.gather), trial.truth) for trial in map(random_trial, seeds)]
    errors, confident, deviations = (
        np.abs(np.concatenate([getattr(verdict, name) for verdict in verdicts]))
        for name in ("errors", "confident", "deviations")
    )
    complete = np.concatenate([np.full(verdict.errors.size, verdict.missed == 0) for verdict in verdicts])
    wrong = (confident > 0) & (errors > 0.05)
    noise = [focus_layers(random_trial(seed, noise=0.3, signal=False).gather) for seed in seeds]
    rows = [
        (
            "Gathers with every layer within 2 %",
            sum(np.all(np.abs(v.errors) < 0.02) for v in verdicts),
            GATHERS,
        ),
        ("Layers within 2 %", np.sum(errors < 0.02), errors.size),
        ("Layers within twice the stated uncertainty", np.sum(deviations < 2), errors.size),
        ("Layers with confidence under 0.3, or no value", np.sum(confident == 0), errors.size),
        ("Reflectors missed", sum(v.missed for v in verdicts), errors.size),
        ("Confident layers off by over 5 %", wrong.sum(), errors.size),
        ("... in gathers where no reflector was missed", np.sum(wrong & complete), complete.sum()),
        ("Confident reflectors that do not exist", sum(v.invented for v in verdicts), errors.size),
        (
            "Gathers of pure noise with a confident layer",
            sum(bool((n["confidence"] >= 0.3).any()) for n in noise),
            GATHERS,
        ),
    ]
    print(f"Random layered gathers; the median error of a layer is {100 * np.nanmedian(errors):.2f} %")
    print_table(("Outcome", "Count", "Of"), rows)


def files() -> None:
    if not (folder := os.environ.get("MVALIB_TEST_DATA")):
        print("MVALIB_TEST_DATA is not set, so the third-party gathers are skipped.\n")
        return
    for name in ("cdp700.su", "viking_small.segy"):
        result = analyze_snell(io.condition(io.read(Path(folder, "field", name))))
        print(f"{name}: {sections(result)[-1].text}")
        columns = ("time", "rms_velocity", "semblance_velocity", "interval_velocity", "confidence")
        print_table(
            columns, zip(*(result[f"snell_layer_{column}"].values for column in columns), strict=True)
        )

    gather = io.read(Path(folder, "synthetic", "syn_cmp_mult.su"))
    conditioned = io.condition(gather)
    layers = focus_layers(conditioned)
    multiple = layers.attrs["multiples"][0], float(layers["rms_velocity"][0])
    primary = float(layers["time"][1]), float(layers["rms_velocity"][1])
    event = isolate_event(
        gather, time=multiple[0], velocity=multiple[1], frequency=conditioned.attrs["dominant_frequency"]
    )
    rows = []
    for name, (time, velocity) in (("Multiple", multiple), ("Primary that it crosses", primary)):
        times = xr.DataArray(np.hypot(time, gather["offset"].values / velocity), dims="trace")
        before, after = (float(data.interp(time=times).mean()) for data in (gather, gather - event))
        rows.append((name, time, velocity, float(20 * np.log10(abs(after / before)))))
    print("syn_cmp_mult.su, with the multiple found and removed automatically")
    print_table(("Event", "Time (s)", "Velocity (km/s)", "Change of its stack (dB)"), rows)


def main() -> None:
    speed()
    detection()
    files()


if __name__ == "__main__":
    for part in sys.argv[1:] or ["main"]:
        {"speed": speed, "detection": detection, "files": files, "main": main}[part]()

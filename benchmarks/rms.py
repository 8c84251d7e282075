"""Accuracy of the one-dimensional method with its defaults, on other people's files and on random lines."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from mvalib import imaging, inversion, io, modeling

from ._common import NO_STEPS, print_table
from ._earths import FAMILIES, Case, random_case

# Model-labelled maxima of a conventional semblance: two-way time and velocity.
PICKS = {
    "east_texas.sgy": {1.30: 2.20, 2.11: 2.725},
    "cdp700.su": {0.94: 3.20, 1.09: 3.425, 1.45: 4.075},
    "viking_small.segy": {0.5: 1.44, 1.86: 2.08},
}
# J. M. Lorenzo's, at the middle of servilleta.su.
SURVEYOR = xr.DataArray([0.229, 0.246, 0.272, 0.282], {"time": [0.106, 0.142, 0.203, 0.227]})


def gradient_errors(part: xr.Dataset, top: float, gradient: float) -> list[float]:
    """Percent errors of rms and interval velocity against v = top + gradient z."""
    growth = gradient * part["time"]
    truths = {"migration": np.sqrt(np.expm1(growth) / growth), "interval": np.exp(growth / 2)}
    ratios = (part[f"{name}_velocity"] / (top * truth) for name, truth in truths.items())
    return [float(100 * np.sqrt(((ratio - 1) ** 2).mean())) for ratio in ratios]


def random_line(seed: int) -> list[float]:
    """Errors on a line with its own gradient, dips, cable, fold, frequency and noise."""
    rng = np.random.default_rng(seed)
    top, gradient = rng.uniform(1.5, 2.6), rng.uniform(0.05, 0.9)
    times = np.linspace(0.45, 2.1, rng.integers(4, 8))
    beds = []
    for depth in top / gradient * np.expm1(gradient * times / 2):
        slope = np.tan(np.radians(rng.uniform(-30, 30)))
        shallow = -np.sign(slope) * min((depth - 0.15) / abs(slope), 4.0)
        x = np.sort([shallow, 4.0 * np.sign(slope)])
        beds.append((1.6 + x, depth + slope * x))
    offsets = np.linspace(0.1, rng.uniform(1.3, 3.2), rng.integers(12, 40))
    survey = modeling.midpoint_survey(0.025 * np.arange(130), offsets)
    line = modeling.ray_synthetic(
        *survey, velocity=top, gradient=gradient, beds=beds, nt=650, frequency=rng.uniform(15, 40)
    )
    result = inversion.analyze_rms(io.condition(modeling.add_noise(line, rng.uniform(0, 0.3), seed=seed)))
    return gradient_errors(result.sel(midpoint=slice(0.8, 2.4), time=slice(0.45, 2.1)), top, gradient)


def judged(case: Case, result: xr.Dataset) -> list[float]:
    """Percent errors in the middle half of the line, and shares of the points.

    They are: the worst rms velocity at a reflector; rms and interval velocity from the first reflector to the
    last; the share of that zone that is trusted; and the shares of the whole section that are trusted, and
    that are trusted but over 4 % off.
    """
    result = result.sel(time=slice(case.rms["time"][0], None))
    if "midpoint" in case.rms.dims:
        result = result.assign_coords(midpoint=case.rms["midpoint"])
    off = result["migration_velocity"] / case.rms.interp(time=result["time"]) - 1
    interval = result["interval_velocity"] / case.interval.interp(time=result["time"]) - 1
    trusted, count = result["confidence"] >= 0.3, result.sizes["midpoint"]
    middle, zone = slice(count // 4, 3 * count // 4 + 1), slice(case.reflectors[0], case.reflectors[-1])
    errors = [
        abs(off[middle].interp(time=case.reflectors)).max(),
        *(np.sqrt((part[middle].sel(time=zone) ** 2).mean()) for part in (off, interval)),
    ]
    shares = [trusted[middle].sel(time=zone).mean(), trusted.mean(), (trusted & (abs(off) > 0.04)).mean()]
    return [100 * float(error) for error in errors] + [float(share) for share in shares]


def best_constant(case: Case) -> float:
    """A trivial baseline: the percent error at the worst reflector, of the best constant velocity."""
    truth = case.rms.interp(time=case.reflectors)
    return 100 * float(np.sqrt(truth.max() / truth.min()) - 1)


def random_earths(seeds: range) -> None:
    """Accuracy and calibration over `random_case`, family by family."""
    names, clean, rows = [], [], []
    for seed in seeds:
        case = random_case(seed)
        names.append(case.family)
        clean.append(case.noise <= 0.1)
        rows.append([best_constant(case), *judged(case, inversion.analyze_rms(io.condition(case.line)))])
    scores, table = np.array(rows), []
    groups = {name: np.array(names) == name for name in FAMILIES} | {
        "all, little noise": np.array(clean),
        "all": np.ones(len(names), bool),
    }
    for name, chosen in groups.items():
        part = scores[chosen]
        pairs = (f"{np.median(column):.2g}, {column.max():.2g}" for column in part.T[1:4])
        table.append(
            [
                name,
                len(part),
                np.median(part[:, 0]),
                *pairs,
                100 * part[:, 4].mean(),
                100 * part[:, 6].sum() / part[:, 5].sum(),
            ]
        )
    heads = [
        "Earths",
        "Count",
        "Best constant (%)",
        "Worst reflector (%)",
        "Rms velocity (%)",
        "Interval velocity (%)",
    ]
    print_table([*heads, "Trusted (%)", "Trusted but wrong (%)"], table)


def shear_wave_stack(path: Path) -> None:
    """How far two reflectors stand out of the stack: rms amplitude within 20 ms, over that within 80 ms."""
    raw = io.read(path)
    result = inversion.analyze_rms(io.condition(raw))
    line = io.condition(raw, band=(20, 70), **NO_STEPS)
    flat, (centres, bins) = imaging.normal_moveout(line, SURVEYOR), io.midpoint_bins(line)
    plain = flat.where(flat != 0).groupby(xr.DataArray(bins, dims="trace", name="bin")).mean().fillna(0)
    rows = []
    for name, stack in ("mvalib's", result["stack"]), ("At the surveyor's picks, 20 to 70 Hz", plain):
        middle = stack[len(stack) // 4 : -len(stack) // 4]
        rms = [[middle.sel(time=slice(t - w, t + w)).std() for w in (0.02, 0.08)] for t in (0.145, 0.305)]
        rows.append([name, *(float(on / around) for on, around in rms)])
    print_table([f"Stack of {path.name}", "At 0.145 s", "At 0.305 s"], rows)
    found = result["migration_velocity"][centres.size // 2].interp(time=[0.142, 0.203]).values
    trusted = float((result["confidence"] >= 0.3).mean())
    print(f"Velocity at 0.142 and 0.203 s: {found.round(3)} km/s; {trusted:.0%} is trusted\n")


def main() -> None:
    random_earths(range(1000, 1320))
    errors = np.array([random_line(seed) for seed in range(100, 130)])
    rows = [["30 random lines, median", *np.median(errors, axis=0)], ["The same, worst", *errors.max(axis=0)]]
    picked = []
    if data := os.environ.get("MVALIB_TEST_DATA"):
        line = io.condition(io.read(Path(data, "synthetic/gradient_dips.sgy")))
        for start in (None, 0.75 * 2.05, 1.25 * 2.05):
            result = inversion.analyze_rms(line, start_velocity=start)
            part = result.sel(midpoint=slice(1, 3), time=slice(0.45, 2.2))
            name = f"gradient_dips.sgy from {start:.2f} km/s" if start else "gradient_dips.sgy"
            rows.append([name, *gradient_errors(part, 1.7, 0.55)])
        for name, picks in PICKS.items():
            result = inversion.analyze_rms(io.condition(io.read(Path(data, "field", name))))
            centre = result["migration_velocity"][result.sizes["midpoint"] // 2]
            misses = (f"{100 * (float(centre.interp(time=t)) / v - 1):+.1f}" for t, v in picks.items())
            interval = result["interval_velocity"].values
            picked.append([name, ", ".join(misses), f"{interval.min():.2f} to {interval.max():.2f}"])
        shear_wave_stack(Path(data, "field/servilleta.su"))
    else:
        print("MVALIB_TEST_DATA is not set, so the third-party files were left out")
    print_table(["Line", "Rms velocity error (%)", "Interval velocity error (%)"], rows)
    print_table(["File", "Difference from each pick (%)", "Interval velocity (km/s)"], picked)

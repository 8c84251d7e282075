"""A synthetic land line with the flaws of a raw one."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ... import io, modeling


def write_example(folder: Path, setup: dict[str, Any], seed: int) -> Path:
    """Write split-spread shots with a direct wave, ground roll, uneven coupling, dead traces and spikes."""
    survey, flaws, random = setup["survey"], setup["flaws"], np.random.default_rng(seed)
    stations = survey["station_spacing"] * np.arange(survey["stations"])
    source, receiver = np.meshgrid(stations[:: survey["shot_step"]], stations, indexing="ij")
    recorded = (source != receiver) & (np.abs(receiver - source) < survey["longest_offset"] + 1e-9)
    source, receiver = source[recorded], receiver[recorded]
    sampling = {"nt": survey["samples"], "dt": survey["dt"], "frequency": survey["frequency"]}
    line = modeling.ray_synthetic(source, receiver, **setup["earth"], **sampling)

    distance, roll = np.abs(receiver - source)[:, None], flaws["ground_roll"]
    speed, gradient = setup["earth"]["velocity"], setup["earth"]["gradient"]
    diving = 2 / gradient * np.arcsinh(gradient * distance / (2 * speed))
    line += flaws["direct_wave"] * modeling.event_synthetic(source, receiver, diving, **sampling).values
    sampling["frequency"] = roll["frequency"]
    slow = modeling.event_synthetic(source, receiver, distance / roll["velocities"], **sampling)
    samples = (line.values + roll["amplitude"] * slow.values) / (0.3 + line["time"].values)
    samples += flaws["noise"] * random.normal(size=samples.shape)
    samples *= np.exp(flaws["coupling"] * random.normal(size=distance.shape))
    samples.flat[random.choice(samples.size, flaws["spikes"])] = 1e4
    samples[random.choice(len(samples), flaws["dead"], replace=False)] = 0
    io.write_segy(line.copy(data=samples), folder / "example.sgy")
    return folder / "example.sgy"


def true_velocity(setup: dict[str, Any], time: xr.DataArray) -> xr.Dataset:
    """The example's interval and rms velocities in km/s, from v(z) = v₀ + k z at two-way times above zero."""
    speed, growth = setup["earth"]["velocity"], setup["earth"]["gradient"] * time
    return xr.Dataset(
        {
            "interval_velocity": speed * np.exp(growth / 2),
            "migration_velocity": speed * np.sqrt(np.expm1(growth) / growth),
        }
    )

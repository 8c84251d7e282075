"""A synthetic line over dipping beds in a linear gradient, whose velocities are known in closed form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ... import imaging, modeling
from ..._axes import field


class GradientLine:
    """The line, its constant-velocity migrations, and the truth that results are scored against."""

    def __init__(self, setup: Mapping[str, Any], *, noise: float, seed: int) -> None:
        self.earth, survey, scan = setup["earth"], setup["survey"], setup["scan"]
        midpoints = survey["midpoint_spacing"] * np.arange(survey["midpoints"])
        offsets = np.linspace(*(survey["offsets"][key] for key in ("first", "last", "count")))
        clean = modeling.ray_synthetic(
            *modeling.midpoint_survey(midpoints, offsets),
            **self.earth,
            nt=survey["samples"],
            dt=survey["dt"],
            frequency=survey["frequency"],
        )
        self.line = modeling.add_noise(clean, noise, seed=seed)
        self.cube = imaging.migration_scan(self.line, imaging.slowness_axis(self.line, **scan))

    def panel(self, measure: str = "envelope") -> xr.DataArray:
        """Energy averaged over the middle half of the line, every 20 ms, with a largest value of one."""
        quarter = self.cube.sizes["midpoint"] // 4
        energy = imaging.energy(self.cube[:, quarter:-quarter], measure).mean("midpoint")
        step = max(round(0.02 / float(energy["time"][1] - energy["time"][0])), 1)
        energy = energy.isel(time=slice(1, None)).coarsen(time=step, boundary="trim").reduce(np.mean)
        return energy / energy.max()

    def truth(self, time: xr.DataArray) -> xr.Dataset:
        """In v₀ + k z, interval velocity is v₀ exp(kτ/2), and rms velocity v₀ √((exp(kτ) - 1) / kτ)."""
        top, growth = self.earth["velocity"], np.maximum(self.earth["gradient"] * time.values, 1e-9)
        values = {
            "interval_velocity": top * np.exp(growth / 2),
            "migration_velocity": top * np.sqrt(np.expm1(growth) / growth),
        }
        return xr.Dataset({name: field(v, name, {"time": time.values}) for name, v in values.items()})

    def error(self, result: xr.Dataset, name: str = "migration_velocity") -> float:
        """The rms error of a result in percent, between the first and the last flat bed."""
        ratio = result[name] / self.truth(result["time"])[name]
        return float(100 * np.sqrt(((ratio.sel(time=slice(0.47, 2.25)) - 1) ** 2).mean()))

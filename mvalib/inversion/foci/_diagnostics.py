"""What the report shows of one gather: its spectra, its layers, and conventional semblance beside them."""

import numpy as np
import xarray as xr

from ..._axes import field
from ..._checks import VELOCITY_RANGE
from ...imaging import semblance
from ...imaging.snell._cable import Cable, ResampledCable
from ...imaging.snell._spectrum import Imager
from ...measurements.foci._gather import prepare
from ...measurements.foci._layers import Layers
from ._pass import WIDE, enterable_velocity

_SHOWN = 3
_CELLS = 100


def semblance_picks(panel: xr.DataArray, times: np.ndarray, reach: float) -> np.ndarray:
    """The velocity of the highest semblance within ``reach`` seconds of each time, on (slowness, time)."""
    distance = np.abs(panel["time"].values - times[:, None])
    near = distance <= np.maximum(reach, distance.min(axis=1, keepdims=True))
    best = [panel.values[:, samples].max(axis=1).argmax() for samples in near]
    return 1 / panel["slowness"].values[np.array(best, int)]


def diagnostics(gather: xr.DataArray, layers: xr.Dataset, method: str, start: float) -> xr.Dataset:
    """Variables whose names and dimensions all start with ``snell_``. ``start`` stands in for no layers."""
    traces = prepare(gather, Cable(gather["offset"].values))
    if traces is None or not layers.sizes["ray_parameter"]:
        return xr.Dataset()
    found = layers.sizes["layer"] > 0
    model = Layers(layers["interval_velocity"].values, layers["time"].values)
    trial = model.lagged(traces.period) if found else Layers(np.array([start]), np.ones(1))
    # Show the reference waves that gave the most foci, the central first among equals.
    counts = layers["estimate"].notnull().sum("layer").values
    counts = counts - 0.01 * np.abs(np.arange(counts.size) - counts.size / 2)
    slopes = layers["ray_parameter"].values[np.sort(np.argsort(counts, kind="stable")[-_SHOWN:])]
    cable = ResampledCable(traces.cable, traces.cable.far / _CELLS)
    tau = traces.dt * np.arange(max(int(traces.time[-1] / traces.dt) + 1, 4))
    rows = slice(cable.size // 4, cable.first + cable.cells)
    images = [
        Imager(method, WIDE * p0, highest=traces.highest)(
            traces.analytic.real, traces.time, cable, p0, enterable_velocity(trial, p0, tau)
        )[rows]
        for p0 in slopes
    ]
    axes = {
        "ray_parameter": slopes,
        "half_offset": (cable.origin + cable.dh * np.arange(cable.size))[rows],
        "tau": tau,
    }
    spectra = field(np.abs(images), "spectrum", axes)

    rms = model.rms_velocity if found else np.array([start])
    fast, slow = np.clip([1.6 * rms.max(), 0.8 * rms.min()], *VELOCITY_RANGE)
    slowness = np.linspace(1 / fast, 1 / slow, 200)
    mute = field(rms, "velocity", {"time": trial.base}) if rms.size > 1 else float(rms[0])
    panel = semblance(gather, slowness, window=traces.period, mute_velocity=mute).isel(midpoint=0, drop=True)
    step = max(int(traces.period / 5 / float(np.diff(gather["time"].values[:2])[0])), 1)
    result = xr.Dataset(
        {
            "snell_spectrum": spectra.rename(
                ray_parameter="snell_shown", half_offset="snell_h", tau="snell_tau"
            ),
            "snell_semblance": panel[:, ::step].rename(slowness="snell_slowness", time="snell_time"),
        }
    ).reset_coords(drop=True)
    if not found:
        return result
    picks = semblance_picks(panel, model.base, traces.period / 2)
    layers = layers.assign(semblance_velocity=("layer", picks, {"units": "km/s"}))
    names = {name: f"snell_layer_{name}" for name in layers.data_vars}
    return result.merge(layers.rename(names).rename(layer="snell_layer", ray_parameter="snell_ray_parameter"))

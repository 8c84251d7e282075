"""Finite-difference data over an anomaly, and the slownesses that velocity analysis finds in them."""

import numpy as np
import xarray as xr
from scipy import fft
from scipy.interpolate import CubicSpline

from ... import imaging, modeling
from ._earth import MARGIN, Earth

_GATE = 0.15  # s on each side of the bed's time, within which its event is sought


def record(earth: Earth) -> xr.DataArray:
    """A line shot at the interval of its receivers, so that the inner offset alternates between midpoints."""
    spacing = min(0.01, 0.1 / (earth.frequency * earth.slowness))  # ten cells in the peak wavelength
    y = earth.midpoints
    shots = earth.group * np.arange(np.floor((y[0] - earth.cable / 2) / earth.group), y[-1] / earth.group + 1)
    source, receiver = modeling.shot_survey(shots, earth.offsets)
    inside = np.abs((source + receiver) / 2 - y.mean()) < np.ptp(y) / 2 + 1e-6
    depth, slope = earth.depth(earth.x), earth.depth(earth.x, 1)
    normal = depth * np.hypot(1, slope) + MARGIN * np.abs(slope)
    latest = earth.slowness * np.hypot(2 * normal.max(), earth.cable) + 2 * _GATE
    line = modeling.finite_difference(
        1 / earth.model(*earth.axes(spacing)),
        source[inside],
        receiver[inside],
        nt=int(latest / 0.004),
        frequency=earth.frequency,
        aperture=MARGIN + float(np.abs(depth * slope).max()),
    )
    # The direct wave has long passed when the reflection arrives.
    start = earth.slowness * (earth.cable + depth.min()) / 2 + 0.2
    return line.where(line.time > start, 0)


def lower_frequency(line: xr.DataArray, old: float, new: float) -> xr.DataArray:
    """The same line with a Ricker wavelet of a lower peak frequency."""
    size = 2 * line.sizes["time"]
    frequencies = fft.rfftfreq(size, float(line.time[1] - line.time[0]))
    shaping = np.exp(-(frequencies**2) * (new**-2 - old**-2))
    return line.copy(data=fft.irfft(fft.rfft(line.values, size) * shaping)[:, : size // 2].astype(np.float32))


def _summit(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fractional index and the height of the maximum along the last axis, by a parabola."""
    index = values[..., 1:-1].argmax(axis=-1)[..., None] + 1
    a, b, c = (np.take_along_axis(values, index + k, -1)[..., 0].astype(float) for k in (-1, 0, 1))
    shift = np.clip((c - a) / np.maximum(2 * (2 * b - a - c), 1e-30), -1, 1)
    return index[..., 0] + shift, b + (c - a) * shift / 4


def _along_bed(cube: xr.DataArray, earth: Earth) -> np.ndarray:
    """The gate around the bed's vertical time, on (x, slowness, time)."""
    centre = np.searchsorted(cube.time.values, 2 * earth.slowness * earth.depth(earth.x))
    half = round(_GATE / float(cube.time[1] - cube.time[0]))
    gate = np.clip(centre[:, None] + np.arange(-half, half + 1), 0, cube.sizes["time"] - 1)
    columns = cube.sel(midpoint=earth.x, method="nearest").transpose("midpoint", "slowness", "time")
    return np.take_along_axis(columns.values, gate[:, None], -1)


def _event(envelope: xr.DataArray, earth: Earth) -> tuple[np.ndarray, np.ndarray]:
    """The place in the gate and the height of the event's peak. The height changes little with slowness."""
    gate = _along_bed(envelope, earth)
    samples = np.arange(gate.shape[-1])
    fine = CubicSpline(samples, np.eye(samples.size))(np.arange(4 * samples[-1]) / 4)
    place, height = _summit(gate**2 @ fine.T)
    return place / 4, height


def measure(line: xr.DataArray, earth: Earth) -> xr.Dataset:
    """The slowness at which the bed's event peaks, by three measures.

    ``stack`` is the envelope of constant-velocity stacks, ``energy`` that of their DMO and migration, and
    ``semblance`` the coherence across offsets of the migrated gathers, at the time of that envelope's peak.
    """
    slowness = earth.slowness * np.linspace(0.85, 1.15, 25)
    if line.midpoint.min() > earth.x[0]:
        line = _extended(line, earth)
    stacks = imaging.energy(imaging.constant_velocity_stacks(line, slowness, stretch=None))
    image = imaging.energy(imaging.migration_scan(line, slowness, stretch=None))
    coherence = _along_bed(imaging.migrated_semblance(line, slowness, stretch=None), earth)
    when, strength = _event(image, earth)
    early = np.minimum(when.astype(int), coherence.shape[-1] - 2)[..., None]
    before, after = (np.take_along_axis(coherence, early + k, -1)[..., 0] for k in (0, 1))
    panels = {
        "stack": _event(stacks, earth)[1],
        "energy": strength,
        "semblance": before + (when - early[..., 0]) * (after - before),
    }
    picks = {
        name: np.interp(_summit(panel)[0], np.arange(slowness.size), slowness)
        for name, panel in panels.items()
    }
    return xr.Dataset({name: ("x", values) for name, values in picks.items()}, {"x": earth.x})


def _extended(line: xr.DataArray, earth: Earth) -> xr.DataArray:
    """Add empty midpoints up-dip, for migration to move the bed into."""
    step = earth.group / 2
    y = float(line.midpoint.min()) - step * np.arange(
        1, (float(line.midpoint.min()) - earth.x[0] + MARGIN) / step
    )
    empty = modeling.event_synthetic(y, y, np.full(y.size, np.nan), nt=line.sizes["time"])
    return xr.concat([empty, line], "trace")

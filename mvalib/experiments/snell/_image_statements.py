"""Experiments on what the spectrum looks like: linear, local, multivalued, aliased."""

from typing import Any

import numpy as np
import xarray as xr

from ..._axes import field
from ...imaging.snell import inverse_spectrum, isolate_event, snell_spectrum
from ...measurements.foci._detection import chord_velocity
from ...viz import plot_field, plot_gather, subplots
from ...viz._foci import MARK, plot_envelope
from ...viz._plots import against_velocity
from ...viz._style import SIGNED_OTHER
from ._earth import FlatEarth
from ._method_figures import Result, misfit
from ._semblance import plot_semblance, semblance_layers, semblance_panel


def _multiple(earth: FlatEarth, amplitude: Any = -0.6) -> xr.DataArray:
    """The first layer's first surface multiple."""
    return earth.events(np.hypot(2 * earth.base[0], earth.offset / earth.velocity[0]), amplitude)


def linearity(earth: FlatEarth, ray_parameter: float) -> Result:
    """The transform of primaries plus a multiple against the sum of their transforms."""
    parts = earth.gather(), _multiple(earth)
    figure, axes = subplots(1, 4, size=(10, 4.4))
    numbers = {}
    transforms = {
        "Spectrum": lambda g: snell_spectrum(g, ray_parameter, earth.profile).sel(
            half_offset=slice(0, earth.far / 2)
        ),
        "Semblance": lambda g: against_velocity(semblance_panel(g)),
    }
    for pair, (name, transform) in zip((axes[:2], axes[2:]), transforms.items(), strict=True):
        whole, first, second = (
            transform(g) for g in (parts[0].copy(data=parts[0].values + parts[1].values), *parts)
        )
        look: dict[str, Any] = {"signed": True, "cmap": SIGNED_OTHER, "vmax": 0.5 * float(abs(whole).max())}
        plot_field(whole, ax=pair[0], title=f"{name} of the sum", colorbar=False, **look)
        plot_field(whole - first - second, ax=pair[1], title="Less its two parts", colorbar=False, **look)
        pair[1].set_ylabel("")
        numbers[name.lower()] = misfit(whole - first, second)
    axes[0].set_ylabel("Snell time τ (s)")
    return figure, numbers


def multiple_removal(earth: FlatEarth, ray_parameter: float) -> Result:
    """A multiple whose amplitude grows with offset, taken out through its focus. Levels are in dB."""
    primaries, multiple = earth.gather(), _multiple(earth, -0.6 * (1 + 0.2 * earth.offset))
    gather = primaries.copy(data=primaries.values + multiple.values)
    where = {"time": 2 * earth.base[0], "velocity": earth.velocity[0], "frequency": earth.frequency}
    estimate = isolate_event(gather, **where)
    figure, axes = subplots(1, 4, size=(10, 4.4))
    cleaned = gather - estimate
    for ax, panel, title in zip(
        axes, (gather, estimate, cleaned), ("Gather", "From the focus", "Difference"), strict=False
    ):
        plot_gather(panel, ax=ax, title=title, vmax=0.8)
    plot_semblance(cleaned, axes[3], "Semblance after")
    back = inverse_spectrum(snell_spectrum(gather, ray_parameter, earth.velocity[0], taper=0.0), gather)
    # Away from the ends of the cable, and from the steep, aliased flanks of the early reflections.
    inner = {"trace": slice(5, len(gather) // 2)}
    return figure, {
        "left": float(20 * np.log10(misfit(estimate, multiple) / 100)),
        "round_trip": misfit(back[inner], gather[inner]),
    }


def locality(earth: FlatEarth, ray_parameter: float) -> Result:
    """The share of each spectrum's energy within a period and 10 % in rms velocity of a true reflection."""
    gather, (h, tau) = earth.gather(), earth.foci(ray_parameter)

    def share(
        energy: np.ndarray, time: Any, velocity: Any, times: np.ndarray, velocities: np.ndarray
    ) -> float:
        near = [
            (np.abs(time - t) < 1 / earth.frequency) & (np.abs(velocity / v - 1) < 0.1)
            for t, v in zip(times, velocities, strict=True)
        ]
        return float(energy[np.any(near, axis=0)].sum() / energy.sum())

    figure, axes = subplots(1, 3, size=(9, 4.6))
    numbers = {}
    for ax, name, velocity in ((axes[0], "true", earth.profile), (axes[1], "constant", 2.0)):
        spectrum = snell_spectrum(gather, ray_parameter, velocity, analytic=True)
        plot_envelope(spectrum, ax, "True velocity" if name == "true" else "Constant 2 km/s")
        ax.plot(h, tau, scalex=False, scaley=False, **MARK)
        x, t = np.meshgrid(spectrum["half_offset"], spectrum["tau"], indexing="ij")
        velocities = chord_velocity(ray_parameter, x, t), chord_velocity(ray_parameter, h, tau)
        numbers[name] = share(np.abs(spectrum.values) ** 2, t, velocities[0], tau, velocities[1])
    plot_semblance(gather, axes[2])
    # Semblance is already a ratio of energies.
    panel = semblance_panel(gather)
    w, t = np.meshgrid(panel["slowness"], panel["time"], indexing="ij")
    rms = np.sqrt(np.cumsum(2 * np.multiply(earth.velocity, earth.thickness)) / earth.base)
    numbers["semblance"] = share(np.maximum(panel.values - 3 / len(gather), 0), t, 1 / w, earth.base, rms)
    return figure, numbers


def multivalued(earth: FlatEarth) -> Result:
    """A slow and a fast event that focus at one τ, imaged with each velocity and with both as v(h, τ)."""
    p0, tau, speeds = 0.2, 1.6, np.array([1.5, 2.6])
    cosine = np.sqrt(1 - (p0 * speeds) ** 2)
    h = p0 * speeds**2 * tau / (2 * cosine**2)
    cable = earth.changed(near=0.0, far=4.0, duration=3.0)
    gather = cable.events(np.hypot(tau / cosine, cable.offset[:, None] / speeds))
    divide = np.sqrt(h.prod())
    both = field(speeds[:, None], "velocity", {"half_offset": [divide - 0.1, divide + 0.1], "tau": [tau]})
    options: dict[str, Any] = {
        "method": "fifteen_degree",
        "window": 0.06,
        "max_frequency": 70.0,
        "analytic": True,
    }
    titles = {"slow": "1.5 km/s", "fast": "2.6 km/s", "both": "v(h, τ): both"}
    spectra = [snell_spectrum(gather, p0, velocity, **options) for velocity in (*speeds, both)]
    figure, axes = subplots(1, 4, size=(10, 3.6))
    numbers = {}
    for ax, (name, title), spectrum in zip(axes, titles.items(), spectra, strict=False):
        plot_envelope(
            spectrum.sel(tau=slice(1.3, 2.0)), ax, title, vmax=max(float(abs(s).max()) for s in spectra)
        )
        peaks = [
            abs(spectrum).sel(half_offset=slice(x - 0.1, x + 0.1), tau=slice(tau - 0.02, tau + 0.02))
            for x in h
        ]
        numbers[name] = np.array([float(peak.max()) for peak in peaks])
    axes[2].axvline(divide, color="white", linestyle=":")
    plot_semblance(gather, axes[3])
    axes[3].set_ylim(2.1, 1.4)
    return figure, numbers


def aliasing(earth: FlatEarth, coarse: float) -> Result:
    """One reflection's focus on a coarse cable, as a fraction of its height on a fine one.

    Only slopes from 0.2 to 0.4 s/km are recorded. The coarse traces are imaged with no moveout (p0 = 0), and
    with the moveout that flattens the middle of that range.
    """
    one = earth.changed(velocity=[2.0], thickness=[1.0], near=0.9, far=2.7, duration=1.9)
    sparse = one.changed(spacing=coarse)
    figure, axes = subplots(1, 4, size=(10, 3.8))
    numbers: dict[str, Any] = {}
    for ax, p0, name in ((axes[1], 0.0, "without"), (axes[2], 0.3, "with")):
        fine, rough = (snell_spectrum(e.gather(), p0, 2.0, taper=0.0, analytic=True) for e in (one, sparse))
        (h,), (tau,) = one.foci(p0)
        peak = [
            float(abs(s).sel(half_offset=slice(h - 0.05, h + 0.05), tau=slice(tau - 0.02, tau + 0.02)).max())
            for s in (fine, rough)
        ]
        shown = rough.sel(half_offset=slice(-0.25, 1.35), tau=slice(0.3, 1.7)).drop_attrs(deep=False)
        plot_envelope(shown, ax, f"p₀ = {p0:g} s/km", vmax=0.7 * peak[0])
        ax.plot(h, tau, **{**MARK, "markersize": 16})
        numbers[name] = peak[1] / peak[0]
    # A cable from zero offset holds more slopes than any one moveout can flatten.
    fine, rough = (
        snell_spectrum(e.changed(near=0.0).gather(), 0.2, 2.0, taper=0.0, analytic=True)
        for e in (one, sparse)
    )
    numbers["all_slopes"] = float(abs(rough).max() / abs(fine).max())
    plot_gather(
        sparse.gather().sel(time=slice(0.8, None)),
        ax=axes[0],
        title=f"Traces {1000 * coarse:.0f} m apart",
        wiggle=True,
        vmax=1.0,
    )
    plot_semblance(sparse.gather(), axes[3])
    axes[3].set_ylim(1.7, 0.3)
    numbers["semblance_error"] = float(abs(sparse.errors(semblance_layers(sparse.gather()))[0]))
    return figure, numbers

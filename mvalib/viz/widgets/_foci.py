"""A linear velocity spectrum that follows its ray parameter, velocity and method, and can be picked."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ... import _checks
from ..._errors import InputError
from ..._line import make_line
from ...imaging.snell import linear_moveout, snell_spectrum
from ...imaging.snell._spectrum import METHODS
from ...imaging.snell._wavefield import checked_gather
from ...inversion.foci import find_foci, focus_velocities
from ...measurements.foci._gather import prepare
from .._foci import MARK, plot_envelope
from .._plots import plot_gather
from .._style import subplots
from ._base import Explorer, selector, slider

_SNAP = 0.06  # a click takes the nearest focus within this fraction of the panel
# The opening slope window, as a fraction of p0. With twice this, a wrong velocity moves readings by a tenth.
_WINDOW = 0.1


class _Picker:
    """The spectrum on show, and the foci that the reader has chosen in it."""

    def __init__(self, gather: xr.DataArray) -> None:
        gather, cable, _ = checked_gather(gather)
        traces = prepare(gather, cable)
        if traces is None:
            raise InputError("the gather is all zeros")
        h = np.sort(cable.h)
        samples = traces.analytic.real[np.argsort(cable.h)]
        self.gather = make_line(samples, dt=traces.dt, t0=traces.time[0], source_x=-h, receiver_x=h)
        self.highest, self.size = traces.highest, np.array([cable.far, traces.time[-1]])
        self.settings: tuple[float, float, str, float] | None = None
        self.picks = np.empty((0, 2))

    def image(self, p0: float, velocity: float, method: str, window: float) -> None:
        """Image again if a setting has changed. Picks follow their foci, but not to another ray parameter."""
        if self.settings == (p0, velocity, method, window):
            return
        self.spectrum = snell_spectrum(
            self.gather, p0, velocity, method=method, window=window, max_frequency=self.highest, analytic=True
        )
        kept = self.picks if self.settings and self.settings[0] == p0 else self.picks[:0]
        self.settings, self.picks = (p0, velocity, method, window), np.empty((0, 2))
        foci = self._foci(0.1) if len(kept) else self.picks
        self._choose([self._nearest(pick, foci) for pick in kept])

    def _foci(self, threshold: float) -> np.ndarray:
        foci = find_foci(self.spectrum, threshold=threshold)
        return np.column_stack([foci["half_offset"], foci["tau"]])[foci["on_cable"].values]

    def _nearest(self, point: np.ndarray, foci: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm((foci - point) / self.size, axis=1)
        return foci[distance.argmin()] if np.any(distance < _SNAP) else point

    def _choose(self, picks: list[np.ndarray]) -> None:
        unique = np.unique(np.reshape(picks, (-1, 2)), axis=0)
        self.picks = unique[np.argsort(unique[:, 1])]

    def toggle(self, h: float, tau: float) -> None:
        pick = self._nearest(np.array([h, tau]), self._foci(0.1))
        others = [old for old in self.picks if np.linalg.norm((old - pick) / self.size) > 0.01]
        self._choose(others if len(others) < len(self.picks) else [*others, pick])

    def pick_all(self) -> None:
        self._choose(list(self._foci(0.25)))

    def clear(self) -> None:
        self._choose([])


def explore_foci(gather: xr.DataArray, *, ray_parameter: float = 0.15, velocity: float = 2.0) -> Explorer:
    """A CMP gather after linear moveout beside its spectrum. Click on foci to read interval velocities.

    A click takes the nearest focus, and a second click lets it go. Velocities are read as with a ruler, from
    the brightest point of each focus. A wide slope window sharpens the foci, but lets a wrong imaging
    velocity move them.

    Parameters
    ----------
    gather
        One CMP gather, as a line. Its amplitudes are balanced first.
    ray_parameter
        Where the slider for the reference wave's ray parameter starts, in s/km.
    velocity
        Where the slider for the constant imaging velocity starts, in km/s. It runs from half to twice this.

    Returns
    -------
    A widget with the controls ``ray_parameter`` (s/km), ``velocity`` (km/s), ``method`` and ``window``
    (s/km), which are those of :func:`mvalib.imaging.snell.snell_spectrum`.

    References
    ----------
    The Snell text, equation A.4.
    """
    p0, speed = (
        _checks.number(ray_parameter, "ray_parameter", 0.001, 20),
        float(_checks.velocities(velocity, ndim=0)),
    )
    picker, window = _Picker(gather), round(_WINDOW * p0, 4)
    picker.image(p0, speed, METHODS[0], window)
    figure, (left, right) = subplots(1, 2, size=(8.4, 4.8))
    moved = plot_gather(picker.gather, ax=left, title="After linear moveout")
    image = plot_envelope(picker.spectrum, right, "Spectrum: click on the foci", vmax=1.0)
    left.set_ylabel("t′ = t - 2 p₀ h (s)")
    (tops,) = left.plot([], [], scalex=False, scaley=False, **MARK)
    (chain,) = right.plot([], [], scalex=False, scaley=False, **{**MARK, "linestyle": "-", "linewidth": 1})

    def update(ray_parameter: float, velocity: float, method: str, window: float) -> str:
        picker.image(ray_parameter, velocity, method, window)
        moved.set_array(linear_moveout(picker.gather, ray_parameter).values.T)
        envelope = np.abs(picker.spectrum.sel(half_offset=slice(-1e-9, picker.size[0])).values)
        image.set_data(envelope.T / (envelope.max() or 1.0))
        h, tau = picker.picks.T
        tops.set_data(2 * h, tau)
        chain.set_data(np.append(0.0, h), np.append(0.0, tau))
        for label in list(right.texts):
            label.remove()
        if h.size == 0:
            return "Click on the foci, from any depth, or let the program find them."
        speeds = focus_velocities(h, tau, ray_parameter)["interval_velocity"].values
        words = ["impossible" if np.isnan(v) else f"{v:.2f} km/s" for v in speeds]
        for x, y, word in zip(
            h - np.diff(h, prepend=0) / 2, tau - np.diff(tau, prepend=0) / 2, words, strict=True
        ):
            right.text(x + 0.04 * picker.size[0], y, word, color="white", va="center", clip_on=True)
        return "Interval velocities from the top: " + ", ".join(words)

    def click(axes: Axes, x: float, y: float) -> None:
        picker.toggle(x if axes is right else x / 2, y)

    controls = {
        "ray_parameter": slider("Ray parameter (s/km)", p0, p0 / 5, 3 * p0, p0 / 30),
        "velocity": slider("Velocity (km/s)", speed, max(speed / 2, 0.05), min(2 * speed, 20.0), speed / 100),
        "method": selector("Method", [(name.replace("_", " "), name) for name in METHODS]),
        "window": slider("Slope window (s/km)", window, p0 / 15, 2 * p0, p0 / 30),
    }
    buttons = {"Find the foci": picker.pick_all, "Clear": picker.clear}
    return Explorer(figure, controls, update, buttons=buttons, on_click=click)

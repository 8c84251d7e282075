"""Velocity from the foci of linear velocity spectra."""

from ...measurements.foci._detection import find_foci, focus_velocities
from ._driver import analyze_snell
from ._iteration import focus_layers

__all__ = ["analyze_snell", "find_foci", "focus_layers", "focus_velocities"]

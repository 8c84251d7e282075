"""Velocity from the foci of linear velocity spectra."""

from ._detection import find_foci, focus_velocities
from ._iteration import focus_layers

__all__ = ["find_foci", "focus_layers", "focus_velocities"]

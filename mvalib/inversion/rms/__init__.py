"""Velocity as a function of depth (Fowler 1985), with every choice made from the data."""

from ._driver import analyze_rms

__all__ = ["analyze_rms"]

"""Objectives, optimisers, and one driver for each method."""

from ..earth._dix import interval_velocity, rms_velocity
from ..earth._stretch import depth_to_time, time_to_depth
from ._energy_ascent import maximize_energy, objective
from ._score import score
from .rms._driver import analyze_rms

__all__ = [
    "analyze_rms",
    "depth_to_time",
    "interval_velocity",
    "maximize_energy",
    "objective",
    "rms_velocity",
    "score",
    "time_to_depth",
]

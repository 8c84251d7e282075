"""Synthetic data: wavelets, surveys, ray synthetics and acoustic finite differences."""

from ._acoustic import finite_difference
from ._surveys import midpoint_survey, shot_survey
from ._synthetics import layered_synthetic, layered_times, ray_synthetic
from ._wavelets import add_noise, event_synthetic, ricker

__all__ = [
    "add_noise",
    "event_synthetic",
    "finite_difference",
    "layered_synthetic",
    "layered_times",
    "midpoint_survey",
    "ray_synthetic",
    "ricker",
    "shot_survey",
]

"""Cubic B-spline fields, the one bent-ray tracer, and the slownesses that its traveltimes imply."""

from ._moveout import migration_slowness, stacking_slowness
from ._reflections import Reflections, reflection_rays
from ._spline import SplineField
from ._tracer import Rays, trace_rays

__all__ = [
    "Rays",
    "Reflections",
    "SplineField",
    "migration_slowness",
    "reflection_rays",
    "stacking_slowness",
    "trace_rays",
]

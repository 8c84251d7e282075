"""Live figures for notebooks. Each function takes arrays and returns an `Explorer`."""

from ._ascent import explore_ascent
from ._base import Explorer

__all__ = ["Explorer", "explore_ascent"]

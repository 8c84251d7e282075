"""Experiments on velocity-space DMO, and on how reflectors move with migration slowness."""

from ._equivalence import compare_with_hale, dipping_line, follow_beds
from ._movement import sample_slowness, track_segment

__all__ = ["compare_with_hale", "dipping_line", "follow_beds", "sample_slowness", "track_segment"]

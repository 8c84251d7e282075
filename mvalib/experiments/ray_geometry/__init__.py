"""The geometry under the bed operator, checked against traced rays: offset ratio, dips and hyperbola fits."""

from ._dips import decompose_pyramid
from ._hyperbolas import compare_fits
from ._layers import follow_offset_ratio

__all__ = ["compare_fits", "decompose_pyramid", "follow_offset_ratio"]

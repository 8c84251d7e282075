"""Linear maps from a change of interval slowness δm(x, z) to what a time migration measures.

A migration measures a slowness w (s/km) at a two-way time τ (s) and a position y (km). A positive dip, in
degrees, deepens towards +x.
"""

from ._bed import bed_kernels, bed_operator, moveout_filter
from ._dips import dip_midpoint, pyramid_angles, trace_through
from ._hyperbola import fit_hyperbola, hyperbola_filter, stacking_kernels
from ._layers import offset_ratio
from ._pyramid import fit_pyramid, pyramid_kernels, pyramid_operator, pyramid_time
from ._response import Response
from ._rms import rms_operator

__all__ = [
    "Response",
    "bed_kernels",
    "bed_operator",
    "dip_midpoint",
    "fit_hyperbola",
    "fit_pyramid",
    "hyperbola_filter",
    "moveout_filter",
    "offset_ratio",
    "pyramid_angles",
    "pyramid_kernels",
    "pyramid_operator",
    "pyramid_time",
    "rms_operator",
    "stacking_kernels",
    "trace_through",
]

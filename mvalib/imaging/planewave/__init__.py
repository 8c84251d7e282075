"""Prestack depth migration of synthesised plane waves, and the gathers that measure its velocity error."""

from ._extrapolation import depth_extrapolation
from ._migration import plane_wave_migration, reflector_gathers
from ._moveout import residual_moveout, residual_semblance
from ._spectra import ShotSpectra, shot_spectra

__all__ = [
    "ShotSpectra",
    "depth_extrapolation",
    "plane_wave_migration",
    "reflector_gathers",
    "residual_moveout",
    "residual_semblance",
    "shot_spectra",
]

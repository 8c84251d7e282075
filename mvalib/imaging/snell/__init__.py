"""Linear velocity spectra: CMP gathers imaged in Snell midpoint coordinates."""

from ._coordinates import snell_coordinates
from ._dispersion import dispersion, obliquity
from ._separation import isolate_event
from ._spectrum import inverse_spectrum, snell_spectrum
from ._wavefield import linear_moveout

__all__ = [
    "dispersion",
    "inverse_spectrum",
    "isolate_event",
    "linear_moveout",
    "obliquity",
    "snell_coordinates",
    "snell_spectrum",
]

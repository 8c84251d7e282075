"""The experiments of the notebook on linear velocity spectra. Each returns a figure and its numbers."""

from ._earth import FlatEarth
from ._image_statements import aliasing, linearity, locality, multiple_removal, multivalued
from ._method_figures import (
    coordinates,
    dispersion_curves,
    fifteen_degree_power,
    methods,
    misfit,
    obliquity_curves,
    stepout_filter,
    table,
)
from ._velocity_statements import (
    constant_starts,
    direct_reading,
    hidden_layers,
    reference_waves,
    refractions,
    truncation,
)

__all__ = [
    "FlatEarth",
    "aliasing",
    "constant_starts",
    "coordinates",
    "direct_reading",
    "dispersion_curves",
    "fifteen_degree_power",
    "hidden_layers",
    "linearity",
    "locality",
    "methods",
    "misfit",
    "multiple_removal",
    "multivalued",
    "obliquity_curves",
    "reference_waves",
    "refractions",
    "stepout_filter",
    "table",
    "truncation",
]

"""SEG-Y, SU and netCDF in and out; geometry, binning and conditioning."""

from ._binning import midpoint_bins
from ._read import describe, read, read_samples

__all__ = ["describe", "midpoint_bins", "read", "read_samples"]

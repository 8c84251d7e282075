"""SEG-Y, SU and netCDF in and out; geometry, binning and conditioning."""

from ._binning import midpoint_bins
from ._condition import condition
from ._export import write_segy, write_velocity_functions
from ._model import read_velocity_model
from ._netcdf import read_netcdf, write_netcdf
from ._read import describe, read, read_samples

__all__ = [
    "condition",
    "describe",
    "midpoint_bins",
    "read",
    "read_netcdf",
    "read_samples",
    "read_velocity_model",
    "write_netcdf",
    "write_segy",
    "write_velocity_functions",
]

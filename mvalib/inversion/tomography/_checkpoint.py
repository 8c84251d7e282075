"""Finished iterations on disk, so that an interrupted inversion resumes."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._errors import InputError
from ..._version import __version__
from ...io import read_netcdf, write_netcdf
from ...io._checkpoints import _PREFIX, Checkpoints

# Of the variables in a saved iteration. It is part of the fingerprint, so other layouts are computed again.
LAYOUT_VERSION = 1


def fingerprint(*parts: Any) -> str:
    """A digest of arrays, labelled arrays and plain values, and of the package's version."""
    digest = hashlib.sha256(f"{__version__} {LAYOUT_VERSION}".encode())
    for part in parts:
        pieces = (
            [part.values, *(part[dim].values for dim in part.dims)]
            if isinstance(part, xr.DataArray)
            else [part]
        )
        for piece in pieces:
            if isinstance(piece, np.ndarray) and piece.dtype.kind in "iufc":
                digest.update(f"{piece.dtype}{piece.shape}".encode())
                digest.update(np.ascontiguousarray(piece).data)
            else:
                digest.update(repr(piece).encode())
    return digest.hexdigest()


class SavedIterations(Checkpoints):
    """One netCDF file for each iteration, written whole or not at all."""

    def _path(self, iteration: int) -> Path:
        return self.folder / f"{_PREFIX}iteration-{iteration:02d}.nc"

    def load_iteration(self, iteration: int) -> xr.Dataset | None:
        """The saved iteration, or None if it is missing, damaged or from another computation."""
        try:
            state = read_netcdf(self._path(iteration))
        except InputError:
            return None
        stamp, state.attrs = state.attrs, {}
        return state if stamp.get("fingerprint") == self.fingerprint else None

    def save_iteration(self, iteration: int, state: xr.Dataset) -> None:
        write_netcdf(state.assign_attrs(fingerprint=self.fingerprint), self._path(iteration))

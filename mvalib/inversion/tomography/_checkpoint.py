"""Finished iterations on disk, so that an interrupted inversion resumes."""

import hashlib
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._errors import InputError
from ..._version import __version__
from ...io._atomic import atomic_path

FORMAT_VERSION = 1


def fingerprint(*parts: Any) -> str:
    """A digest of arrays, labelled arrays and plain values, and of the package's version."""
    digest = hashlib.sha256(__version__.encode())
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


class Checkpoint:
    """A folder with one netCDF file for each iteration, each tied by ``key`` to the input and parameters."""

    def __init__(self, folder: str | os.PathLike[str], key: str) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a folder, not a {type(folder).__name__}")
        self.folder, self.key = Path(folder), key
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder} cannot hold checkpoints: {error.strerror}") from error

    def _path(self, iteration: int) -> Path:
        # Runs with other inputs have other names, so one run never overwrites another's work.
        return self.folder / f"iteration-{iteration:02d}-{self.key[:12]}.nc"

    def load(self, iteration: int) -> xr.Dataset | None:
        """The saved iteration, or None if there is none that this run can use."""
        path = self._path(iteration)
        if not path.is_file():
            return None
        try:
            state = xr.load_dataset(path, engine="h5netcdf")
        except (OSError, ValueError, KeyError, RuntimeError):
            state = xr.Dataset()
        stamp, state.attrs = state.attrs, {}
        if (stamp.get("format_version"), stamp.get("key")) != (FORMAT_VERSION, self.key):
            logging.getLogger("mvalib").warning(
                "%s is damaged or of another format; computing it again", path
            )
            return None
        return state

    def save(self, iteration: int, state: xr.Dataset) -> None:
        stamped = state.assign_attrs(format_version=FORMAT_VERSION, key=self.key)
        checked = {name: {"fletcher32": True} for name, array in state.items() if array.ndim and array.size}
        # HDF5 does not survive a full disk cleanly, so the file is made in memory.
        content = stamped.to_netcdf(engine="h5netcdf", encoding=checked)
        with atomic_path(self._path(iteration)) as partial:
            partial.write_bytes(content)

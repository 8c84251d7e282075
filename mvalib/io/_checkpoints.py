"""Finished parts of a long computation, kept on disk so that a rerun need not repeat them."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from .._errors import InputError
from ._netcdf import read_netcdf, write_netcdf

_PREFIX = "block-"


@dataclass(frozen=True)
class Checkpoints:
    """Named arrays in ``folder``. ``fingerprint`` stands for the input and every parameter."""

    folder: Path
    fingerprint: str

    def load(self, name: str) -> np.ndarray | None:
        """The saved array, or None if it is missing, damaged or from another computation."""
        try:
            saved = read_netcdf(self.folder / f"{_PREFIX}{name}.nc")
        except InputError:
            return None
        return saved["values"].values if saved.attrs.get("fingerprint") == self.fingerprint else None

    def save(self, name: str, values: np.ndarray) -> None:
        saved = xr.Dataset({"values": xr.DataArray(values)}, attrs={"fingerprint": self.fingerprint})
        write_netcdf(saved, self.folder / f"{_PREFIX}{name}.nc")


def remove_checkpoints(folder: Path) -> None:
    """Delete what `Checkpoints` saved, and the folder if nothing else is in it."""
    with suppress(OSError):
        for path in folder.glob(f"{_PREFIX}*.nc"):
            path.unlink()
        folder.rmdir()

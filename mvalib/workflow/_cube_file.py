"""A netCDF cube that is written a block of midpoints at a time, and survives being stopped.

HDF5 does not survive a failed write, so it only lays the file out. The samples are one contiguous array, and
are written with plain file calls. A small ledger beside the file says how many midpoints are safely on disk.
"""

import errno
import json
import math
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._axes import UNITS
from .._errors import InputError
from ..io._atomic import atomic_path
from ..io._netcdf import encoded_attrs, versions

_LEDGER_VERSION = 1


class CubeWriter:
    """Appends blocks after the ``finished`` midpoints."""

    def __init__(self, file: BinaryIO, ledger: Path, state: dict[str, Any]) -> None:
        self._file, self._ledger, self._state = file, ledger, state

    @property
    def finished(self) -> int:
        return int(self._state["finished"])

    def append(self, block: np.ndarray) -> None:
        """Write ``block`` (slowness, midpoint, time), and only then record it."""
        _, midpoints, samples = self._state["shape"]
        for number, panel in enumerate(block):
            self._file.seek(self._state["start"] + 4 * samples * (number * midpoints + self.finished))
            self._file.write(np.ascontiguousarray(panel, "<f4").data)
        self._file.flush()
        os.fsync(self._file.fileno())
        self._state["finished"] += block.shape[1]
        with atomic_path(self._ledger) as temporary:
            temporary.write_text(json.dumps(self._state))


def _lay_out(path: Path, axes: Mapping[str, np.ndarray], attrs: Mapping[str, Any]) -> int:
    """Write everything but the samples, and return the byte at which they start."""
    import h5netcdf
    import h5py

    shape = [len(values) for values in axes.values()]
    if shutil.disk_usage(path.parent).free < 4 * math.prod(shape) + 8 * sum(shape) + 2**17:
        raise OSError(errno.ENOSPC, "no space")
    with h5netcdf.File(path, "w", locking=False) as file:
        file.dimensions = dict(zip(axes, shape, strict=True))
        file.attrs.update(attrs)
        for name, values in axes.items():
            file.create_variable(name, (name,), data=values).attrs["units"] = UNITS[name]
        image = file.create_variable("image", tuple(axes), "<f4")
        image.attrs["units"] = "1"
        image[-1, -1, -1] = 0  # makes HDF5 place the array
    with h5py.File(path, "r", locking=False) as file:
        return int(file["image"].id.get_offset())


def _earlier_state(ledger: Path, wanted: Mapping[str, Any], size: int) -> dict[str, Any] | None:
    """The ledger of an unfinished run of this very scan, if there is one and its file is all there."""
    try:
        state = json.loads(ledger.read_text())
        same = all(state[name] == value for name, value in wanted.items())
        sound = state["size"] == size and state["start"] > 0 and 0 <= state["finished"] <= state["shape"][1]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return state if same and sound else None


def _lock(file: BinaryIO, output: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{output}: another scan is writing this file; choose another -o") from None
        except OSError:  # a network file system without locks
            pass


@contextmanager
def cube_file(output: Path, axes: Mapping[str, np.ndarray], attrs: Mapping[str, Any]) -> Iterator[CubeWriter]:
    """A writer whose file replaces ``output`` when the block ends well. ``attrs`` identify the scan."""
    output = Path(os.path.realpath(output))
    if output.exists() and not output.is_file():
        raise InputError(f"{output}: this is a folder or a device; give the name of a file to write")
    partial, ledger = (output.with_name(output.name + end) for end in (".partial", ".partial.json"))
    attrs, shape = encoded_attrs({**attrs, **versions()}), [len(values) for values in axes.values()]
    wanted = {"format_version": _LEDGER_VERSION, "attrs": attrs, "shape": shape}
    worthless = False
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        partial.touch()
        with partial.open("r+b") as file:
            _lock(file, output)
            state = _earlier_state(ledger, wanted, partial.stat().st_size)
            if state is None:
                worthless = True
                ledger.unlink(missing_ok=True)
                file.truncate(0)
                start = _lay_out(partial, axes, attrs)
                state = {**wanted, "start": start, "size": partial.stat().st_size, "finished": 0}
            yield CubeWriter(file, ledger, state)
        os.replace(partial, output)
        ledger.unlink(missing_ok=True)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = (
            f"the disk has no room for {4e-9 * math.prod(shape):.3g} GB" if full else error.strerror or error
        )
        raise InputError(
            f"{output}: cannot be written: {cause}. Earlier results are unchanged; make room and run the "
            "same command to resume, or choose another -o"
        ) from error
    finally:
        if worthless and not ledger.exists():
            partial.unlink(missing_ok=True)

"""Large arrays parked on disk between two passes."""

import shutil
import tempfile
from collections.abc import Hashable
from pathlib import Path
from typing import BinaryIO

import numpy as np


class Spool:
    """Arrays in a nameless file in ``folder``, which the system deletes even if the process is killed.

    Parking is only a saving of time. Where the disk has no room to spare, an array is simply not kept.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file: BinaryIO | None = None
        self.places: dict[Hashable, int] = {}

    def put(self, key: Hashable, values: np.ndarray) -> None:
        try:
            if shutil.disk_usage(self.folder).free < 2 * values.nbytes + 2e9:
                return
            self.file = self.file or tempfile.TemporaryFile(dir=self.folder)  # noqa: SIM115
            place = self.file.seek(0, 2)
            np.save(self.file, values)
            self.places[key] = place
        except OSError:
            return

    def get(self, key: Hashable) -> np.ndarray | None:
        if self.file is None or key not in self.places:
            return None
        self.file.seek(self.places[key])
        return np.load(self.file)

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
        self.file, self.places = None, {}

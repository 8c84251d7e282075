"""An input opened for processing: its gathers, and conditioned traces on demand."""

import json
import logging
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from .. import _checks
from .._errors import InputError
from .._execution import beside
from ..io._formats._files import checksum, joint_checksum
from ..io._lines._read import open_line
from ..io._paths import checked_path, naming
from ..processing._recipe import OPTIONS, prepare
from ..processing._store import fits_in_memory
from ..processing._tasks import Room
from ..processing._traces import Traces
from ._near_surface import tomography

_log = logging.getLogger("mvalib")

# What the process holds beside its arrays: the interpreter with its libraries, and each trace's geometry.
_PROCESS_BYTES = 3.5e8
_TRACE_BYTES = 200
_UP_TO_PICKS = 2  # the steps of the recipe that find time zero and the first breaks


def keywords(given: Mapping[str, Any] | None, name: str) -> dict[str, Any]:
    """A mapping of options, without those left at None."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict of keywords, not {type(given).__name__}")
    return {key: value for key, value in (given or {}).items() if value is not None}


class Source:
    """A file, a folder, a list of files or a line, of which only a sample is read at first.

    The options go to `mvalib.io.read` and `mvalib.io.condition`. ``file`` is the raw side, a `RawLine`.
    The processing steps keep the process within ``memory`` bytes. They are those that the ``method`` needs.
    """

    def __init__(
        self,
        path: Any,
        read_options: Mapping[str, Any] | None,
        conditioning: Mapping[str, Any] | None,
        memory: float | None = None,
        method: str = "rms",
    ) -> None:
        read_options, conditioning = (
            keywords(read_options, "read_options"),
            keywords(conditioning, "conditioning"),
        )
        for name in conditioning:
            _checks.choice(name, "a conditioning option", OPTIONS)
        self.file = file = open_line(path, **read_options)
        for warning in file.warnings:
            _log.warning("Warning: %s", warning)
        room = Room(memory, _PROCESS_BYTES + _TRACE_BYTES * len(file))
        # The first look at the line is mostly one thread's work, so the checksum is made beside it.
        with beside(file.checksum) as digest, naming(file.name):
            self.traces = prepare(
                Traces(file.geometry, file.samples, room=room),
                _UP_TO_PICKS if method == "refraction" else None,
                wanted=method == "refraction",
                tomography=tomography,
                in_depth=method not in ("rms", "snell"),
                **conditioning,
            )
            self.geometry, self.gathers, self.read = (
                self.traces.geometry,
                self.traces.gathers,
                self.traces.read,
            )
        self.nbytes = 4.0 * len(file) * self.traces.time.size
        kept = self.nbytes if self.traces.records and fits_in_memory(self.nbytes, room.spare) else 0
        self.reserved = room.taken + kept  # by a step
        doubts = list(self.geometry.attrs.get("warnings", ()))
        for warning in doubts:
            _log.warning("Warning: %s", warning)
        self.warnings = [*file.warnings, *doubts]  # all of which have been said
        named = (conditioning.get(name) for name in ("mute", "first_breaks"))
        tables = [
            checked_path(v).absolute()
            for v in named
            if isinstance(v, str | os.PathLike) and v not in ("auto", "none")
        ]
        self.attrs: dict[str, Any] = {
            **file.attrs,
            **self.geometry.attrs,
            "notes": list(dict.fromkeys([*file.attrs["notes"], *self.geometry.attrs.get("notes", ())])),
            "traces": len(file),
            "read_options": json.dumps(read_options, sort_keys=True, default=str),
            "conditioning": json.dumps(conditioning, sort_keys=True, default=str),
            "input_sha256": joint_checksum([digest(), *map(checksum, tables)]),
        }
        self.paths = [*file.paths, *tables]

    def say_notes(self) -> list[str]:
        """Log what was assumed and done, and return it."""
        notes = [note for note in self.attrs["notes"] if note not in self.warnings]
        for note in notes:
            _log.info("Note: %s", note)
        return notes

    def load(self) -> xr.DataArray:
        """The whole conditioned line, from which ``read`` then takes its traces."""
        line = self.traces.load("conditioning")
        self.read = line.values
        return line

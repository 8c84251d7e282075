"""Outputs that appear whole or not at all.

Everything is written in a hidden folder beside its destination, flushed to disk, and then renamed.
"""

import errno
import os
import platform
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import InputError
from ._traces import PathLike, checked_path


def _is_running(process: int) -> bool:
    if os.name != "posix":
        return True  # there, asking would end the process
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    except (OSError, OverflowError):
        pass
    return True


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """Delete the unfinished files of killed processes. Earlier results that one had set aside stay."""
    for old in folder.iterdir():
        process = old.name.removeprefix(prefix).split("-")[0]
        if old.name.startswith(prefix) and process.isdecimal() and not _is_running(int(process)):
            shutil.rmtree(old / "new", ignore_errors=True)
            with suppress(OSError):
                old.rmdir()


@contextmanager
def _staging(folder: Path, destination: Path) -> Iterator[Path]:
    """An empty hidden folder inside ``folder``. Errors from the operating system name the destination."""
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    hidden = None
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file, so results cannot be put in it; choose another -o")
        folder.mkdir(parents=True, exist_ok=True)
        prefix = f".mvalib-{platform.node()}-"
        _remove_abandoned(folder, prefix)
        hidden = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=folder))
        (hidden / "new").mkdir()
        yield hidden / "new"
    except InputError as error:
        if hidden is None or str(hidden) not in str(error):
            raise
        raise InputError(str(error).replace(str(hidden / "new"), str(folder))) from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "the disk is full" if full else error.strerror or str(error)
        raise InputError(
            f"{destination}: cannot be written: {cause}. Earlier results are unchanged; choose another -o"
        ) from error
    finally:
        if hidden is not None:
            shutil.rmtree(hidden / "new", ignore_errors=True)
        for path in [hidden, *missing] if hidden else missing:
            with suppress(OSError):
                path.rmdir()  # only if it is empty


def _flush(path: Path) -> None:
    for item in path.rglob("*") if path.is_dir() else [path]:
        if item.is_file():
            with item.open("rb" if os.name == "posix" else "r+b") as file:
                os.fsync(file.fileno())


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A temporary name to write to, which replaces ``path`` only if the block ends without an error."""
    path = checked_path(path)
    if os.path.islink(path):
        path = Path(os.path.realpath(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: this is a folder or a device; give the name of a file to write")
    with _staging(path.parent, path) as stage:
        yield stage / path.name
        _flush(stage / path.name)
        os.replace(stage / path.name, path)


@contextmanager
def atomic_outputs(directory: PathLike, *, obsolete: Iterable[str] = ()) -> Iterator[Path]:
    """A temporary folder whose contents move into ``directory`` together when the block ends well.

    Files named in ``obsolete`` are an earlier run's, and go at the same time. Other files in the directory
    are left alone. After an error or an interrupt, even during the move, the directory is as it was.
    """
    directory = checked_path(directory)
    with _staging(directory, directory) as stage:
        yield stage
        _flush(stage)
        new = sorted(item.name for item in stage.iterdir())
        for name in new:
            if (directory / name).is_dir() and not (stage / name).is_dir():
                raise InputError(f"{directory / name}: a folder is in the way of this output; move it")
        aside = stage.parent / "old"
        aside.mkdir()
        try:
            # All the old files leave before any new one arrives, so the two runs are never mixed.
            for name in dict.fromkeys([*new, *obsolete]):
                if os.path.lexists(directory / name):
                    os.replace(directory / name, aside / name)
            for name in new:
                os.replace(stage / name, directory / name)
        except BaseException:
            for name in new:
                if not os.path.lexists(stage / name):
                    os.replace(directory / name, stage / name)
            for item in list(aside.iterdir()):
                os.replace(item, directory / item.name)
            aside.rmdir()
            raise
        shutil.rmtree(aside, ignore_errors=True)

"""Numba's cache of a kernel, keyed to all the source that goes into that kernel.

Numba itself looks only at the date of the kernel's own file. It would reuse a kernel whose callee or constant
has changed in another file, as after an upgrade.
"""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


def _digest(file: Any) -> bytes:
    try:
        return hashlib.sha256(Path(file).read_bytes()).digest()
    except OSError:  # a notebook's cell, whose code is in numba's own key
        return b""


# The compiler's options, and the vector instructions, which kernels also reach through operators.
_COMMON = b"".join(_digest(Path(__file__).with_name(name)) for name in ("_jit.py", "_lanes.py"))


def note_source(function: Any) -> None:
    """Record a function's file as it is at import. It may be replaced before the first call."""
    function.source_digest = _digest(function.__code__.co_filename)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _ingredients(value: Any, seen: set[Any]) -> Iterator[bytes]:
    """What numba freezes into a kernel that names this value: a constant, or a function and all it names."""
    value = getattr(value, "py_func", value)
    if isinstance(value, int | float | complex | str | np.generic | np.ndarray):
        yield pickle.dumps(value, 4)
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, FunctionType) and hasattr(value, "source_digest") and value not in seen:
        seen.add(value)
        yield value.source_digest
        names = list(dict.fromkeys(_names(value.__code__)))
        named = [value.__globals__.get(name) for name in names]
        modules = [item for item in named if isinstance(item, ModuleType) and "mvalib" in item.__name__]
        named += [vars(module).get(name) for module in modules for name in names]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        yield from _ingredients((*named, *enclosed, value.__defaults__), seen)


class KernelCache(FunctionCache):
    """The key is made at the first call, by when everything that the kernel names has been defined."""

    def _stamp(self) -> None:
        stamp = hashlib.sha256(b"".join([_COMMON, *_ingredients(self._py_func, set())]))
        self._cache_file._source_stamp = stamp.digest()

    def holds(self, sig: Any, target_context: Any) -> bool:
        self._stamp()
        return self._index_key(sig, target_context.codegen()) in self._cache_file._load_index()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self._stamp()
        # Numba would first load its whole compiler, which takes a third of a second and only a miss needs.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk or a limit on file size costs only the next run's compiling
            super().save_overload(sig, data)


def is_missing(kernel: Any, types: tuple[Any, ...]) -> bool:
    """Whether a kernel has a cache, and has yet to be compiled into it for these argument types."""
    cache = getattr(kernel, "_cache", None)
    if not isinstance(cache, KernelCache) or types in kernel.overloads:
        return False
    return not cache.holds(types, kernel.targetctx)

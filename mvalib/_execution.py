"""Where work runs: threads on this machine, or the workers of a dask cluster.

Kernels are serial and release the GIL, and Python threads run them side by side. Numba's own threading
layers are not used, because one of them aborts when it is entered from several threads.
"""

import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ._blas import single_threaded_blas
from ._cluster import cluster_map
from ._errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class _Settings:
    threads: int | None = None
    client: Any = None
    progress: bool = False


_DEFAULTS = _Settings()
_settings: ContextVar[_Settings] = ContextVar("mvalib_execution", default=_DEFAULTS)


@contextmanager
def execution(
    *, threads: int | None = None, client: Any = None, progress: bool | None = None
) -> Iterator[None]:
    """Choose how the calls inside a ``with`` block run. An argument left out keeps its present value.

    Parameters
    ----------
    threads
        Threads to use. The default is ``MVALIB_THREADS`` if that is set, or else every available core.
        While they run, the linear algebra under numpy and scipy keeps to one thread.
    client
        A ``dask.distributed.Client``. Modelling, processing, scans and migrations then run on its workers.
    progress
        Show progress bars on standard error.

    Returns
    -------
    A context manager, for a ``with`` statement.
    """
    if threads is not None:
        if isinstance(threads, bool) or not isinstance(threads, numbers.Integral) or threads < 1:
            raise InputError(f"threads must be a whole number of at least 1, not {threads!r}")
        threads = int(threads)
    if client is not None and not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a dask.distributed.Client, as from Client(address), not {client!r}")
    changes: dict[str, Any] = {"threads": threads, "client": client, "progress": progress}
    token = _settings.set(replace(_settings.get(), **{k: v for k, v in changes.items() if v is not None}))
    try:
        yield
    finally:
        _settings.reset(token)


def thread_count() -> int:
    """Threads that the caller may use, for instance as ``workers`` in ``scipy.fft``."""
    chosen = _settings.get().threads
    if chosen is not None:
        return chosen
    text = os.environ.get("MVALIB_THREADS", "").strip()
    if text:
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"MVALIB_THREADS must be a whole number of at least 1, not {text!r}")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def progress(items: Iterable[Item], label: str | None, total: int | None = None) -> Iterable[Item]:
    """Wrap ``items`` in a progress bar if bars are switched on and there is a label."""
    if label is None or not _settings.get().progress:
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, leave=False, disable=None)


def _alone(function: Callable[..., Result], *arguments: Any) -> Result:
    """Run one task with one thread, so that parallel calls nested inside it do not multiply."""
    token = _settings.set(_Settings(threads=1))
    try:
        with single_threaded_blas():
            return function(*arguments)
    finally:
        _settings.reset(token)


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], label: str | None = None
) -> list[Result]:
    """``[function(item) for item in items]`` on this machine's threads."""
    todo = list(items)
    threads = min(thread_count(), len(todo))
    if threads <= 1:
        return [function(item) for item in progress(todo, label)]
    with single_threaded_blas():
        pool = ThreadPoolExecutor(threads)
        try:
            futures = [pool.submit(copy_context().run, _alone, function, item) for item in todo]
            # On an error or an interrupt, running tasks finish and the rest never start.
            return [future.result() for future in progress(futures, label)]
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def beside(function: Callable[[], Result], spare_memory: bool = True) -> Iterator[Callable[[], Result]]:
    """Run ``function`` during a ``with`` block, to use the cores that the block's serial parts leave idle.

    The block is given a call that waits for the result. With one thread, or no ``spare_memory`` for both at
    once, that call does the work instead.
    """
    if thread_count() == 1 or not spare_memory:
        yield function
        return
    with single_threaded_blas(), ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, function).result


def cluster_client() -> Any:
    """The dask client in force, or None when work stays on this machine."""
    return _settings.get().client


def task_map(
    function: Callable[..., Result], items: Iterable[Any], *shared: Any, label: str | None = None
) -> list[Result]:
    """``[function(item, *shared) for item in items]`` on the dask cluster if there is one, else on threads.

    ``function`` must be importable and must return its result rather than write into an argument.
    """
    client = cluster_client()
    if client is None:
        return thread_map(lambda item: function(item, *shared), items, label)
    return cluster_map(client, partial(_alone, function), list(items), shared, partial(progress, label=label))

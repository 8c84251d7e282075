"""Running tasks on dask.distributed."""

from collections.abc import Callable
from typing import Any, TypeVar

from ._execution import _alone, progress

Result = TypeVar("Result")


def _unpack_and_run(function: Callable[..., Result], item: Any, shared: tuple[Any, ...]) -> Result:
    return _alone(function, item, *shared)


def cluster_map(
    client: Any, function: Callable[..., Result], items: list[Any], shared: tuple[Any, ...], label: str | None
) -> list[Result]:
    """One task for each item, with the results in order."""
    import dask

    # A node of the graph, unlike scattered data, is rebuilt when the worker that held it is lost.
    common = dask.delayed(shared, traverse=False)
    futures = client.compute([dask.delayed(_unpack_and_run)(function, item, common) for item in items])
    return [future.result() for future in progress(futures, label)]

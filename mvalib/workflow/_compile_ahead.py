"""A second process that compiles kernels on a first run, before the analysis comes to them.

Numba compiles on one core. The analysis compiles the few kernels that it needs at once, and finds most of the
others in the cache. It never waits: what is not there yet, it compiles itself.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
import numpy as np

from .._execution import thread_count
from .._kernel_cache import is_missing
from ..imaging import _dip_kernels, _kirchhoff, _moveout_kernels, _panels, _stacks
from ..measurements import _peaks
from ..rays import _eikonal
from ..spectra import _eta
from ..survey.sea import _prediction


def later_kernels() -> list[tuple[Any, tuple[Any, ...]]]:
    """Each kernel with its argument types, in the order in which the analysis of a land line needs them."""
    # Examples of each type: f for float32, d for float64, i for int64 and c for complex64, then dimensions.
    (f1, f2, f3), (d1, d2, d3), (i1, i2, _), (_, c2, c3) = (
        [np.zeros((1,) * dimensions, kind) for dimensions in (1, 2, 3)] for kind in ("f4", "f8", "i8", "c8")
    )
    d, i, mesh = 0.0, 0, _eikonal.Mesh(0.0, 0.0, d1, d1)
    calls: list[tuple[Any, ...]] = [
        (_eikonal.time_field, mesh, d2, d, d),
        (_eikonal.rays_back, mesh, d3, d, d, d1),
        (_prediction._list_terms, (d1, i1, f1), i2.astype("i4"), d2, d2, d, d, d, i1, f2),
        (_prediction._muted, f2, d1, d1, d, f2),
        (_prediction._add_up, f2, i1, i1, f2, d, f2),
        (_peaks._reflection_times, d2, d2, i1, d1, d2, d2),
        (_eta.layered_times, d, d1, d1, d1),
        (_eta._semblance, c2, i1, f1, d2, d1, d1, d, i1),
        (_dip_kernels.shift_panels, c3, i, i, d, f1, f1, f2, c3),
        (_dip_kernels.migrate_rows, (i, i), d, f1, (d,) * 4, d, c3, (c2, c2), c3),
        (_stacks._add_live, f2, f2, i1, d3),
        (_panels._read_panels, f3, d2, f2, f2),
        (_kirchhoff._sum_hyperbolas, f2, d, d, f1, f1, i1, f1, f1, f1, d1, f2),
        (_moveout_kernels.semblance_of_sums, f3, i, f3, i),
    ]
    return [(kernel, tuple(map(numba.typeof, examples))) for kernel, *examples in calls]


@contextmanager
def compiling_ahead(spare_memory: bool) -> Iterator[None]:
    """Keep that process at work during a ``with`` block, if it is needed and there is a core for it."""
    with ExitStack() as stack:
        if spare_memory and thread_count() > 1 and any(is_missing(*pair) for pair in later_kernels()):
            command = [sys.executable, "-P", "-m", __name__]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):  # it only saves time
                process = stack.enter_context(subprocess.Popen(command, env=environment, **quiet))
                stack.callback(process.kill)
        yield


if __name__ == "__main__":
    for kernel, types in later_kernels():
        kernel.compile(types)

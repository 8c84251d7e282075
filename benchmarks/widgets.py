"""How long each notebook's widgets take to redraw: from a control's new value to the encoded picture.

``python -m benchmarks widgets`` times each notebook's first widget. ``python -m benchmarks.widgets PAPER...``
runs those notebooks whole and times every widget in them.
"""

import ast
import contextlib
import io
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import nbformat
import numpy as np

from mvalib import compendium
from mvalib.compendium._catalog import notebook_path
from mvalib.viz.widgets import Explorer

from ._common import print_table

TARGET_MS = 150
MOVES = 9


def explorers(name: str, whole: bool) -> Iterator[Explorer]:
    """Run a notebook's cells in this process, and yield the widgets that they would show."""
    cells = [
        cell for cell in nbformat.read(notebook_path(name), as_version=4).cells if cell.cell_type == "code"
    ]
    tagged = {tag: cell for cell in reversed(cells) for tag in cell.metadata.get("tags", ())}
    if not whole:
        cells = [tagged[tag] for tag in ("parameters", "setup", "widget")] if "widget" in tagged else []
    namespace: dict[str, Any] = {}
    for cell in cells:
        body = ast.parse(cell.source).body
        last = body.pop() if body and isinstance(body[-1], ast.Expr) else None
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(ast.Module(body, []), name, "exec"), namespace)
            shown = last and eval(compile(ast.Expression(last.value), name, "eval"), namespace)
        if isinstance(shown, Explorer):
            yield shown


def median_ms(moves: list[Callable[[], None]]) -> float:
    """The median over the moves, after one that may compile a kernel."""
    seconds = []
    for move in moves:
        started = time.perf_counter()
        move()
        seconds.append(time.perf_counter() - started)
    return 1000 * float(np.median(seconds[1:]))


def sweeps(explorer: Explorer) -> Iterator[tuple[str, float]]:
    """Sweep each slider over its range, and the first one again under each choice of each list."""
    sliders = {key: control for key, control in explorer.controls.items() if hasattr(control, "step")}

    def sweep(key: str) -> float:
        control, first = sliders[key], sliders[key].value
        values = map(type(first), np.linspace(control.min, control.max, MOVES + 3)[1:-1])
        result = median_ms([partial(explorer.set, **{key: value}) for value in values])
        explorer.set(**{key: first})
        return result

    for key, control in sliders.items():
        yield control.description, sweep(key)
    for key, control in explorer.controls.items():
        if sliders and hasattr(control, "options"):
            first, lead = control.index, next(iter(sliders))
            for index in [index for index in range(len(control.options)) if index != first][:3]:
                control.index = index
                yield f"{sliders[lead].description}, {key} = {control.label}", sweep(lead)
            control.index = first


def main(names: list[str] | None = None) -> None:
    rows = []
    for name in names or compendium.paper_names():
        for number, explorer in enumerate(explorers(name, whole=bool(names)), 1):
            for label, ms in sweeps(explorer):
                rows.append([f"{name} {number}", label, f"{ms:.0f}", "met" if ms <= TARGET_MS else "MISSED"])
    print_table(["Widget", "Slider", "Median (ms)", f"Target {TARGET_MS} ms"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])

"""The cell tagged ``parameters``: its names, and values given for them from outside."""

import ast
import json
from pathlib import Path
from typing import Any

from .._errors import InputError


def plain(value: Any) -> Any:
    """A value as JSON would give it back, so that a tuple compares equal to the stored list."""
    return json.loads(json.dumps(value, default=lambda item: getattr(item, "tolist", item.__str__)()))


def tagged_source(notebook: Path, tag: str) -> str:
    """The code of the first cell with this tag, or nothing."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return next(("".join(cell["source"]) for cell in cells if tag in cell["metadata"].get("tags", ())), "")


def defaults(notebook: Path) -> dict[str, Any]:
    """Each name that the parameters cell assigns, with its value."""
    found = {}
    for node in ast.parse(tagged_source(notebook, "parameters")).body:
        try:
            if not isinstance(node, ast.Assign | ast.AnnAssign) or node.value is None:
                raise ValueError
            (target,) = node.targets if isinstance(node, ast.Assign) else [node.target]
            if not isinstance(target, ast.Name):
                raise ValueError
            found[target.id] = ast.literal_eval(node.value)
        except ValueError:
            raise InputError(
                f"{notebook}: the parameters cell takes only 'name = literal', not {ast.unparse(node)!r}"
            ) from None
    return found


def converted(name: str, value: Any, default: Any) -> Any:
    """A value, which may be text from the command line, as the same kind of thing as its default."""
    given = value
    if isinstance(value, str) and not isinstance(default, str):
        words = {"true": True, "false": False, "none": None}
        try:
            value = words[value.lower()] if value.lower() in words else ast.literal_eval(value)
            json.dumps(value, allow_nan=False)
        except (ValueError, SyntaxError, TypeError):
            value = given
    value = plain(value)
    kinds: list[tuple[tuple[type, ...], tuple[type, ...], str]] = [
        ((bool,), (bool,), "true or false"),
        ((int,), (int,), "a whole number"),
        ((float,), (int, float), "a number"),
        ((str,), (str,), "text"),
        ((list, tuple), (list,), "a list"),
    ]
    for defaults_of_kind, accepted, description in kinds:
        if type(default) in defaults_of_kind and type(value) not in accepted:
            raise InputError(f"parameter {name} must be {description}, like {default!r}, not {given!r}")
    return float(value) if isinstance(default, float) else value

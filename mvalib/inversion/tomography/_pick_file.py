"""Reflector picks from a CSV file, in the forms that spreadsheets save."""

import codecs
import csv
import os
import re
import unicodedata
from pathlib import Path

import numpy as np
import xarray as xr

from ..._axes import field
from ..._errors import InputError

_COLUMNS = {
    "reflector": ("reflector", "horizon", "layer", "id", "name", "label"),
    "x": ("x", "distance", "midpoint", "position", "location"),
    "z": ("z", "depth"),
}
_KILOMETRES = {"": 1.0, "km": 1.0, "m": 1e-3, "ft": 0.3048e-3, "feet": 0.3048e-3}
_KILOMETRES |= {f"{kilo}{m}": k for kilo, k in (("", 1e-3), ("kilo", 1.0)) for m in ("metres", "meters")}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOST_BYTES = 20_000_000
_MOST_CELLS = 20_000_000
_FORM = "a header such as 'reflector,x,z' (km) or 'reflector;x (m);depth (m)', then one pick on each row"
# Digits that could be either a decimal fraction or a group of thousands.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', error)})") from error
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a workbook; save the sheet as CSV")
    if len(raw) > _MOST_BYTES:
        raise InputError(f"it is over {_MOST_BYTES // 10**6} MB, too large for a table of picks")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) // 4:
        encoding = "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # a code page: digits are the same in all of them
        text = raw.decode("cp1252", errors="replace")
    return re.sub("[\ufeff\u200b\x1a\x00]", "", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")


def _heading(cell: str) -> tuple[str, str] | None:
    """The column that a header cell names, and its unit."""
    words = re.findall(r"[^\W_]+", cell.casefold())
    words = [word for word in words if word not in ("in", "no", "number")]
    if len(words) > 1 and words[0] in _COLUMNS["reflector"] and words[1] in _COLUMNS["z"]:
        words = words[1:]
    for column, names in _COLUMNS.items():
        if words and words[0] in names:
            return column, " ".join(word for word in words[1:] if word not in names)
    return None


def _table(text: str) -> tuple[dict[str, tuple[int, str]], list[tuple[int, list[str]]]]:
    """Each column's place and unit, and the numbered rows below the header."""
    lines = text.splitlines()
    for first, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            try:
                header = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                named = [
                    (place, *heading) for place, cell in enumerate(header) if (heading := _heading(cell))
                ]
                columns = {column: (place, unit) for place, column, unit in reversed(named)}
                if not {"x", "z"} <= set(columns) or (delimiter == " " and len(named) < len(header) - 1):
                    continue
                reader = csv.reader(
                    (f"{row}\n" for row in lines[first + 1 :]), delimiter=delimiter, skipinitialspace=True
                )
                rows = [(first + 1 + reader.line_num, [cell.strip() for cell in row]) for row in reader]
            except csv.Error as error:
                raise InputError(f"it is not CSV ({error})") from error
            for axis in ("x", "z"):
                if sum(column == axis for _, column, _ in named) > 1:
                    raise InputError(f"line {first + 1} has two columns for {axis}; remove or rename one")
            header = [cell.strip() for cell in header]
            rows = [(n, row) for n, row in rows if any(row) and not row[0].startswith("#") and row != header]
            for n, row in rows:
                if any(row[len(header) :]):
                    raise InputError(f"line {n} has more cells than the header; is a decimal comma unquoted?")
            return columns, [(n, row + [""] * len(header)) for n, row in rows]
    raise InputError(f"it has no columns for x and depth; it needs {_FORM}")


def _decimal_mark(cells: list[str], kilometres: bool) -> str:
    """The decimal mark of the numbers in one file."""
    plain = [cell for cell in cells if not _EITHER.fullmatch(cell)]
    marks = {
        found[-1] for cell in plain if (found := re.findall("[.,]", cell)) and found.count(found[-1]) == 1
    }
    doubtful = [cell for cell in cells if _EITHER.fullmatch(cell)]
    if not marks and doubtful:
        if not kilometres:
            raise InputError(
                f"'{doubtful[0]}' may be a fraction or thousands; save it without digit grouping"
            )
        marks = {cell[-4] for cell in doubtful}
    if len(marks) > 1:
        raise InputError("it mixes decimal points and decimal commas; use one of them")
    return marks.pop() if marks else "."


def _number(cell: str, mark: str, line: int, name: str) -> float:
    group = re.escape("," if mark == "." else ".")
    if not re.fullmatch(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({re.escape(mark)}\d*)?([eE][-+]?\d+)?", cell
    ):
        cell += "?"
    try:
        value = float(re.sub(group, "", cell).replace(mark, "."))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"line {line}: {name} is '{cell.removesuffix('?')[:40]}', which is not a number")
    return value


def _points(text: str) -> dict[str, dict[float, float]]:
    """For each reflector's name, its depth at each x, in km."""
    columns, rows = _table(text)
    for axis in ("x", "z"):
        if columns[axis][1] not in _KILOMETRES:
            raise InputError(f"the unit of {axis} is '{columns[axis][1]}', but must be km, m or ft")
    scales = [_KILOMETRES[columns[axis][1]] for axis in ("x", "z")]
    cells = [[re.sub(r"^=|[\s'\"’]", "", row[columns[axis][0]]) for axis in ("x", "z")] for _, row in rows]
    mark = _decimal_mark([cell for pair in cells for cell in pair], scales == [1.0, 1.0])
    points: dict[str, dict[float, float]] = {}
    name = "1"
    for (line, row), pair in zip(rows, cells, strict=True):
        if "reflector" in columns:  # a merged cell is saved on its first row only
            name = re.sub(r"^(\d+)[.,]0*$", r"\1", row[columns["reflector"][0]].casefold()) or name
        if not pair[1]:
            continue
        x, z = (
            scale * _number(cell, mark, line, axis)
            for scale, cell, axis in zip(scales, pair, "xz", strict=True)
        )
        if not 0 < z <= 30:
            hint = (
                "depth is positive downwards"
                if z <= 0
                else "for metres, head the columns 'x (m)' and 'z (m)'"
            )
            raise InputError(f"line {line}: the depth is {z:g} km; {hint}")
        if points.setdefault(name, {}).setdefault(round(x, 9), z) != z:
            raise InputError(
                f"line {line}: reflector {name} has two depths at x = {x:g} km; name each reflector"
            )
    return points


def read_picks(path: str | os.PathLike[str]) -> xr.DataArray:
    """Read reflector picks from a CSV file with the columns ``reflector``, ``x`` and ``z`` (or ``depth``).

    Lengths are in km unless the header says otherwise, as in ``x (m)`` or ``depth_ft``. Rows and columns may
    come in any order, and other columns, title rows and empty rows are passed over. The encoding, the
    separator and the decimal mark are detected.

    Returns
    -------
    Depths in km on ``(reflector, x)``: a shape-preserving cubic through each reflector's picks, and NaN
    beyond them. Reflectors keep their numbers or, if they have names, are numbered as they first appear.
    """
    from scipy.interpolate import PchipInterpolator

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"picks must be the path of a CSV file, not a {type(path).__name__}")
    try:
        points = _points(_text(Path(path)))
        if not points:
            raise InputError(f"it holds no picks; it needs {_FORM}")
        for name, picks in points.items():
            if len(picks) < 2:
                raise InputError(f"reflector {name} has one pick, but needs two or more")
            x, z = np.transpose(sorted(picks.items()))
            slope = np.trunc(np.diff(z) / np.maximum(np.diff(x), 0.05))  # zero unless steeper than 45°
            if (slope[1:] * slope[:-1] < 0).any():
                raise InputError(
                    f"reflector {name} zigzags; if it is several, name each in a 'reflector' column"
                )
        given = np.unique([x for picks in points.values() for x in picks])
        if given.size * len(points) > _MOST_CELLS:
            raise InputError(f"{len(points)} reflectors at {given.size} positions are too many")
    except InputError as error:
        raise InputError(f"{path} (--picks): {error}") from error
    x = np.union1d(given, np.round(np.linspace(given[0], given[-1], 1001), 9))
    numbered = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", name) for name in points)
    curves = {
        int(name) if numbered else place: PchipInterpolator(
            *np.transpose(sorted(picks.items())), extrapolate=False
        )(x)
        for place, (name, picks) in enumerate(points.items(), 1)
    }
    return field([curves[n] for n in sorted(curves)], "depth", {"reflector": sorted(curves), "x": x})

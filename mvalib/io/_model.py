"""Reading a depth velocity model from netCDF or SEG-Y."""

from pathlib import Path

import numpy as np
import xarray as xr

from .. import _checks
from .._axes import field
from .._errors import InputError
from ._export import DEPTH_SECTION, TIME_SECTION
from ._layout import TEXT
from ._netcdf import load_any, netcdf_engine
from ._options import METRES, checked_options
from ._traces import PathLike, TraceFile, checked_path, naming, scale_factors

_ACROSS, _DOWN = ("x", "distance", "midpoint"), ("z", "depth")
_NAMES: tuple[str, ...] = ("depth_velocity", "velocity", "vp", "v")
_KILOMETRES = {"km": 1.0, "m": 1e-3, "ft": METRES["ft"] / 1000}
_SPELLINGS = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft", "foot": "ft"}


def _stated_scale(array: xr.DataArray) -> float | None:
    """Kilometres in the length that ``units`` begins with, as in ``m``, ``metres`` or ``m s-1``."""
    words = str(array.attrs.get("units", "")).lower().replace("/", " ").split()
    word = words[0].removesuffix("s") if words else ""
    return _KILOMETRES.get(_SPELLINGS.get(word, word))


def _from_netcdf(path: Path, units: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    data = load_any(path)
    found = {
        str(name): (array, x, z)
        for name, array in data.data_vars.items()
        for x in array.dims
        for z in array.dims
        if array.ndim == 2 and str(x).lower() in _ACROSS and str(z).lower() in _DOWN
    }
    names = [name for name in _NAMES if name in found] or list(found)
    if not names or (len(names) > 1 and names[0] not in _NAMES):
        raise InputError("it holds no depth model; one needs a variable `velocity` on dimensions (x, z)")
    array, *dims = found[names[0]]
    if not all(dim in array.coords for dim in dims):
        raise InputError(f"{names[0]} has no coordinate values for {dims[0]} and {dims[1]}")
    values = _checks.finite(array.transpose(*dims).values, "the velocity model")
    axes = [_checks.finite(array[dim].values, str(dim)) for dim in dims]
    # Without stated units: no model is 100 km deep, and none is only 100 m deep.
    small = _KILOMETRES[units or "m"]
    guess = _stated_scale(array[dims[1]]) or (small if np.abs(axes[1]).max() > 100 else 1.0)
    x, z = (axis * (_stated_scale(array[dim]) or guess) for axis, dim in zip(axes, dims, strict=True))
    slow = values.max() <= _checks.VELOCITY_RANGE[1]
    return values * (_stated_scale(array) or (1.0 if slow else small)), x, z


def _from_segy(
    path: Path, units: str | None, dx: float | None, dz: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    file = TraceFile(path, checked_options({"units": units}))
    with path.open("rb") as opened:
        text = opened.read(TEXT).decode("cp037")
    if TIME_SECTION in text:
        raise InputError("this section is in time, and a model must be in depth")
    scale = _KILOMETRES[file.options.units or ("ft" if file.layout.measurement == 2 else "m")]
    values = _checks.finite(file.samples(np.arange(file.layout.traces)), "the velocity model")
    if values.min() <= 0:
        raise InputError("this is not a velocity model: some of its values are zero or negative")
    if dz is None:
        if file.layout.interval <= 0 and not file.words["dt"].any():
            raise InputError("no header gives the depth step; give it in km with dz")
        # The word holds thousandths of the unit of length, as it holds thousandths of a ms; but some
        # programs write whole units.
        word = file.interval([]) * 1e6
        dz = scale * (word / 1000 if word > 200 or DEPTH_SECTION in text else word)
    factor = scale_factors(file.words["scalar"]) * scale
    places = [
        (file.words[f"{n}_x"] + 1j * file.words[f"{n}_y"]) * factor for n in ("cdp", "source", "receiver")
    ]
    points = next((p for p in places if np.unique(p).size == p.size and p.any()), places[0])
    if dx is not None:
        x = points[0].real + dx * np.arange(points.size)
    elif np.unique(points).size < points.size:
        raise InputError("its traces have no distinct coordinates; give their spacing in km with dx")
    elif np.ptp(points.imag) <= 0.035 * np.ptp(points.real):
        x = points.real
    else:
        x = np.abs(points - min(points, key=lambda point: (point.real, point.imag)))
    z = file.delays()[0] * 1000 * scale + dz * np.arange(values.shape[1])
    return values * (1.0 if values.max() <= _checks.VELOCITY_RANGE[1] else scale), x, z


def read_velocity_model(
    path: PathLike, *, units: str | None = None, dx: float | None = None, dz: float | None = None
) -> xr.DataArray:
    """A depth model from netCDF, SEG-Y or SU, as ``velocity`` in km/s on an even ``(x, z)`` grid in km.

    ``units`` (``"m"`` or ``"ft"``) is the unit of length of a file that does not state it. ``dx`` and
    ``dz`` (km) replace the spacings in SEG-Y headers. Values of at most 20 are taken as km/s.
    """
    path = checked_path(path)
    units = checked_options({"units": units}).units
    dx, dz = (
        None if d is None else _checks.number(d, f"{n}, in km,", 1e-9, 1) for n, d in (("dx", dx), ("dz", dz))
    )
    with naming(path):
        values, x, z = _from_netcdf(path, units) if netcdf_engine(path) else _from_segy(path, units, dx, dz)
        values = _checks.velocities(values, "the velocity model")
        axes = {}
        for number, (name, axis) in enumerate((("x", x), ("z", z))):
            order = np.argsort(axis)
            axis, values = axis[order], values.take(order, number)
            if np.unique(axis).size < axis.size:
                raise InputError(f"the model repeats a value of {name}")
            axes[name] = np.linspace(axis[0], axis[-1], axis.size).round(9)
            if np.abs(axis - axes[name]).max() > 0.05 * np.ptp(axis) / axis.size:
                values = np.apply_along_axis(
                    lambda v, new, old: np.interp(new, old, v), number, values, axes[name], axis
                )
    return field(values, "velocity", axes)

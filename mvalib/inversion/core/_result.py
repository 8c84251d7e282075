"""The result of `invert`: its fields in depth, its warnings, and its sections in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._axes import dataset, field
from ..._grids import resample
from ..._warnings import AnalysisWarning, without
from ...earth._depth_earth import DELTA, ETA, SLOWNESS, DepthEarth
from ...earth._dix import rms_velocity
from ...earth._stretch import depth_to_time
from ...earth._surface import Surface
from ...earth._top import Top
from ...imaging._stacks import moveout_stack
from ...measurements._measurement import Measurement
from ...measurements.depth._setting import as_traces
from ...processing._eta import without_eta
from ...processing._traces import Traces
from ...spectra._eta import mean_eta
from ._confidence import TRUSTED, confidence
from ._depth_errors import Errors, depth_confidence, with_the_start
from ._iteration import Iterate
from ._solver import EXHAUSTED

_BLOCK = 1024  # columns that are treated at once, to spare memory
_LEAST_TRUSTED = 0.25  # of the rock; less earns a warning
_WORTH_SAYING = 0.05  # of the rock. Misfit that alone takes the trust from more earns a warning
_KINDS = "nothing measured", "not improved", "unfinished", "not fitted", "little trusted"


class Outcome(NamedTuple):
    """How the inversion of one stretch ended. ``usable`` says so of each measurement, in its best earth."""

    steps: int
    best: int
    stopped: str
    usable: Sequence[bool]


@dataclass(frozen=True)
class Inversion:
    """What `mvalib.invert` found.

    Attributes
    ----------
    result
        On the earth's grid: ``depth_velocity``; its standard deviation ``depth_velocity_std``, and that of
        a reflector's depth, ``depth_std``; ``depth_confidence``; and ``start_velocity``. Any other block is
        there as ``depth_NAME``, or as ``NAME`` if it varies along the line only, with a ``_std`` if it was
        free. The measurements add their own variables. ``attrs["warnings"]`` lists what to know.
    earth
        The final earth, from which another inversion can start.
    history
        An `Iterate` for the start and for each step. It is empty if the line was inverted in stretches.
    """

    result: xr.Dataset
    earth: DepthEarth
    history: Sequence[Iterate]

    def _rms_error(self) -> xr.DataArray:
        """The relative error of rms velocity, which is that of depth. At the ground it is the velocity's."""
        result, depth = self.result, self.earth.grid.depth.astype(np.float32)
        if "depth_rms_error" in result:  # depth has the error of delta as well
            return result["depth_rms_error"]
        at_the_top = result["depth_velocity_std"] / result["depth_velocity"]
        return at_the_top.where(depth <= 0, result["depth_std"] / np.where(depth > 0, depth, 1))

    def on_line(self, line: xr.DataArray | Traces) -> xr.Dataset:
        """The result as ``mvalib analyze`` stores it.

        Parameters
        ----------
        line
            The conditioned line.

        Returns
        -------
        xarray.Dataset
            With depths from the datum, and with ``migration_velocity``, its ``migration_velocity_std``,
            ``interval_velocity``, ``confidence``, the unmigrated ``stack`` and any ``image`` on
            ``(midpoint, time)``. Those are vertical stretches, unless the result has them already.
        """
        result, top, from_datum = self.result, self.earth.top, self.earth.from_datum
        if "migration_velocity" in result:
            return top.recorded(result)
        others = {
            name: result[f"depth_{name}"]
            for name in ("image", "confidence", DELTA, ETA)
            if f"depth_{name}" in result
        }
        others["migration_velocity_std"] = self._rms_error()
        surface = top.surface if from_datum else None
        in_time = _sections_in_time(as_traces(line), result["depth_velocity"], top, surface, **others)
        in_time["migration_velocity_std"] *= in_time["migration_velocity"].values
        in_time["migration_velocity_std"].attrs["units"] = "km/s"
        if not from_datum:
            return top.recorded(result.assign(in_time))
        in_time = top.recorded(in_time)
        return result.assign(in_time).assign_attrs(in_time.attrs)


def error_fields(earth: DepthEarth, errors: Errors) -> xr.Dataset:
    """The errors as variables, in which form those of several stretches are blended."""
    named = {"_interval": errors.velocity[0], "_mean": errors.velocity[1], "_unfitted": errors.unfitted}
    if DELTA in errors.blocks:
        named |= {"_vertical_interval": errors.vertical[0], "_vertical_mean": errors.vertical[1]}
    named |= {f"_block_{name}": error for name, error in errors.blocks.items()}
    return dataset(
        *(field(values.astype(np.float32), name, earth.grid.axes) for name, values in named.items())
    )


def _warnings(
    outcomes: Sequence[Outcome], measurements: Sequence[Measurement], trusted: float, unfitted: float
) -> list[AnalysisWarning]:
    """``trusted`` and ``unfitted`` are shares of the rock."""
    nothing, not_improved, unfinished, not_fitted, little_trusted = _KINDS
    first, usable = measurements[0], np.any([outcome.usable for outcome in outcomes], axis=0)
    warnings = []
    if not usable.any():
        text = (
            "Too little could be measured, so the velocity is the start's, and the data do not constrain it."
        )
        return [AnalysisWarning(f"{text} {first.advice(nothing)}".strip(), nothing)]
    if not usable[0]:
        text = f"{type(first).__name__} measured too little, so the velocity rests on the other data alone."
        warnings.append(AnalysisWarning(f"{text} {first.advice(nothing)}".strip(), nothing))
    tried = [outcome for outcome in outcomes if outcome.steps]
    if tried and not any(outcome.best for outcome in tried):
        text = "No update fitted the data better, so the velocity is the start's, smoothed."
        warnings.append(AnalysisWarning(text, not_improved))
    elif any(outcome.stopped == EXHAUSTED and outcome.steps > 1 for outcome in tried):
        text = "The velocity was still changing at the last iteration; --iterations allows more."
        warnings.append(AnalysisWarning(text, unfinished, "iterations"))
    # Where little is trusted, a smaller share of misfit already explains much of the loss.
    if unfitted > _WORTH_SAYING * min(max(trusted, _WORTH_SAYING) / _LEAST_TRUSTED, 1):
        text = (
            f"The data could not be fitted in {unfitted:.0%} of the model, where gathers stay curved. "
            "Velocity changes too fast there for a smooth model, or else noise is strong. Confidence is low."
        )
        warnings.append(AnalysisWarning(f"{text} {first.advice(not_fitted)}".strip(), not_fitted))
    if trusted < _LEAST_TRUSTED:
        part = f"only {trusted:.0%}" if trusted >= 0.01 else "almost none"
        text = (
            f"The data constrain {part} of the model. Noise, statics, multiples, or a cable or a line that "
            "is short beside the depth cause this; rely on the velocity only where the confidence is above "
            "0.3."
        )
        warnings.append(AnalysisWarning(text, little_trusted))
    return warnings


def _other_blocks(earth: DepthEarth, found: xr.Dataset) -> dict[str, xr.DataArray]:
    grid, fields = earth.grid, {}
    for name in [name for name in earth.blocks if name != SLOWNESS]:
        block = earth.blocks[name]
        own = {"": block.sampled(grid.x, grid.z)}
        if name in (DELTA, ETA) and (anisotropy := earth._anisotropy(grid.x, grid.z)) is not None:
            own[""] = anisotropy[int(name == ETA)]
        if f"_block_{name}" in found:
            own["_std"] = found[f"_block_{name}"].values * (own[""] if block.relative else 1)
        for ending, values in own.items():
            whole = field(values.astype(np.float32), name, grid.axes, block.units)
            along = block.values.shape[1] == 1
            fields[f"{'' if along else 'depth_'}{name}{ending}"] = (
                whole.isel(z=0, drop=True) if along else whole
            )
    return fields


def assembled(
    start: DepthEarth,
    earth: DepthEarth,
    found: xr.Dataset,
    outcomes: Sequence[Outcome],
    measurements: Sequence[Measurement],
) -> xr.Dataset:
    """`Inversion.result`, from the errors and the measurements' reports that were ``found``."""
    grid = earth.grid
    interval, mean, unfitted = (found[name].values for name in ("_interval", "_mean", "_unfitted"))
    velocity, first, sure, of_moveout = (np.empty(interval.shape, np.float32) for _ in range(4))
    counts = np.zeros(3)
    for columns in (slice(n, n + _BLOCK) for n in range(0, grid.x.size, _BLOCK)):
        part, errors = earth._part(columns), np.array([interval[columns], mean[columns]])
        velocity[columns], first[columns] = (
            1 / each.sampled(grid.x[columns], grid.z) for each in (earth, start)
        )
        rock, lost = grid.z > part.rock_top[:, None], confidence(unfitted[columns]) < TRUSTED
        most = with_the_start(part, velocity[columns], errors)
        # Confidence speaks of the velocities that moveout measures. The stated errors hold that of delta too.
        sure[columns] = np.minimum(depth_confidence(errors), most)
        if "_vertical_mean" in found:
            of_moveout[columns] = errors[1]
            errors = np.hypot(errors, [found[f"_vertical_{n}"].values[columns] for n in ("interval", "mean")])
        interval[columns], mean[columns] = errors[0] * velocity[columns], errors[1] * part.grid.depth.clip(0)
        counts += rock.sum(), np.sum(sure[columns][rock] >= TRUSTED), lost[rock].sum()
    result = dataset(
        field(velocity, "depth_velocity", grid.axes),
        field(interval, "depth_velocity_std", grid.axes, "km/s"),
        field(mean, "depth_std", grid.axes, "km"),
        field(sure, "depth_confidence", grid.axes),
        field(first, "start_velocity", grid.axes, "km/s"),
    ).assign(_other_blocks(earth, found))
    if "_vertical_mean" in found:
        result["depth_rms_error"] = field(of_moveout, "depth_rms_error", grid.axes)
    result = result.assign({name: values for name, values in found.items() if not str(name).startswith("_")})
    known = {} if earth.source is None else earth.source.attrs
    warnings = [
        *without(known.get("warnings", ()), *_KINDS),
        *_warnings(outcomes, measurements, *counts[1:] / max(counts[0], 1)),
        *found.attrs.get("warnings", ()),
    ]
    return result.assign_attrs(
        {**found.attrs, **({"start": known["start"]} if "start" in known else {})},
        warnings=list(dict.fromkeys(warnings)),
        best_iteration=max(outcome.best for outcome in outcomes),
        stopped=outcomes[len(outcomes) // 2].stopped,
        stretches=len(outcomes),
        wavelength=earth.wavelength,
    )


def _sections_in_time(
    traces: Traces, velocity: xr.DataArray, top: Top, surface: Surface | None = None, **others: xr.DataArray
) -> xr.Dataset:
    """A model and ``others`` on (x, z), stretched to time at each midpoint, with the stack that it gives.

    If their depths are from the datum, time runs from the smoothed ``surface``.
    """
    midpoints, z, fields = (
        traces.gathers.midpoint,
        velocity["z"].values,
        {"interval_velocity": velocity, **others},
    )
    axes, shape = {"midpoint": midpoints, "time": traces.time}, (midpoints.size, traces.time.size)
    result = dataset(
        *(field(np.empty(shape, np.float32), name, axes) for name in (*fields, "migration_velocity"))
    )
    for first in range(0, midpoints.size, _BLOCK):
        rows = slice(first, first + _BLOCK)
        x = midpoints[rows]
        at = x[:, None], z + (surface.gap(x)[:, None] if surface else 0)
        columns = [
            field(resample(values.values, (values["x"].values, z), *at), name, {"x": x, "z": z})
            for name, values in fields.items()
        ]
        parts = [depth_to_time(column, columns[0], traces.time) for column in columns]
        for name, part in zip(result, [*parts, rms_velocity(parts[0])], strict=True):
            result[name].values[rows] = part.values
    if DELTA in result:  # moveout feels the NMO velocity, and not the vertical one
        result["interval_velocity"].values *= np.sqrt(1 + 2 * result[DELTA].values)
        result["migration_velocity"].values = rms_velocity(result["interval_velocity"]).values.astype(
            np.float32
        )
        result = result.drop_vars(DELTA)
    if ETA in result:
        floor = top.time(midpoints)
        rock = traces.time >= floor[:, None]
        result[ETA].values = mean_eta(result["interval_velocity"].values, result[ETA].values, rock)
        traces = without_eta(traces, result["interval_velocity"], result[ETA], floor)
    rms = result["migration_velocity"]
    return result.assign(stack=moveout_stack(traces.gathers, traces.read, rms, 1.5, traces.geometry.attrs))

"""Gathering what the report shows of the traces. Only those that it needs are read."""

from copy import copy
from typing import Any

import numpy as np
import xarray as xr

from .._axes import field
from .._checks import VELOCITY_RANGE
from .._execution import thread_map
from .._line import make_line
from ..earth._top import Top
from ..imaging import normal_moveout, semblance
from ..imaging._gathers import Gathers, Reader, read_traces
from ..imaging._kirchhoff import kirchhoff_gathers
from ..imaging._stacks import moveout_stack
from ..processing._eta import without_eta
from ..processing._traces import Traces
from ..spectra._pooling import pool_gathers, pool_width, usual_fold
from ..viz.report._contents import Evidence, Place, Shot
from ._source import Source

_PLACES = (9, 25)  # the fewest and the most stops of the slider along the line
_PLACES_PER_CABLE = 3
_POOR_FOLD = 0.25  # a bin with under this share of the usual fold, as at the line's ends, shows nothing
_SHOTS = 3
_HALF_COLUMNS = 400  # midpoints at which the halves of the line are stacked
_SHOT_COLUMNS, _GATHER_COLUMNS, _MIGRATED_COLUMNS = 240, 48, 24  # the most traces that a picture has
_MOST_TRACES = 480  # that are read for one shot or one gather
_MOST_TIMES = 1200  # of a gather; more would not show, and 25 places must fit in the file
_PER_PERIOD = 8  # samples with which a wavelet looks smooth
_VELOCITIES = 120
_MARGIN = 1.45  # a spectrum reaches this factor beyond the chosen velocities, to show what was passed over


def _step(time: np.ndarray, period: float) -> int:
    """How many samples in time make one of a picture."""
    return max(int(period / (time[1] - time[0]) / _PER_PERIOD), -(-time.size // _MOST_TIMES))


def _coarser(values: np.ndarray, step: int) -> np.ndarray:
    """The means of runs of ``step`` samples along the last axis."""
    count = values.shape[-1] // step
    return values[..., : count * step].reshape(*values.shape[:-1], count, step).mean(axis=-1)


def even_offsets(offsets: np.ndarray, most: int) -> np.ndarray:
    """Even steps over these offsets: their own, if they are regular and few enough."""
    gaps = np.diff(np.sort(offsets))
    gaps = gaps[gaps > 0.1 * np.ptp(offsets) / offsets.size]
    count = round(np.ptp(offsets) / np.median(gaps)) + 1 if gaps.size else 1
    return np.linspace(offsets.min(), offsets.max(), min(count, most))


def _picture(
    samples: np.ndarray, offsets: np.ndarray, time: np.ndarray, period: float, most: int, *, mix: bool = False
) -> xr.DataArray:
    """Traces on even offsets, blank in wide gaps. With ``mix``, those that share a column are averaged."""
    even = even_offsets(offsets, most)
    apart = np.abs(even[:, None] - offsets)
    reach = 0.9 * np.ptp(even) / max(even.size - 1, 1) + 1e-9
    values = samples[apart.argmin(axis=1)] * (apart.min(axis=1) <= reach)[:, None]
    if mix:
        column = apart.argmin(axis=0)
        for number in np.flatnonzero(np.bincount(column) > 1):
            values[number] = samples[column == number].mean(axis=0)
    step = _step(time, period)
    return field(_coarser(values, step), "amplitude", {"offset": even, "time": _coarser(time, step)})


def _some(traces: np.ndarray) -> np.ndarray:
    """At most `_MOST_TRACES` of these trace numbers, in rising order."""
    return np.sort(traces[:: -(-traces.size // _MOST_TRACES)])


def _shot_traces(line: xr.Dataset, position: float, spacing: float) -> np.ndarray:
    """The traces of the shot nearest to a position."""
    source = line["midpoint"].values - line["offset"].values / 2
    nearest = np.abs(source - position).argmin()
    apart = np.abs(source - source[nearest])
    if "shot" in line.coords:
        # The word may instead number midpoint gathers, or be the same throughout.
        record = np.flatnonzero(line["shot"].values == line["shot"].values[nearest])
        if record.size > 1 and apart[record].max() < 1.5 * spacing:
            return record
    return np.flatnonzero(apart < spacing / 2)


def _record(line: xr.Dataset, read: Reader, traces: np.ndarray, period: float) -> tuple[Any, Any]:
    """A picture of these traces, each scaled to its own strength, and their mean amplitude spectrum."""
    traces, time = _some(traces), line["time"].values
    samples = read_traces(read, traces).astype(float)
    samples /= np.maximum(np.sqrt(np.mean(samples**2, axis=1, keepdims=True)), 1e-300)
    frequency = np.fft.rfftfreq(time.size, time[1] - time[0])
    power, step = np.mean(np.abs(np.fft.rfft(samples)) ** 2, axis=0), 1 + frequency.size // 1000
    spectrum = field(np.sqrt(_coarser(power, step)), "amplitude", {"frequency": _coarser(frequency, step)})
    samples = samples.astype(np.float32)
    return _picture(samples, line["offset"].values[traces], time, period, _SHOT_COLUMNS), spectrum


def _shots(source: Source, period: float) -> list[Shot]:
    """A few shots from along the line, or the whole of a lone gather, as recorded and as processed."""
    raw, done, midpoint = source.file.geometry, source.geometry, source.gathers.midpoint
    positions = np.sort(done["midpoint"].values - done["offset"].values / 2)
    shots = []
    for position in np.unique(positions[((np.arange(_SHOTS) + 0.5) / _SHOTS * positions.size).astype(int)]):
        if midpoint.size == 1:
            before, after = np.arange(raw.sizes["trace"]), np.arange(done.sizes["trace"])
        else:
            before, after = (_shot_traces(line, position, midpoint[1] - midpoint[0]) for line in (raw, done))
        numbers = np.unique(raw["shot"].values[before]) if "shot" in raw.coords else np.zeros(0)
        shots.append(
            Shot(
                float(position) if midpoint.size > 1 else None,
                int(numbers[0]) if numbers.size == 1 else None,
                *_record(raw, source.file.read, before, period),
                *_record(done, source.read, after, period),
            )
        )
        if midpoint.size == 1:
            break
    return shots


def _stops(gathers: Gathers) -> np.ndarray:
    """The bins at which the slider stops."""
    fair = np.flatnonzero(gathers.fold >= _POOR_FOLD * usual_fold(gathers))
    cables = np.ptp(gathers.midpoint) / gathers.offsets.max()
    count = int(np.clip(_PLACES_PER_CABLE * cables, *_PLACES))
    return np.unique(fair[((np.arange(count) + 0.5) / count * fair.size).astype(int)])


def _place(
    source: Source, traces: np.ndarray, rms: xr.DataArray, trials: np.ndarray, period: float, stretch: float
) -> dict[str, Any]:
    """The spectrum of some traces, and their pictures before and after moveout at the ``rms`` velocity."""
    traces, time = _some(traces), source.gathers.time
    samples, offsets = read_traces(source.read, traces), np.abs(source.geometry["offset"].values[traces])
    gather = make_line(
        samples, dt=source.gathers.dt, t0=time[0], source_x=-offsets / 2, receiver_x=offsets / 2
    )
    corrected = normal_moveout(gather, rms, stretch=stretch).values
    panel = semblance(gather, 1 / trials, window=period, stretch=stretch, mute_velocity=rms).values[::-1, 0]
    # N traces of noise have a semblance of 1/N, which would outshine the reflections where few are live.
    panel = np.maximum(panel - 1 / np.maximum(np.count_nonzero(corrected, axis=0), 1), 0)
    step = 2 * _step(time, period)
    return {
        "traces": traces.size,
        "spectrum": field(
            _coarser(panel, step), "semblance", {"velocity": trials, "time": _coarser(time, step)}
        ),
        "gather": _picture(samples, offsets, time, period, _GATHER_COLUMNS),
        "corrected": _picture(corrected, offsets, time, period, _GATHER_COLUMNS, mix=True),
    }


def _places(result: xr.Dataset, source: Source, period: float) -> list[Place]:
    gathers, velocity = source.gathers, result["migration_velocity"].reset_coords(drop=True)
    stretch = float(result.attrs.get("stretch") or result.attrs.get("rms_stretch") or 1.5)
    is_line = result.sizes["midpoint"] > 1  # a result with one midpoint was made from every trace
    bins = _stops(gathers) if is_line else np.zeros(1, int)
    pools = pool_gathers(gathers, bins, pool_width(gathers) if is_line else gathers.midpoint.size)
    columns = np.abs(result["midpoint"].values[:, None] - gathers.midpoint[bins]).argmin(axis=0)
    chosen = velocity.values[columns]
    ends = np.clip([chosen.min() / _MARGIN, chosen.max() * _MARGIN], *VELOCITY_RANGE)
    trials = np.linspace(ends[0], ends[1], _VELOCITIES)

    migrated: list[xr.DataArray | None] = [None] * bins.size
    if is_line:
        step = _step(gathers.time, period)
        time = _coarser(gathers.time, step)
        # With more groups than the fold, each would have gaps along the line, and migrate into smiles.
        groups = int(np.clip(round(usual_fold(gathers)), 4, _MIGRATED_COLUMNS))
        offsets = even_offsets(gathers.offsets, groups)
        rows = np.array([np.interp(time, velocity["time"].values, row) for row in chosen])
        images = kirchhoff_gathers(
            gathers, source.read, gathers.midpoint[bins], time, rows, offsets, period, stretch
        )
        migrated = [field(image, "amplitude", {"offset": offsets, "time": time}) for image in images]
    members = np.split(pools.traces, pools.starts[1:-1])

    def place(n: int) -> Place:
        rms = velocity[columns[n]].drop_vars("midpoint")
        return Place(
            int(columns[n]), **_place(source, members[n], rms, trials, period, stretch), migrated=migrated[n]
        )

    return thread_map(place, range(bins.size))


def _half_stacks(result: xr.Dataset, source: Source) -> list[xr.DataArray]:
    """Of the odd and the even shots, each at its own velocities."""
    if "half_velocity" not in result:
        return []
    gathers, velocities, stacks = source.gathers, result["half_velocity"], []
    first = max(gathers.midpoint.size - _HALF_COLUMNS, 0) // 2
    bins = np.arange(first, min(first + _HALF_COLUMNS, gathers.midpoint.size))
    middle = pool_gathers(gathers, bins, 1)
    for member, own in zip(source.traces.halves, velocities / velocities.mean("half"), strict=True):
        velocity = (
            (own * result["focusing_velocity"])
            .clip(*VELOCITY_RANGE)
            .drop_vars("half")
            .rename(station="midpoint", panel_time="time")
        )
        half = middle.select(member[middle.traces])
        stacks.append(moveout_stack(half, source.read, velocity, result.attrs["stretch"], source.attrs))
    return stacks


def isotropic_reader(result: xr.Dataset, source: Source, read: Reader) -> Reader:
    """The traces without the moveout of the result's η, as they were stacked."""
    if "eta" not in result:
        return read
    floor = Top.of(None, None, result).time(result["midpoint"].values)
    return without_eta(Traces(source.geometry, read), result["interval_velocity"], result["eta"], floor).read


def picked_shots(source: Source) -> list[xr.DataArray]:
    """Some shots as far as their first breaks, with each trace scaled to what follows its own."""
    traces, records = source.traces, []
    assert traces.first_breaks is not None
    period, picks = traces.survey.wavelet.period, traces.first_breaks.values
    time = traces.time[traces.time < np.nanmax(picks) + 2 * period]
    for rows in traces.shots[:: -(-len(traces.shots) // _PLACES[1])]:
        samples = traces.samples(rows)[:, : time.size]
        early = time < np.nan_to_num(picks[rows], nan=time[-1])[:, None] + period
        samples = np.clip(samples / (np.abs(samples * early).max(axis=1, keepdims=True) + 1e-30), -1, 1)
        picture = _picture(samples, traces.column("offset")[rows], time, period / 4, _SHOT_COLUMNS)
        records.append(picture.assign_attrs(x=float(traces.first_breaks["source_x"][rows[0]])))
    return records


def gather_evidence(result: xr.Dataset, source: Source, command: str | None) -> Evidence:
    """What the report needs beside the result. ``command`` is the one that would make it again."""
    period, gathers = 1 / float(source.attrs["dominant_frequency"]), source.gathers
    fold = field(gathers.fold, "fold", {"midpoint": gathers.midpoint})
    shots, source = _shots(source, period), copy(source)
    source.read = isotropic_reader(result, source, source.read)
    return Evidence(
        source.file.geometry,
        fold,
        shots,
        _places(result, source, period),
        command,
        _half_stacks(result, source),
    )

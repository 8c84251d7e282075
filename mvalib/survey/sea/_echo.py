"""Finding the sea floor's reflection in the traces. Units are km and s."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..._execution import thread_map
from ..._signal import analytic, median_line, peak_position, trend
from ...imaging._interpolate import interpolate
from ...spectra._pooling import has_moveout, usable_gathers
from ...spectra._primaries import WATER_VELOCITIES, WATER_VELOCITY, is_water
from ...traces._recording import Recording, spread
from .._picks import Arrival
from .._wavelet import CLEAR, Wavelet, level
from ._water import Water

_FEW, _MOST = 48, 800  # traces: for a first look, which ends the search on most land lines, and at most
_NEAREST = 0.06  # the share of the traces, at the shortest offsets, on which the floor is first sought
_FAINTEST = 0.12  # of a trace's strongest reflection
_ABOVE_NOISE = 5.0  # times the envelope's lower quartile, which noise reaches once in a thousand periods
_FITS = 0.2  # periods within which a pick agrees with the floor
_AGREEING = 0.6  # the share of picks that must
_TRIALS = np.linspace(0.93 * WATER_VELOCITIES[0], 1.07 * WATER_VELOCITIES[1], 61)
_UNIFORM = 0.015  # in water, the direct wave has the velocity of the floor's reflection to this fraction
_DIRECT = 10  # wavelengths over which a direct wave stays within a period of its usual time
_BLEND = 0.2  # the fraction by which shallow water's first waves may seem faster or slower than it
_NODES = 400  # along the floor, at most
_MIXED = 12  # traces that are summed where one alone is too noisy
_GROUPS = 16  # such sums that are made at a time


def _places(traces: Recording) -> np.ndarray:
    """Each trace's midpoint. A shot or two cannot tell dip from velocity, so all theirs are given one."""
    midpoint = traces.geometry["midpoint"].values
    is_line = has_moveout(traces.gathers) and usable_gathers(traces.gathers)[0].midpoint.size > 1
    return midpoint if is_line else np.full(midpoint.size, midpoint.mean())


def _mixed(traces: Recording, rows: np.ndarray, wavelet: Wavelet) -> np.ndarray:
    """Each of some traces, summed with those nearest it after their moveout in water has been made its own.

    That lines up the direct wave and the floor's reflection, and so lifts both out of the noise.
    """
    gathers, time = traces.gathers, traces.time
    midpoint, distance = traces.column("midpoint"), np.abs(traces.column("offset"))
    # Further off, dip would blur the floor, and a faster reflection would be pulled towards water's moveout.
    reach, sides = wavelet.period * WATER_VELOCITY, np.array([[-1], [1]])
    bins = np.searchsorted(gathers.midpoint, midpoint[rows] + sides * reach) + sides
    groups = []
    for row, first, last in zip(rows, *gathers.starts[bins.clip(0, gathers.midpoint.size)], strict=True):
        near = gathers.traces[first:last]
        apart = np.hypot(midpoint[near] - midpoint[row], (distance[near] - distance[row]) / 2)
        groups.append(near[np.argsort(apart, kind="stable")[: min(_MIXED, np.sum(apart < reach))]])

    def summed(first: int) -> np.ndarray:
        part = slice(first, first + _GROUPS)
        members, sizes = np.concatenate(groups[part]), np.array([group.size for group in groups[part]])
        wanted, back = np.unique(members, return_inverse=True)
        later = (distance[members] ** 2 - np.repeat(distance[rows[part]], sizes) ** 2) / WATER_VELOCITY**2
        squared = np.maximum(time, 0) ** 2 + later[:, None]
        at = (np.sqrt(np.maximum(squared, 0)) - time[0]) / gathers.dt
        moved = interpolate(level(wavelet.read(traces.read, wanted))[back], at) * (squared > 0)
        return np.array([group.sum(axis=0) for group in np.split(moved, np.cumsum(sizes[:-1]))])

    return np.concatenate(thread_map(summed, range(0, rows.size, _GROUPS)))


class _Sample:
    """The envelopes of some live traces, which may be ``mixed`` with their neighbours."""

    def __init__(self, traces: Recording, rows: np.ndarray, wavelet: Wavelet, mixed: bool = False) -> None:
        self.time, self.period, self.dt = traces.time, wavelet.period, float(traces.time[1] - traces.time[0])
        raw = _mixed(traces, rows, wavelet) if mixed else level(wavelet.read(traces.read, rows))
        live = raw.any(axis=1)
        self.rows = rows[live]
        self.midpoint, self.distance = _places(traces)[self.rows], np.abs(traces.column("offset")[self.rows])
        self.samples = wavelet.filtered(raw[live], self.dt)
        self.envelope = np.abs(analytic(self.samples))

    def _peaks(self, near: np.ndarray, reach: int) -> np.ndarray:
        """The time of each envelope's top within ``reach`` samples of the samples ``near``."""
        columns = near[:, None] + np.arange(-reach, reach + 1)
        window = np.take_along_axis(self.envelope, columns.clip(0, self.time.size - 1), axis=1)
        return np.asarray(self.time[0] + (near - reach + peak_position(window)) * self.dt)

    def first_reflections(self) -> np.ndarray:
        """The time of each trace's first clear peak after the direct wave, or NaN."""
        envelope, width = self.envelope, int(CLEAR * self.period / self.dt) | 1
        peaks = envelope * (envelope == maximum_filter1d(envelope, width))
        peaks *= self.time > self.distance[:, None] / WATER_VELOCITY + CLEAR * self.period
        noise = _ABOVE_NOISE * np.quantile(envelope, 0.25, axis=1)
        clear = peaks > np.maximum(_FAINTEST * peaks.max(axis=1), noise)[:, None]
        return np.where(clear.any(axis=1), self._peaks(clear.argmax(axis=1), 1), np.nan)

    def along(self, times: np.ndarray) -> np.ndarray:
        """The envelopes at ``times``, whose last axis runs over the traces."""
        at = np.rint((times - self.time[0]) / self.dt).astype(int).clip(0, self.time.size - 1)
        return np.asarray(self.envelope[np.arange(at.shape[-1]), at])

    def picks(self, water: Water) -> np.ndarray:
        """The time of the peak beside the floor's reflection."""
        near = np.rint((water.time(self.midpoint, self.distance) - self.time[0]) / self.dt).astype(int)
        return self._peaks(near, max(round(0.6 * self.period / self.dt), 2))

    def direct_velocity(self, velocity: float) -> float | None:
        """Of a straight line of peaks near the time that sound takes to cross the water, if there is one."""
        expected, reach = self.distance / velocity, max(round(self.period / self.dt), 2)
        picks = self._peaks(np.rint((expected - self.time[0]) / self.dt).astype(int), reach)
        # The tail of the floor's envelope is highest at the end of the search, and is no arrival.
        real = np.abs(picks - expected) < (reach - 1) * self.dt
        real &= self.along(picks) > 0.005 * self.envelope.max(axis=1)
        if real.sum() < 4 or np.ptp(expected[real]) < 2 * self.period:
            return None
        intercept, slowness = median_line(self.distance[real], picks[real])
        fits = real & (np.abs(picks - intercept - slowness * self.distance) < _FITS * self.period)
        return 1 / slowness if fits.mean() >= _AGREEING else None


def _at_zero_offset(picks: np.ndarray, moveout: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(picks**2 - moveout**2, 0))


def _steady(midpoint: np.ndarray, echo: np.ndarray, tolerance: float) -> np.ndarray:
    """Which of some times, NaN if missing, follow the running median of their neighbours along the line."""
    order = np.argsort(midpoint, kind="stable")
    order = order[np.isfinite(echo[order])]
    good = np.zeros(echo.size, bool)
    if order.size:
        width = min(7, order.size) if np.ptp(midpoint) else order.size
        good[order] = np.abs(echo[order] - median_filter(echo[order], width, mode="mirror")) < tolerance
    return good


def _unbroken(midpoint: np.ndarray, echo: np.ndarray, period: float) -> np.ndarray:
    """Which of some echoes lie on the floor, and not on a deeper bed that was picked where it is faint.

    The first echo cannot jump along the line, even at a cliff. So a run of them that begins or ends with a
    jump up to a longer run is left out.
    """
    order = np.argsort(midpoint, kind="stable")
    jump = np.abs(np.diff(echo[order])) > 0.75 * period + np.diff(midpoint[order]) / WATER_VELOCITY
    runs, kept = np.split(order, 1 + np.flatnonzero(jump)), np.ones(echo.size, bool)
    for before, after in pairwise(runs):
        deeper, other = (before, after) if echo[before[-1]] > echo[after[0]] else (after, before)
        kept[deeper] &= deeper.size >= other.size
    return kept


def _floor(midpoint: np.ndarray, echo: np.ndarray, velocity: float, period: float) -> Water:
    """A smooth curve through some echoes. Detail finer than a Fresnel zone is noise."""
    zone = velocity * np.sqrt(np.median(echo) * period) / 2
    length = max(zone / 2, 1.5 * np.ptp(midpoint) / midpoint.size, np.ptp(midpoint) / _NODES)
    if np.ptp(midpoint) > length:
        nodes = np.linspace(midpoint.min(), midpoint.max(), int(2 * np.ptp(midpoint) / length) + 1)
        # Lines are fitted only where there are echoes, and gaps are bridged.
        known = np.abs(nodes[:, None] - midpoint).min(axis=1) < length
        curve = np.interp(nodes, nodes[known], trend(echo, midpoint, nodes[known], length))
        if np.std(curve) > max(0.02 * period, 0.7 * np.std(echo - np.interp(midpoint, nodes, curve))):
            return Water(nodes, curve, velocity)
    return Water(np.array([midpoint.mean()]), np.array([np.median(echo)]), velocity)


def _nearest(traces: Recording) -> np.ndarray:
    """The numbers of the traces at the shortest offsets, in their order along the line."""
    distance = traces.gathers.offsets
    rank = min(max(int(_NEAREST * distance.size), 4), distance.size - 1)
    return np.asarray(traces.gathers.traces[distance <= np.partition(distance, rank)[rank]])


def _follow(traces: Recording, wavelet: Wavelet, most: int, mixed: bool) -> tuple[Water, _Sample] | None:
    """The first reflection, if it is a hyperbola with a velocity near water's, from ``most`` traces or so."""
    period, order = wavelet.period, traces.gathers.traces
    midpoint, distance = _places(traces)[order], traces.gathers.offsets
    near = _Sample(traces, spread(_nearest(traces), most), wavelet, mixed)
    if near.distance.size < 3:
        return None
    first = near.first_reflections()
    echoes = _at_zero_offset(first, near.distance / WATER_VELOCITY)
    good = _steady(near.midpoint, echoes, period)
    good[good] = _unbroken(near.midpoint[good], echoes[good], period)
    if good.mean() < _AGREEING:
        return None
    at, first, apart = near.midpoint[good], first[good], near.distance[good]
    rough = _floor(at, _at_zero_offset(first, apart / WATER_VELOCITY), WATER_VELOCITY, period)

    # Out to 45°, or to two periods of moveout if that is further. Beyond, deeper reflections cross it.
    echo, time = rough.time(midpoint), rough.time(midpoint, distance)
    usable = (time < np.maximum(np.sqrt(2) * echo, echo + 2 * period)) & (time < traces.time[-1] - period)
    usable &= time > distance / WATER_VELOCITY + CLEAR * period
    inside = usable & (midpoint >= at.min() - apart.max()) & (midpoint <= at.max() + apart.max())
    if inside.sum() < 4 or np.ptp((time - echo)[inside]) < period / 2:
        return None
    wide = _Sample(traces, spread(order[usable if most > _FEW else inside], 2 * most), wavelet, mixed)
    if wide.distance.size < 4:
        return None
    moveout = wide.distance * np.interp(wide.midpoint, rough.midpoint, np.sqrt(1 - rough.sine**2))
    change = (moveout**2 - np.mean(apart**2)) * (_TRIALS[:, None] ** -2 - WATER_VELOCITY**-2)
    heights = wide.along(np.sqrt(np.maximum(rough.time(wide.midpoint, wide.distance) ** 2 + change, 0)))
    velocity = float(_TRIALS[np.sum(heights / (heights.max(axis=0) + 1e-30), axis=1).argmax()])
    water = _floor(at, _at_zero_offset(first, apart / velocity), velocity, period)

    for _ in range(4):
        picks, expected = wide.picks(water), water.time(wide.midpoint, wide.distance)
        good = np.abs(picks - expected) < 2 * _FITS * period
        if good.sum() < 4:
            return None
        # t² is linear in the squared slowness, and in the square of the time at zero offset.
        squared = expected**2 - water.time(wide.midpoint) ** 2
        design = np.column_stack([np.ones(picks.size), squared]) / expected[:, None]
        more = np.linalg.lstsq(design[good], 2 * (picks - expected)[good])[0][1]
        factor = 1 + float(np.clip(more, -0.1, 0.1))
        echoes = _at_zero_offset(picks, np.sqrt(squared * factor))
        water = _floor(wide.midpoint[good], echoes[good], water.velocity / np.sqrt(factor), period)
    fits = np.abs(wide.picks(water) - water.time(wide.midpoint, wide.distance)) < _FITS * period
    # A first look is too sparse to follow a rough floor, and only has to rule out rock.
    agreeing = fits.mean() if most > _FEW else good.mean()
    return (water, wide) if _TRIALS[1] < water.velocity < _TRIALS[-2] and agreeing >= _AGREEING else None


def _compared_with_direct(
    traces: Recording, wavelet: Wavelet, mixed: bool, tolerance: float, faint: Arrival | None
) -> tuple[Water, bool] | None:
    found = _follow(traces, wavelet, _FEW, mixed) and _follow(traces, wavelet, _MOST, mixed)
    if not found:
        return None
    water, seen = found
    # The direct wave needs no mixing, whose moveout would stretch it.
    direct = (_Sample(traces, seen.rows, wavelet) if mixed else seen).direct_velocity(water.velocity)
    if not direct and faint:
        direct = 1 / faint.slowness
    velocity = water.velocity
    uniform = bool(direct and abs(direct / velocity - 1) < tolerance)
    if direct and uniform:
        velocity = direct if mixed else (velocity + direct) / 2
    elif direct:
        # A pulse that peaks late, like an air gun's, makes the reflection seem slow, not the direct wave.
        velocity = float(np.clip(direct, velocity, velocity * (1 + wavelet.period / np.median(water.echo))))
    return (replace(water, velocity=velocity), uniform) if is_water(velocity) else None


def first_reflection(traces: Recording, wavelet: Wavelet, faint: Arrival | None) -> tuple[Water, bool] | None:
    """The first reflection, if it has the velocity of water, and whether a direct wave has it too.

    Where single traces do not show both, they are mixed with their neighbours. ``faint`` is any direct wave
    that the survey has found already.
    """
    found = _compared_with_direct(traces, wavelet, False, _UNIFORM, faint)
    if found and found[1]:
        return found
    # A reflection that no single trace shows gives its velocity only half as well.
    again = _compared_with_direct(traces, wavelet, True, _UNIFORM if found else 2 * _UNIFORM, faint)
    return again if again and (again[1] or not found) else found


def direct_velocity(traces: Recording, wavelet: Wavelet) -> float | None:
    """The velocity of any water in which the first waves at short offsets may have travelled.

    In shallow water they are a blend of the direct wave, the floor's reflection and the refraction below it.
    """
    distance = traces.gathers.offsets
    near = distance < distance.min() + _DIRECT * wavelet.period * WATER_VELOCITY
    seen = _Sample(traces, spread(traces.gathers.traces[near], _FEW), wavelet)
    velocity = seen.direct_velocity(WATER_VELOCITY) if seen.distance.size else None
    if not velocity or abs(velocity / WATER_VELOCITY - 1) > _BLEND:
        return None
    return velocity if is_water(velocity) else WATER_VELOCITY


def arrives_before(traces: Recording, wavelet: Wavelet, water: Water) -> bool:
    """Whether most near traces have a clear reflection where there should be only water."""
    near = _Sample(traces, spread(_nearest(traces), _FEW), wavelet)
    if not near.distance.size:
        return False
    early = near.first_reflections() < 0.9 * water.time(near.midpoint, near.distance) - CLEAR * wavelet.period
    return bool(early.mean() >= _AGREEING)

"""The step that shortens a pulse which rings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft

from .. import _checks
from .._blas import single_threaded_blas
from .._errors import InputError
from .._signal import ramp
from ..survey._wavelet import CLEAR, Wavelet, level
from ..traces import _band, _gain
from ._records import Record
from ._traces import Traces
from ._wiener import autocorrelations, energy_left, error_filters

CHOICES = ("auto", "spiking", "predictive", "none")
_TRACES = 192  # on which the source's pulse is measured
_LENGTH = 10.0  # periods; an air gun's bubble comes back after three to five
_PREWHITENING = 0.01
_GAIN_WINDOW = 6.0  # periods; so slow a gain leaves an echo its strength beside the pulse
_STEADY = 0.7  # of its strength, which a tone keeps at all lags
_SAME_BAND = 2.0  # the most by which the source's period may differ from the reflections', as a factor
_RINGS = 0.08  # the share of the energy that a filter must remove from traces that it was not designed on


def _evened(samples: np.ndarray, smoother: _gain.Smoother) -> np.ndarray:
    """With the decay undone, or the first arrivals would design the filter alone."""
    return smoother.divided(samples, _gain.decay(smoother.power(samples), smoother.nodes) + 1e-30)


@dataclass(frozen=True)
class _Filtering:
    """The treatment: one filter for the line or, without that, each trace's own."""

    smoother: _gain.Smoother
    dt: float
    gap: int
    lags: int
    prewhitening: float
    shared: np.ndarray | None
    band: tuple[float, float] | None
    spike: float

    def __call__(self, samples: np.ndarray, indices: np.ndarray) -> np.ndarray:
        filters, count, samples = self.shared, samples.shape[1], samples.copy()
        _gain.despike(samples, self.spike)  # or the filter would spread the spikes
        if filters is None:
            correlations = autocorrelations(_evened(level(samples), self.smoother), self.lags)
            filters = error_filters(correlations, self.gap, self.prewhitening)
        size = fft.next_fast_len(count + self.lags, real=True)
        response = fft.rfft(filters, size)
        if self.band:
            response *= _band.response(fft.rfftfreq(size, self.dt), self.band, ())
        out = fft.irfft(fft.rfft(samples, size) * response, size, overwrite_x=True)[:, :count]
        # What an earlier mute zeroed stays zero.
        return np.asarray(out * (np.arange(count) >= (samples != 0).argmax(axis=1)[:, None]), np.float32)


def _quarters(
    traces: Traces, wavelet: Wavelet, smoother: _gain.Smoother, lags: int, banded: bool
) -> np.ndarray:
    """The mean autocorrelations of the near and the far traces, early and then late."""
    rows, dt = traces.spread_sample(_TRACES), float(traces.time[1] - traces.time[0])
    samples = wavelet.levelled(traces, rows)
    samples = _evened(wavelet.filtered(samples, dt) if banded else samples, smoother)
    energy = np.cumsum(samples**2, axis=1)
    middle = np.mean([(energy < share * energy[:, -1:]).sum(axis=1) for share in (0.02, 0.98)], axis=0)
    # A sudden cut would part a pulse from its echo.
    late = ramp(np.arange(samples.shape[1]) - middle[:, None], -lags, lags).astype(np.float32)
    each = autocorrelations(np.stack([samples * (1 - late), samples * late]), lags)
    each /= np.maximum(each[..., :1], 1e-30)
    order = np.argsort(np.abs(traces.geometry["offset"].values[rows]), kind="stable")
    halves = order[: (order.size + 1) // 2], order[order.size // 2 :]
    return np.array([part[half].mean(axis=0) for part in each for half in halves])


def _ringing(quarters: np.ndarray, gap: int, prewhitening: float) -> float:
    """The share of the energy that a filter takes from traces at other offsets and times than its own.

    A source rings alike everywhere. The spacing of reflections changes with both offset and time.
    """
    tail = quarters.mean(axis=0)[gap:]
    if tail.size < 3 or not quarters[:, 0].all():
        return 0.0
    # A steady tone is as predictable as a ringing pulse, but it does not die away.
    levels = [np.std(part) for part in np.array_split(tail, 3)]
    if min(levels) > _STEADY * max(levels):
        return 0.0
    filters = error_filters(quarters, gap, prewhitening)
    return 1 - float(np.median([energy_left(*pair) for pair in zip(filters, quarters[::-1], strict=True)]))


def deconvolved(
    traces: Traces,
    *,
    deconvolution: Any = "auto",
    gap: float | None = None,
    length: float | None = None,
    prewhitening: float = _PREWHITENING,
) -> Traces:
    """`deconvolve` for a line that need not be in memory."""
    kind = "none" if deconvolution is None else deconvolution
    if not isinstance(kind, str):
        ends = _checks.finite(kind, "deconvolution", ndim=1)
        if ends.size != 2:
            raise InputError(f"deconvolution is one of {', '.join(CHOICES)}, or a gap and a length in s")
        kind, (gap, length) = "predictive", ends
    kind = _checks.choice(kind, "deconvolution", CHOICES)
    prewhitening = _checks.number(prewhitening, "prewhitening", 1e-6, 1)
    if kind == "none" or not (wavelet := traces.survey.wavelet).heard:
        return traces
    time, dt = traces.time, float(traces.time[1] - traces.time[0])
    record = dt * time.size
    gap = (
        (dt if kind == "spiking" else CLEAR * wavelet.period) if gap is None else _checks.positive(gap, "gap")
    )
    last = min(_LENGTH * wavelet.period, record / 4) if length is None else _checks.positive(length, "length")
    first, lags = max(round(min(gap, record) / dt), 1), round(min(last, record) / dt) + 1
    if not first < lags <= time.size:
        if kind == "auto" and length is None:
            return traces
        raise InputError(
            f"the deconvolution's gap, {gap:g} s, must be under its length, {last:g} s, and that under the "
            f"record's {record:g} s; give both with --deconvolution GAP,LENGTH"
        )
    smoother, shared = _gain.Smoother(time, _GAIN_WINDOW * wavelet.period), None
    reach = f"predicts from {1000 * first * dt:.3g} to {1000 * (lags - 1) * dt:.3g} ms ahead"
    note = f"Predictive deconvolution: each trace has its own filter, which {reach}."
    if kind != "predictive":
        quarters = _quarters(traces, wavelet, smoother, lags, banded=kind == "auto")
        note = f"Spiking deconvolution: the line has one filter, which {reach}."
        if kind == "auto":
            if (share := _ringing(quarters, first, prewhitening)) < _RINGS:
                return traces
            if abs(np.log(wavelet.period / traces.survey.period)) > np.log(_SAME_BAND):
                return traces  # what rings is noise, far from the reflections' band
            note = f"The source rings. A filter that {reach} took that out: {share:.0%} of the energy."
        shared = error_filters(quarters.mean(axis=0)[None], first, prewhitening)
    band = (
        wavelet.band if first * dt < wavelet.period / 2 else None
    )  # so short a gap would raise the noise outside it
    treatment = _Filtering(smoother, dt, first, lags, prewhitening, shared, band, wavelet.spike)
    after, shot = traces.treated(treatment).knowing("wavelet"), traces.example_shot()
    shown = Record("deconvolution", "Deconvolution", note, "A shot", traces.panel(shot), after.panel(shot))
    name = "source" if kind == "auto" else kind
    return after.noted(shown, deconvolution=name, deconvolution_lags=[first * dt, (lags - 1) * dt])


@single_threaded_blas()
def deconvolve(
    line: xr.DataArray,
    *,
    deconvolution: str | None = "auto",
    gap: float | None = None,
    length: float | None = None,
    prewhitening: float = _PREWHITENING,
) -> xr.DataArray:
    """Shorten a pulse that rings, by taking from each trace what its own past predicts.

    Parameters
    ----------
    line
        Prestack traces.
    deconvolution
        ``"auto"`` looks for ringing that is the same at all offsets and times, such as an air gun's bubble,
        and removes it with one filter for the line. The start of the pulse is kept, and so is its time.
        ``"predictive"`` gives each trace its own such filter, which suits reverberation in shallow water.
        ``"spiking"`` compresses the whole pulse, with one filter for the line. It assumes a pulse that starts
        at its loudest, as an explosion's does, and makes a symmetric one early. ``"none"`` does nothing.
    gap
        How much of the pulse is kept, in s. The default is 1.5 periods, or one sample for ``"spiking"``.
    length
        The longest delay of an echo that is removed, in s. The default is 10 periods.
    prewhitening
        The share of white noise that the design assumes (no unit). More gives a gentler filter.

    Returns
    -------
    The filtered line. If a filter was applied, the attribute ``deconvolution`` is ``"source"``,
    ``"predictive"`` or ``"spiking"``, and ``deconvolution_lags`` holds its gap and length.

    References
    ----------
    Peacock and Treitel (1969).
    """
    options = {name: value for name, value in locals().items() if name != "line"}
    return deconvolved(Traces.of(line), **options).load()

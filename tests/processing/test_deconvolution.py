"""Deconvolution, against the pulses that went into the traces."""

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from benchmarks._earths import random_case
from benchmarks._seas import decibels, random_sea
from mvalib import InputError, io, make_line, modeling
from mvalib.processing import deconvolve
from mvalib.processing._wiener import autocorrelations, energy_left, error_filters


def echoed(samples, lag, strength):
    return lfilter([1], np.r_[1, np.zeros(lag - 1), -strength], samples)


def spikes(traces=48, samples=1000):
    rng = np.random.default_rng(0)
    return rng.normal(size=(traces, samples)) * (rng.random((traces, samples)) < 0.1)


def as_line(samples):
    offset = 0.025 * np.arange(1, len(samples) + 1)
    return make_line(samples, dt=0.004, source_x=-offset / 2, receiver_x=offset / 2)


def test_the_filters_solve_the_normal_equations():
    samples = np.pad(echoed(spikes(40, 200), 5, 0.6), ((0, 0), (0, 20)))
    correlations = autocorrelations(samples, 20)
    filters = error_filters(correlations, 3, 0.01)
    for trace, r, found in zip(samples, correlations, filters, strict=True):
        np.testing.assert_allclose(found[3:], -solve_toeplitz(np.r_[1.01 * r[0], r[1:17]], r[3:]), atol=1e-6)
        left = np.sum(np.convolve(trace, found) ** 2) / np.sum(trace**2)
        assert energy_left(found, r) == pytest.approx(left, rel=1e-4)


@pytest.mark.parametrize(("seed", "lag", "strength"), [(0, 24, 0.5), (1, 35, 0.4), (3, 18, -0.6)])
def test_a_bubble_is_found_and_removed(seed, lag, strength):
    clean = random_sea(seed).line(surface=False)
    ringing = clean.copy(data=echoed(clean.values, lag, strength))
    result = deconvolve(ringing)
    assert result.attrs["deconvolution"] == "source"
    assert decibels((ringing - clean).values, (result - clean).values) > 10


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15])
def test_a_short_pulse_is_not_touched(seed):
    for line in (random_case(seed).line, random_sea(seed, shallow=seed % 2).line(surface=True)):
        result = deconvolve(line)
        assert np.array_equal(result, line) and "deconvolution" not in result.attrs


def test_hum_is_no_ringing():
    line = random_sea(0).line(surface=False)
    humming = line + 0.2 * float(line.max()) * np.sin(2 * np.pi * 50 * line.time)
    assert "deconvolution" not in deconvolve(humming).attrs


def test_spiking_inverts_a_pulse_of_minimum_phase():
    reflectivity = spikes()
    pulse = np.exp(-np.arange(80) / 8) * np.sin(2 * np.pi * (np.arange(80) + 1) / 10)
    recorded = lfilter(pulse, [1], reflectivity)
    result = deconvolve(as_line(recorded), deconvolution="spiking", prewhitening=1e-4).values
    # What is left of the pulse, from its correlation with the reflectivity.
    left = np.array([np.sum(np.roll(reflectivity, lag, axis=1) * result) for lag in range(-30, 31)])
    assert left.argmax() == 30 and np.abs(left[np.abs(np.arange(-30, 31)) > 4]).max() < 0.2 * left.max()


def test_predictive_follows_a_period_that_changes_from_trace_to_trace():
    square = (np.pi * np.arange(-12, 13) / 8) ** 2
    clean = lfilter((1 - 2 * square) * np.exp(-square), [1], spikes())
    ringing = np.array([echoed(trace, 20 + k // 3, -0.7) for k, trace in enumerate(clean)])
    result = io.condition(as_line(ringing), deconvolution=(0.06, 0.16), band="none", gain="none", mute="none")
    assert result.attrs["deconvolution_lags"] == pytest.approx([0.06, 0.16])
    assert decibels(ringing - clean, result.values - clean) > 10


def test_dead_traces_and_mutes_stay_zero():
    line = modeling.add_noise(random_sea(0).line(surface=False), 0.01, seed=0)
    line.values[3], line.values[:, :20] = 0, 0
    for kind in ("spiking", "predictive"):
        result = deconvolve(line, deconvolution=kind).values
        assert np.isfinite(result).all() and result.any() and not result[3].any() and not result[:, :20].any()


@pytest.mark.parametrize(
    "options", [{"deconvolution": "wiener"}, {"gap": 0.2, "length": 0.1}, {"length": 40}, {"prewhitening": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        deconvolve(as_line(spikes()), **{"deconvolution": "predictive", **options})

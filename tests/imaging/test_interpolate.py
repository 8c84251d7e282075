import numpy as np
import pytest

from mvalib import InputError
from mvalib.imaging import _interpolate, _stolt_map
from mvalib.imaging._interpolate import interpolate
from mvalib.imaging._stolt_map import stolt_map


@pytest.mark.parametrize("taps", [8, 16])
def test_error_is_within_the_stated_bound(taps):
    frequency = np.pi * np.linspace(0, _interpolate.BAND[taps], 80)[:, None]
    positions = np.linspace(20, 21, 333)
    values = interpolate(np.exp(1j * frequency * np.arange(40)), positions, taps=taps)
    error = np.abs(values - np.exp(1j * frequency * positions)).max()
    assert _interpolate.ERROR / 2 < error < _interpolate.ERROR


def test_samples_are_exact_and_the_outside_is_zero():
    values = np.random.default_rng(0).normal(size=(3, 20)).astype(np.float32)
    assert np.array_equal(interpolate(values, np.arange(20)), values)
    assert not interpolate(values, [-5, 24, np.nan, np.inf, -1e300]).any()


def test_leading_axes_broadcast():
    rng = np.random.default_rng(1)
    values, positions = rng.normal(size=(2, 1, 30)), rng.uniform(-3, 33, (3, 7))
    result = interpolate(values, positions)
    assert result.shape == (2, 3, 7)
    assert np.array_equal(result[1, 2], interpolate(values[1, 0], positions[2]))


@pytest.mark.parametrize(("samples", "t0"), [(128, 0), (77, 0.31), (3, -0.1)])
def test_stolt_map_equals_the_fourier_sum_for_every_impulse(samples, t0):
    rng = np.random.default_rng(2)
    omega, weight = rng.uniform(-np.pi, np.pi, (samples, 301)) / 0.004, rng.uniform(0, 1, 301)
    exact = weight * np.exp(-1j * omega * (t0 + 0.004 * np.arange(samples))[:, None])
    assert np.abs(stolt_map(np.eye(samples), 0.004, omega, weight, t0=t0) - exact).max() < _stolt_map.ERROR


def test_stolt_map_is_zero_where_the_map_is_undefined():
    assert not stolt_map(np.ones((1, 9)), 0.004, [[np.nan, 800, -np.inf]], [[np.nan, 1, 1]], t0=1).any()
    with pytest.raises(InputError):
        stolt_map(np.ones((2, 9)), 0.004, np.ones((3, 4)))

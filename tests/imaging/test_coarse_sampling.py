"""Stacking on fewer slownesses and fewer times, against closed forms and against stacking on all of them."""

import numpy as np
import pytest

from mvalib import modeling
from mvalib.imaging._gathers import line_gathers, resampled, stretch_mute, sum_gathers
from mvalib.imaging._sampling import measure_band, stack_axis
from mvalib.imaging._stack_levels import CYCLES, TAPS, stack_levels


def events(seed):
    """A gather of uneven offsets, with hyperbolas at random times and velocities."""
    rng = np.random.default_rng(seed)
    offsets = np.sort(rng.uniform(0.05, rng.uniform(1.5, 3.5), rng.integers(25, 60)))
    zero, velocity = np.arange(0.5, 3.6, 0.5) + rng.uniform(0, 0.2, 7), rng.uniform(1.7, 3.5, 7)
    times = np.hypot(zero[:, None], offsets / velocity[:, None])
    return modeling.event_synthetic(-offsets / 2, offsets / 2, times=times.T, nt=1000)


@pytest.mark.parametrize("stacks", [14, 31, 80, 333])
def test_each_level_gives_a_wave_on_the_next_finer_one(stacks):
    levels = stack_levels(stacks, True)
    assert levels.steps.size > 1
    for level in range(1, levels.steps.size):
        finer = np.arange(*levels.starts[level - 1 : level + 1])
        for share in (0.0, 0.3, 0.7, 0.95):
            wave = np.exp(2j * np.pi * share * CYCLES / levels.steps[level] * levels.places)
            taps = wave[levels.first[finer, None] + np.arange(TAPS)]
            assert np.abs(np.sum(levels.weights[finer] * taps, axis=1) - wave[finer]).max() < 0.004


@pytest.mark.parametrize("stretch", [1.5, None])
@pytest.mark.parametrize("seed", range(4))
def test_stacks_made_on_levels_are_those_made_directly(seed, stretch):
    gathers, data = line_gathers(events(seed))
    mute, high = (
        stretch_mute(gathers, np.array([0.25, 0.65]), stretch, None),
        measure_band(gathers, data).high,
    )
    slowness, found = stack_axis(gathers, mute, 0.05, 0.65, high).slowness, []
    for frequency in (None, high):
        sum_gathers(
            gathers, data, slowness, mute, lambda _, s, __: found.append(s.copy()), frequency=frequency
        )
    direct, on_levels = found
    assert 0 < np.linalg.norm(on_levels - direct) < 0.005 * np.linalg.norm(direct)


@pytest.mark.parametrize("step", [1.3, 2.0, 5.7])
def test_resampling_keeps_a_wave_below_the_new_nyquist_and_stops_one_above(step):
    gathers, _ = line_gathers(events(0))
    nyquist = 0.5 / (step * gathers.dt)
    waves = np.cos(2 * np.pi * nyquist * np.array([[0.1], [0.78], [1.22]]) * gathers.time)
    coarse, read = resampled(gathers, waves, step)
    wanted = np.cos(2 * np.pi * nyquist * np.array([[0.1], [0.78], [0]]) * coarse.time) * [[1], [1], [0]]
    assert coarse.time[-2] < gathers.time[-1] <= coarse.time[-1]
    np.testing.assert_allclose(read(np.arange(3))[:, 9:-9], wanted[:, 9:-9], atol=0.008)

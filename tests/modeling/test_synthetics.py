import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, minimize_scalar

from mvalib import InputError, modeling

RECORD = {"nt": 2500, "dt": 0.001}


def peak_times(line):
    index = line.values.argmax(axis=1)
    a, b, c = (line.values[np.arange(len(line)), index + k].astype(float) for k in (-1, 0, 1))
    return line.time.values[index] + 0.0005 * (a - c) / (a - 2 * b + c)


def test_ricker_peaks_at_its_frequency():
    wavelet = modeling.ricker(np.arange(-500, 500) * 0.001, 31)
    assert np.abs(np.fft.rfft(wavelet)).argmax() == 31
    assert wavelet[500] == 1
    assert abs(wavelet.sum()) < 1e-9


@given(st.floats(-0.3, 1.2), st.floats(3, 60))
def test_events_are_ricker_wavelets_wherever_they_fall(time, frequency):
    line = modeling.event_synthetic(
        0, 1, [[time, np.nan]], amplitudes=-2, nt=200, t0=0.1, frequency=frequency
    )
    np.testing.assert_allclose(line[0], -2 * modeling.ricker(line.time - time, frequency), atol=1e-6)


def test_surveys():
    np.testing.assert_allclose(
        modeling.shot_survey([1, 2], [-0.2, 0.4]), [[1, 1, 2, 2], [0.8, 1.4, 1.8, 2.4]]
    )
    np.testing.assert_allclose(modeling.midpoint_survey(1, [0, 0.4]), [[1, 0.8], [1, 1.2]])


@given(st.floats(-40, 40), st.floats(1.5, 4))
def test_a_plane_follows_levins_formula(dip, velocity):
    theta, offsets = np.radians(dip), np.array([0.0, 0.7, -1.3])
    bed = ([-1.5, 1.5], 1.3 + np.tan(theta) * np.array([-1.5, 1.5]))
    line = modeling.ray_synthetic(
        *modeling.midpoint_survey(0, offsets), velocity=velocity, beds=[bed], **RECORD
    )
    np.testing.assert_allclose(peak_times(line), np.hypot(2.6, offsets) * np.cos(theta) / velocity, atol=1e-5)


def circle_time(x1, x2, z2, v0, gx, gz):
    g = np.hypot(gx, gz)
    return (
        np.arccosh(1 + g**2 * ((x2 - x1) ** 2 + z2**2) / (2 * (v0 + gx * x1) * (v0 + gx * x2 + gz * z2))) / g
    )


def test_a_curved_bed_and_a_diffractor_in_a_tilted_gradient():
    source, receiver = modeling.shot_survey([0.8, 1.9], [-0.6, 0.1, 1.2])
    medium = {"velocity": 1.7, "gradient": (0.1, 0.6), **RECORD}

    def depth(x):
        return 1.4 - 0.3 * np.exp(-((x - 1.5) ** 2))

    def total(x, s, g, z=None):
        return sum(circle_time(end, x, z or depth(x), 1.7, 0.1, 0.6) for end in (s, g))

    x = np.linspace(-1, 4, 101)
    fermat = [minimize_scalar(total, (0, 3), args=pair).fun for pair in zip(source, receiver, strict=True)]
    bed = modeling.ray_synthetic(source, receiver, beds=[(x, depth(x))], **medium)
    np.testing.assert_allclose(peak_times(bed), fermat, atol=1e-5)
    point = modeling.ray_synthetic(source, receiver, diffractors=[(1.2, 0.9)], **medium)
    np.testing.assert_allclose(peak_times(point), total(1.2, source, receiver, 0.9), atol=1e-5)


def test_a_syncline_makes_a_bow_tie():
    x = np.linspace(-2, 2, 81)
    bed = (x, 1.2 + 0.5 * np.exp(-((x / 0.4) ** 2)))
    trace = modeling.ray_synthetic(0.1, 0.1, velocity=2, beds=[bed], frequency=50, **RECORD).values[0]
    assert np.sum((trace[1:-1] > 0.9) & (trace[1:-1] > trace[:-2]) & (trace[1:-1] > trace[2:])) == 3


def test_a_diving_wave_that_crosses_a_bed_is_no_reflection():
    line = modeling.ray_synthetic(
        0, [1, 4], velocity=1.5, gradient=1.0, beds=[([-1, 5], [0.3, 0.3])], **RECORD
    )
    assert line[0].max() > 0.99
    assert not line[1].any()


def test_irregular_stations_give_what_single_traces_give():
    source, receiver = np.random.default_rng(0).uniform(0, 3, (2, 2500))
    options = {"velocity": 2, "beds": [([-9, 9], [0.5, 1.1])], "nt": 500}
    line = modeling.ray_synthetic(source, receiver, **options)
    for k in (0, 1249, 1250, 2499):
        np.testing.assert_allclose(
            line[k], modeling.ray_synthetic(source[k], receiver[k], **options)[0], atol=1e-6
        )


@pytest.mark.parametrize("offset", [0.0, 0.9, -3.0, 12.0])
def test_layered_times_are_least_times(offset):
    v, d = np.array([1.5, 3.1, 2.2]), np.array([0.4, 0.3, 0.7])
    best = minimize(
        lambda runs: 2 * np.sum(np.hypot(np.r_[runs, offset / 2 - runs.sum()], d) / v), [0, 0], tol=1e-10
    )
    times = modeling.layered_times([offset], v, d)[0]
    assert times[2] == pytest.approx(best.fun, abs=1e-8)
    assert times[0] == pytest.approx(np.hypot(0.8, offset) / 1.5)


def test_layered_gather_has_its_amplitudes():
    line = modeling.layered_synthetic(
        0, 0, velocity=[2, 3], thickness=[0.4, 0.6], amplitudes=[1, -0.5], nt=300
    )
    np.testing.assert_allclose(line.values[0, [100, 200]], [1, -0.5], atol=1e-6)


def test_noise_is_seeded_scaled_and_band_limited():
    line = 3 * modeling.layered_synthetic(0, np.linspace(0, 1, 60), velocity=[2], thickness=[0.6], nt=500)
    noise = (modeling.add_noise(line, 0.2, band=(10, 40), seed=4) - line).values
    assert noise.std() == pytest.approx(0.6, rel=0.01)
    power, frequency = np.abs(np.fft.rfft(noise)) ** 2, np.fft.rfftfreq(500, 0.004)
    assert power[:, (frequency < 10) | (frequency > 40)].sum() < 1e-9 * power.sum()
    matched = (modeling.add_noise(line, 0.2, seed=4) - line).values
    assert frequency[np.abs(np.fft.rfft(matched)).mean(axis=0).argmax()] == pytest.approx(25, abs=5)
    np.testing.assert_array_equal(matched, modeling.add_noise(line, 0.2, seed=4) - line)
    assert not np.allclose(matched, modeling.add_noise(line, 0.2, seed=5) - line)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"velocity": 2000}, "km/s"),
        ({"gradient": -3}, "gradient"),
        ({"beds": []}, "nothing to model"),
        ({"beds": [([2, 0], [1, 1])]}, "must increase"),
        ({"beds": [([0, 4000], [900, 1000])]}, "in km"),
        ({"frequency": 90}, "aliased"),
        ({"amplitudes": [1, 2]}, "amplitudes"),
        ({"receiver_x": [1, 2, 3]}, "shape"),
    ],
)
def test_refusals(changes, message):
    arguments = {"source_x": [0, 1], "receiver_x": 1, "velocity": 2, "beds": [([0, 2], [1, 1])], "nt": 99}
    with pytest.raises(InputError, match=message):
        modeling.ray_synthetic(**arguments | changes)

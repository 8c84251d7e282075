import numpy as np
import pytest
from scipy.special import hankel2

from mvalib import InputError, execution
from mvalib._axes import field
from mvalib.modeling import finite_difference, layered_times, ricker, shot_survey

V, F, DT = 1.8, 12.0, 0.004


def model(function=lambda x, z: V, width=2.0, depth=0.6, dx=0.01, dz=0.01, x0=0.0):
    x, z = x0 + np.arange(round(width / dx) + 1) * dx, np.arange(round(depth / dz) + 1) * dz
    return field(function(x[:, None], z) + np.zeros((x.size, z.size)), "velocity", {"x": x, "z": z})


def structure(x, z):
    return V + 0.2 * x * z + 0.7 * (z > 0.3 + 0.05 * x)


def analytic(distance, nt):
    """The two-dimensional Green's function -i H0(2)(kr) / 4, times the half derivative of the wavelet."""
    size = 8 * nt
    omega = np.maximum(2 * np.pi * np.fft.rfftfreq(size, DT), 1e-9)
    source = np.fft.rfft(ricker(np.fft.fftfreq(size) * size * DT, F)) * np.sqrt(8j * np.pi * omega)
    return np.fft.irfft(source * -0.25j * hankel2(0, omega * distance[:, None] / V), size)[:, :nt]


def error(found, expected):
    found, expected = np.asarray(found), np.asarray(expected)
    return (np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()


@pytest.mark.parametrize(
    ("depths", "grid"),
    [((0.303, 0.257), {}), ((0, 0), {}), ((0.6, 0.0), {"dx": 0.01, "dz": 0.00625, "width": 2.01})],
)
def test_matches_the_analytic_solution_and_edges_absorb(depths, grid):
    receivers = np.array([0.0, 0.6, 1.004, 1.5, 2.0])
    line = finite_difference(
        model(**grid), 0.303, receivers, nt=600, frequency=F, source_depth=depths[0], receiver_depth=depths[1]
    )
    assert error(line, analytic(np.hypot(receivers - 0.303, depths[0] - depths[1]), 600)) < 0.003


def test_direct_wave_is_a_zero_phase_ricker_of_the_stated_size():
    line = finite_difference(model(), 0.1, 1.9, nt=300, frequency=F)
    time = 1.8 / V
    assert error(line, [ricker(line.time - time, F) / np.sqrt(time)]) < 0.01


def test_error_falls_as_the_eighth_power_of_the_spacing():
    options = {"nt": 300, "frequency": F, "source_depth": 0.3, "receiver_depth": 0.3}
    exact = analytic(np.array([1.8]), 300)
    errors = [
        error(finite_difference(model(dx=d, dz=d), 0.06, 1.86, **options), exact) for d in (0.012, 0.0075)
    ]
    assert np.log(errors[0] / errors[1]) / np.log(1.6) > 7


def test_free_surface_matches_an_image_source():
    receivers = np.array([0.5, 0.904, 1.3])
    line = finite_difference(
        model(),
        0.3,
        receivers,
        nt=400,
        frequency=F,
        source_depth=0.013,
        receiver_depth=0.2,
        free_surface=True,
    )
    real, image = (analytic(np.hypot(receivers - 0.3, 0.2 + sign * 0.013), 400) for sign in (-1, 1))
    assert error(line, real - image) < 0.004


def test_removing_the_direct_wave_leaves_the_reflection():
    layers = model(lambda x, z: np.where(z < 0.8 - 1e-6, V, 2.2), depth=0.9, dz=0.005)
    offsets = np.array([0.0, 0.3, 0.6])
    line = finite_difference(layers, 0.7, 0.7 + offsets, nt=1200, dt=0.001, frequency=F, remove_direct=True)
    times = layered_times(offsets, [V], [0.7975])[:, 0]
    np.testing.assert_allclose(line.time[line.argmax("time")], times, atol=0.001)
    assert line[0].max() == pytest.approx((2.2 - V) / (2.2 + V) / np.sqrt(times[0]), rel=0.03)
    assert abs(line.sel(time=slice(0, 0.7))).max() < 0.01 * line.max()


def test_source_and_receiver_can_be_exchanged():
    line = finite_difference(model(structure), [0.333, 1.41], [1.41, 0.333], nt=350, frequency=F)
    assert error(line[:1], line[1:]) < 1e-3


def test_the_result_does_not_depend_on_the_time_step():
    default, fine = (
        finite_difference(model(structure), 0.5, [0.9, 1.7], nt=300, frequency=F, time_step=step)
        for step in (None, 0.0007)
    )
    assert error(default, fine) < 2e-3


def test_windows_leave_out_nothing_that_arrives():
    wide = model(lambda x, z: V + 0.5 * (z > 0.3) + 0.6 * (x > 3.6), width=6.0)
    options = {"nt": 200, "frequency": F, "remove_direct": True}
    # Far receivers keep every row of the model active.
    whole = finite_difference(wide, 3.0, [3.0, 3.2, 0.0, 6.0], **options)[:2]
    assert error(finite_difference(wide, 3.0, [3.0, 3.2], **options), whole) < 1e-3
    echo = finite_difference(wide, 3.0, 3.0, nt=200, frequency=F)
    narrow = finite_difference(wide, 3.0, 3.0, nt=200, frequency=F, aperture=0.4)
    assert abs(echo - narrow).sel(time=slice(0.6, 0.75)).max() > 0.05


def test_traces_keep_their_order_on_any_number_of_threads():
    source, receiver = shot_survey([5.4, 5.8, 6.2], [0.1, 0.25, -0.3])
    earth, options = model(lambda x, z: structure(x - 5, z), x0=5.0), {"nt": 150, "frequency": F}
    order = np.random.default_rng(1).permutation(source.size)
    with execution(threads=2):
        mixed = finite_difference(earth.T, source[order], receiver[order], **options)
    np.testing.assert_allclose(mixed, finite_difference(earth, source, receiver, **options)[order], atol=1e-5)
    np.testing.assert_array_equal(mixed.source_x, source[order])


def test_shots_that_see_the_same_model_give_the_same_record():
    earth = model(lambda x, z: V + z + 0.4 * (x > 1.55) * (z > 0.2))
    options = {"nt": 120, "frequency": F, "aperture": 0.2}
    line = finite_difference(earth, *shot_survey([0.4, 0.8, 1.5], [0.2]), **options)
    for trace in line:
        alone = finite_difference(earth, trace.source_x, trace.receiver_x, **options)
        np.testing.assert_allclose(trace, alone[0], atol=1e-5)
    assert error(line[2:], line[:1]) > 0.01


@pytest.mark.parametrize("free", [False, True])
def test_a_long_run_in_a_rough_model_dies_away(free):
    rough = model(lambda x, z: np.random.default_rng(2).uniform(V, 4.5, (x.size, z.size)), 0.5, 0.4)
    depths = {"source_depth": 0.02, "receiver_depth": 0.02}
    line = finite_difference(rough, 0.2, 0.4, nt=3000, frequency=F, free_surface=free, **depths)
    assert abs(line[0, -500:]).max() < 1e-4 * abs(line).max()


def test_denormals_work_again_afterwards():
    finite_difference(model(width=0.2, depth=0.2), 0.1, 0.1, nt=10, frequency=F)
    assert float(np.float32(1e-38) / np.float32(100)) > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": 40}, "disperse.*0.006 km"),
        ({"time_step": 0.004}, "unstable"),
        ({"time_step": 1e-9}, "time steps"),
        ({"receiver_x": 2.5}, "model only from 0 to 2"),
        ({"free_surface": True}, "source_depth"),
        ({"source_depth": 10}, "source_depth"),
        ({"velocity": model() * 1000}, "km/s"),
        ({"velocity": model()[:, 5:]}, "surface"),
        ({"dt": 4}, "dt"),
        ({"nt": 10**6}, "lower nt"),
    ],
)
def test_refuses_before_running(changes, message):
    arguments = {"velocity": model(), "source_x": 0.5, "receiver_x": 0.7, "nt": 50, "frequency": F}
    with pytest.raises(InputError, match=message):
        finite_difference(**arguments | changes)

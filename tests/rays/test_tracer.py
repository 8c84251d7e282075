import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import NdBSpline

from mvalib import InputError, execution, modeling
from mvalib._axes import field
from mvalib.rays import SplineField, migration_slowness, reflection_rays, stacking_slowness, trace_rays

X, Z = np.linspace(-2, 6, 161), np.linspace(0, 3, 121)


def fitted(function, spacing=None):
    values = function(X[:, None], Z) + np.zeros((X.size, Z.size))
    return SplineField.fit(field(values, "slowness", {"x": X, "z": Z}), spacing=spacing)


def tilted(x, z):
    return 1.6 + 0.08 * x + 0.6 * z


def tilted_time(x1, z1, x2, z2):
    g = np.hypot(0.08, 0.6)
    return (
        np.arccosh(1 + g**2 * ((x2 - x1) ** 2 + (z2 - z1) ** 2) / (2 * tilted(x1, z1) * tilted(x2, z2))) / g
    )


UNIFORM = fitted(lambda x, z: 0.4, 1.0)
TILTED = fitted(lambda x, z: 1 / tilted(x, z), 0.1)
LENS = fitted(lambda x, z: 0.42 + 0.04 * np.exp(-((x - 2) ** 2 + (z - 1) ** 2) / 0.3), 0.2)


def test_spline_matches_scipy():
    random = np.random.default_rng(0)
    spline = SplineField(random.normal(size=(9, 7)), (1.0, 0.2), (0.5, 0.3))
    reference = NdBSpline((1 + 0.5 * np.arange(-3, 10), 0.2 + 0.3 * np.arange(-3, 8)), spline.coefficients, 3)
    points = random.uniform((1, 0.2), (4, 1.4), (50, 2))
    np.testing.assert_allclose(spline(*points.T), reference(points), atol=1e-12)
    np.testing.assert_allclose(
        spline.gradient(*points.T), [reference(points, nu=n) for n in ((1, 0), (0, 1))]
    )
    x, z = np.array([-5, 1.3, 4.0, 9]), np.array([0.0, 0.7, 3])
    np.testing.assert_allclose(spline.grid(x, z), spline(np.clip(x, 1, 4)[:, None], np.clip(z, 0.2, 1.4)))
    np.testing.assert_allclose(
        spline.basis(x[:, None], z) @ spline.coefficients.ravel(), spline(x[:, None], z).ravel()
    )
    assert spline.gradient(9, 0.7)[0] == 0


@pytest.mark.parametrize("spacing", [None, 0.33, (2.0, 0.4), 50])
def test_fit_reproduces_a_quadratic(spacing):
    spline = fitted(lambda x, z: 1 + x * z - 0.2 * x**2 + z**2, spacing)
    assert spline(1.234, 2.987) == pytest.approx(1 + 1.234 * 2.987 - 0.2 * 1.234**2 + 2.987**2, abs=1e-7)


@given(st.integers(2, 9), st.integers(2, 9))
def test_default_fit_passes_through_the_grid(nx, nz):
    grid = field(np.random.default_rng(nx).normal(size=(nx, nz)), "slowness", {"x": X[:nx], "z": Z[:nz]})
    np.testing.assert_allclose(SplineField.fit(grid).grid(grid.x, grid.z), grid, atol=2e-3)


@given(st.floats(1, 3), st.floats(0.05, 2.8), st.floats(-55, 55))
def test_times_in_a_gradient_and_the_way_back(x, z, angle):
    up = trace_rays(TILTED, x, z, angle)
    assert up.z == pytest.approx(0, abs=1e-12)
    assert up.time == pytest.approx(tilted_time(x, z, up.x, 0), abs=2e-6)
    for stop in ({"to_depth": z}, {"time": up.time}):
        back = trace_rays(TILTED, up.x, 0, -up.angle, down=True, **stop)
        np.testing.assert_allclose(
            [back.x, back.z, np.radians(back.angle)], [x, z, -np.radians(angle)], atol=1e-5
        )


def test_error_falls_as_the_fourth_power_of_the_step():
    # One knot interval, so that the field is a single polynomial.
    smooth = fitted(lambda x, z: 1 / (1.5 + 0.9 * z + 0.1 * x), 50)
    ends = [trace_rays(smooth, 0, 2.9, 60, time=0.8, step=step).x for step in (0.2, 0.1, 0.005)]
    assert np.log2((ends[0] - ends[2]) / (ends[1] - ends[2])) == pytest.approx(4, abs=0.4)


def test_rays_refract_at_the_sea_floor():
    angles = np.radians([0, 20, -50])
    wet = np.arcsin(np.sin(angles) * 0.4 * 1.48)
    water = {"water_depth": 0.33, "water_velocity": 1.48}
    rays = trace_rays(UNIFORM, 2, 1.33, np.degrees(angles), **water)
    np.testing.assert_allclose(rays.x, 2 + np.tan(angles) + 0.33 * np.tan(wet))
    np.testing.assert_allclose(rays.time, 0.4 / np.cos(angles) + 0.33 / 1.48 / np.cos(wet))
    np.testing.assert_allclose(rays.ray_parameter, 0.4 * np.sin(angles), atol=1e-12)
    np.testing.assert_allclose(rays.matrix().sum(axis=1), 1 / np.cos(angles))
    back = trace_rays(UNIFORM, rays.x, 0, -rays.angle, down=True, to_depth=1.33, **water)
    np.testing.assert_allclose([back.x, back.time], [[2, 2, 2], rays.time])
    assert trace_rays(UNIFORM, 2, 0.2, 60, **water).time == pytest.approx(0.4 / 1.48)
    assert trace_rays(UNIFORM, 2, 0, 0, down=True, time=0.1, **water).z == pytest.approx(0.148)


def test_lost_rays_are_nan_and_have_no_path():
    rays = trace_rays(TILTED, 0, 0, [5, 60], down=True, to_depth=2.9)
    np.testing.assert_array_equal(np.isnan(rays.time), [False, True])
    assert np.isnan(rays.path_x[1]).all()
    assert rays.matrix()[[1]].nnz == 0
    assert np.isnan(trace_rays(UNIFORM, 0, 0, 50, down=True, water_depth=0.3).x)
    assert np.isnan(trace_rays(UNIFORM, 0, 1, [90, 170]).x).all()


def test_paths_run_from_start_to_end():
    rays = trace_rays(LENS, [[1.5], [2.5]], 2.2, [-30, 0, 40])
    assert rays.path_x.shape[:2] == (2, 3)
    np.testing.assert_array_equal(rays.path_z[..., 0], 2.2)
    np.testing.assert_array_equal(rays.path_x[..., -1], rays.x)
    assert np.diff(rays.path_time).min() >= 0
    np.testing.assert_allclose(rays.matrix() @ LENS.coefficients.ravel(), rays.time.ravel(), rtol=2e-5)
    np.testing.assert_allclose(rays.matrix(UNIFORM).sum(axis=1), rays.matrix().sum(axis=1))


def test_matrix_is_the_derivative_of_two_point_times():
    bed, source, receiver = ([-2, 6], [1.7, 2.5]), np.linspace(1, 3, 5), np.linspace(2.5, 2, 5)
    found = reflection_rays(LENS, bed, source, receiver)
    legs = trace_rays(LENS, found.x, found.z, [found.source_angle, found.receiver_angle])
    np.testing.assert_allclose(legs.x, [source, receiver], atol=2e-3)
    change = 1e-4 * np.random.default_rng(3).normal(size=LENS.coefficients.shape)
    moved = reflection_rays(LENS.with_coefficients(LENS.coefficients + change), bed, source, receiver)
    predicted = (legs.matrix() @ change.ravel()).reshape(2, -1).sum(axis=0)
    np.testing.assert_allclose(predicted, moved.time - found.time, atol=0.01 * np.abs(predicted).max())


def test_threads_change_nothing():
    angles = np.linspace(-60, 60, 5000)
    with execution(threads=2):
        rays = trace_rays(LENS, 2, 0.3, angles)
    np.testing.assert_array_equal(rays.path_x[-1], trace_rays(LENS, 2, 0.3, angles[-1]).path_x)


def test_reflections_from_a_curved_bed_are_least_times():
    x = np.linspace(-1, 5, 6001)
    z = 1.6 - 0.3 * np.exp(-((x - 2) ** 2)) + 0.05 * x
    source, receiver = modeling.shot_survey([0.5, 2.0, 3.3], [-1.5, 0, 0.4, 1.9])
    total = tilted_time(source[:, None], 0, x, z) + tilted_time(receiver[:, None], 0, x, z)
    found = reflection_rays(TILTED, (x[::50], z[::50]), source, receiver)
    np.testing.assert_allclose(found.time, total.min(axis=1), atol=3e-6)
    np.testing.assert_allclose(found.x, x[total.argmin(axis=1)], atol=1e-3)


def test_reflections_under_water_and_beyond_the_bed():
    offsets = np.linspace(0, 2.5, 6)
    found = reflection_rays(UNIFORM, ([0, 4], [0.9, 0.9]), 2 - offsets / 2, 2 + offsets / 2, water_depth=0.3)
    np.testing.assert_allclose(
        found.time, modeling.layered_times(offsets, [1.5, 2.5], [0.3, 0.6])[:, 1], atol=2e-6
    )
    assert np.isnan(reflection_rays(UNIFORM, ([0, 4], [0.9, 0.9]), 5.0, 5.5).time)


@pytest.mark.parametrize("dip", [0, 29, -45])
def test_a_plane_stacks_too_fast_and_migrates_at_the_true_slowness(dip):
    theta, w = np.radians(dip), 0.37
    midpoints, offsets = np.arange(-2.4, 2.4, 0.02), np.linspace(0.1, 1.5, 12)
    times = w * np.cos(theta) * np.hypot(2 * (1.5 + midpoints[:, None] * np.tan(theta)), offsets)
    times[:, 3] = np.nan
    np.testing.assert_allclose(stacking_slowness(times, offsets)[0], w * np.cos(theta))
    found, tau = migration_slowness(times, midpoints, offsets, [0.0, 0.313, 40.0])
    np.testing.assert_allclose(found[:2], w, atol=1e-5)
    np.testing.assert_allclose(tau[:2], 2 * w * (1.5 + np.array([0, 0.313]) * np.tan(theta)), atol=1e-4)
    assert np.isnan(found[2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: trace_rays(np.ones((5, 5)), 0, 1, 0), "SplineField"),
        (lambda: trace_rays(UNIFORM, 0, 1, 0, to_depth=2), "start below"),
        (lambda: trace_rays(UNIFORM, [0, 1], 1, [0, 1, 2]), "broadcast"),
        (lambda: trace_rays(fitted(lambda x, z: 2000.0, 9), 0, 1, 0), "s/km"),
        (lambda: trace_rays(UNIFORM, 0, 1, 0, paths=False).matrix(), "paths=True"),
        (lambda: UNIFORM.with_coefficients([1, 2]), "coefficients"),
        (lambda: stacking_slowness([[1, 1]], [0.5, -0.5]), "single offset"),
        (lambda: migration_slowness(np.ones((3, 2)), [0, 1, 3], [0, 1]), "even"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()

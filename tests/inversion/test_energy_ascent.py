"""Fowler's one-dimensional algorithm on panels whose peaks are known."""

import contextlib

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mvalib import InputError, inversion, operators
from mvalib.inversion._energy_ascent import LayerObjective
from mvalib.inversion._panel import Panel

TIME = 0.04 * np.arange(1, 51)
SLOWNESS = np.linspace(0.25, 0.8, 400)
INTERVAL = xr.DataArray(1.7 * np.exp(0.3 * (TIME - 0.02)), coords={"time": TIME})
RMS = xr.DataArray(1.7 * np.sqrt(np.expm1(0.6 * TIME) / (0.6 * TIME)), coords={"time": TIME})


def ridge(rms=RMS, width=0.015):
    slowness = xr.DataArray(SLOWNESS, coords={"slowness": SLOWNESS})
    return np.exp(-0.5 * ((slowness - 1 / rms) / width) ** 2)


def test_rms_velocity_is_the_closed_form_of_a_gradient():
    np.testing.assert_allclose(inversion.rms_velocity(INTERVAL), RMS, rtol=5e-5)


@given(st.integers(0, 1000))
def test_dix_undoes_the_rms_relation_on_uneven_layers(seed):
    rng = np.random.default_rng(seed)
    time = np.r_[0, np.cumsum(rng.uniform(0.01, 0.4, 9))]
    interval = xr.DataArray(rng.uniform(1.4, 6, (10, 3)), dims=("time", "midpoint"), coords={"time": time})
    np.testing.assert_allclose(
        inversion.interval_velocity(inversion.rms_velocity(interval)), interval.T, rtol=1e-9
    )


def test_dix_names_the_time_of_an_impossible_layer():
    with pytest.raises(InputError, match="falls too fast at 2 s"):
        inversion.interval_velocity(xr.DataArray([3.0, 2.0], coords={"time": [1.0, 2.0]}))


def test_the_jacobian_matches_differences_and_passes_a_dot_test():
    rng = np.random.default_rng(0)
    time = np.cumsum(rng.uniform(0.05, 0.3, 7))
    velocity = xr.DataArray(rng.uniform(1.5, 4, (2, 7)), dims=("midpoint", "time"), coords={"time": time})
    jacobian, change, other = operators.rms_operator(velocity), rng.normal(size=14), rng.normal(size=14)
    up, down = (
        1 / inversion.rms_velocity(1 / (1 / velocity + h * change.reshape(2, 7))) for h in (1e-6, -1e-6)
    )
    np.testing.assert_allclose(jacobian @ change, (up - down).values.ravel() / 2e-6, atol=1e-8)
    assert other @ (jacobian @ change) == pytest.approx(change @ (jacobian.H @ other), rel=1e-12)


def test_the_objective_is_the_sum_along_the_function():
    exact = np.exp(-0.5 * ((1 / 2.0 - 1 / RMS) / 0.015) ** 2).sum()
    assert inversion.objective(ridge(), 2.0) == pytest.approx(float(exact), rel=1e-3)
    assert inversion.objective(ridge(), RMS) == pytest.approx(TIME.size, rel=1e-3)


def test_the_gradient_of_equation_26_matches_differences():
    rng = np.random.default_rng(1)
    problem = LayerObjective(Panel.of(ridge(width=0.05).expand_dims(midpoint=3)), TIME, 40.0, 25.0)
    m, direction = rng.uniform(0.4, 0.6, (3, TIME.size)), rng.normal(size=(3, TIME.size))
    difference = (problem.value(m + 1e-6 * direction) - problem.value(m - 1e-6 * direction)) / 2e-6
    assert np.sum(problem.gradient(m) * direction) == pytest.approx(difference, rel=1e-5)
    linear = problem.along(m, direction)
    assert (linear(1e-6) - linear(-1e-6)) / 2e-6 == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize("start", [1.45, 3.2])
def test_blurring_rescues_a_start_that_cannot_feel_the_ridge(start):
    options = {"vertical_penalty": 20.0, "iterations": 120}
    trapped = inversion.maximize_energy(ridge(width=0.006), start, **options)
    found = inversion.maximize_energy(ridge(width=0.006), start, smoothing=(0.1, 0.04, 0.01, 0), **options)
    assert abs(trapped.migration_velocity / RMS - 1).max() > 0.1
    np.testing.assert_allclose(found.interval_velocity, INTERVAL, rtol=0.01)


def test_bounds_hold_where_the_data_ask_for_more():
    found = inversion.maximize_energy(ridge(width=0.05), 2.0, bounds=(1.9, 2.4), iterations=200)
    assert (found.interval_velocity.min(), found.interval_velocity.max()) == pytest.approx((1.9, 2.4))


def test_the_lateral_penalty_carries_velocity_into_a_midpoint_without_data():
    cube = ridge(width=0.04) * xr.DataArray([1.0, 0.0, 1.0], coords={"midpoint": [0.0, 0.1, 0.2]})
    alone = inversion.maximize_energy(cube, 2.0, vertical_penalty=10.0, iterations=200)
    joined = inversion.maximize_energy(cube, 2.0, vertical_penalty=10.0, lateral_penalty=50.0, iterations=200)
    np.testing.assert_allclose(alone.migration_velocity[1], 2.0)
    np.testing.assert_allclose(joined.migration_velocity[1], RMS, rtol=0.01)


def test_a_velocity_in_metres_per_second_names_the_unit():
    with pytest.raises(InputError, match=r"km/s.*give 1\.5"):
        inversion.maximize_energy(ridge(), 1500)


ODD = st.sampled_from(
    [
        *(None, "a", np.nan, -1, 0, 2.0, [], np.ones((2, 2))),
        *(RMS, RMS * np.nan, RMS[:3], RMS[::-1]),
        *(ridge(), ridge()[:1], ridge() * np.inf, ridge().drop_vars("time")),
        *(RMS.expand_dims(midpoint=[0.0]), RMS.rename(time="z").expand_dims(x=[0.0])),
    ]
)


@pytest.mark.parametrize(
    ("name", "count"),
    [("rms_velocity", 1), ("interval_velocity", 1), ("objective", 2), ("maximize_energy", 2), ("score", 2),
     ("time_to_depth", 3), ("depth_to_time", 3)],
)  # fmt: skip
@given(st.tuples(ODD, ODD, ODD))
def test_odd_arguments_give_a_finite_result_or_an_input_error(name, count, arguments):
    with contextlib.suppress(InputError):
        result = getattr(inversion, name)(*arguments[:count])
        assert np.isfinite(result.interval_velocity if isinstance(result, xr.Dataset) else result).all()

"""The optimiser against closed forms and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from mvalib import InputError
from mvalib.inversion._ascent import line_search, maximize


def quadratic(seed, size=8, condition=300.0):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    hessian, top = basis * np.geomspace(1, condition, size) @ basis.T, rng.normal(size=size)
    return hessian, top, lambda m: -0.5 * (m - top) @ hessian @ (m - top), lambda m: hessian @ (top - m)


@given(st.integers(0, 1000))
def test_partan_solves_a_quadratic_in_about_as_many_steps_as_it_has_unknowns(seed):
    _, top, value, gradient = quadratic(seed)
    partan = maximize(value, gradient, np.ones(8), iterations=12)
    steepest = maximize(value, gradient, np.ones(8), iterations=12, method="steepest")
    assert np.abs(partan.model - top).max() < 1e-5 < np.abs(steepest.model - top).max()
    assert np.all(np.diff(partan.history) > 0) and np.all(np.diff(steepest.history) > 0)


def test_the_inverse_hessian_as_preconditioner_needs_one_step():
    hessian, top, value, gradient = quadratic(1)
    found = maximize(
        value, gradient, np.ones(8), iterations=1, precondition=lambda g: np.linalg.solve(hessian, g)
    )
    np.testing.assert_allclose(found.model, top, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_bounded_maximum_is_scipys(seed):
    _, _, value, gradient = quadratic(seed, condition=20)
    found = maximize(value, gradient, np.zeros(8), iterations=400, bounds=(-0.5, 0.5))
    wanted = minimize(
        lambda m: -value(m), np.zeros(8), jac=lambda m: -gradient(m), bounds=[(-0.5, 0.5)] * 8, tol=1e-14
    )
    assert np.abs(wanted.x).max() == 0.5
    np.testing.assert_allclose(found.model, wanted.x, atol=1e-4)


def test_the_line_search_stops_at_the_nearest_peak():
    def two_peaks(step):
        return np.exp(-((step - 1) ** 2) / 0.2) + 5 * np.exp(-((step - 9) ** 2))

    assert line_search(two_peaks, 0.1, 20) == pytest.approx(1, abs=0.15)
    assert line_search(two_peaks, 0.1, 0.5) == 0.5
    assert line_search(lambda step: -step, 0.1, 20) == 0


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="partan, steepest"):
        maximize(np.sum, np.ones_like, np.ones(2), iterations=1, method="newton")

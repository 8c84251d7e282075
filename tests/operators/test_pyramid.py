"""The diffractor's operator against reference values and a nonlinear fit of perturbed times."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from mvalib import operators as op

Y, H = np.linspace(0, 4, 201), np.linspace(0, 0.5, 26)
X, Z = np.linspace(-0.6, 4.6, 521), np.linspace(0, 2, 201)
NODES = np.meshgrid(X, Z, indexing="ij")
SURVEY = {"midpoints": Y, "half_offsets": H}
ONE_WAY = np.array([1, 0.5, 1])


def gaussian(centre):
    return lambda x, z: -0.024 * np.exp(-((x - centre) ** 2 + (z - 1) ** 2) / (2 * 0.3**2))


@pytest.mark.parametrize(
    ("dm", "expected"),
    [
        (lambda x, z: 1 + 0 * x, (1, 2, 0)),
        (lambda x, z: z**2, (4 / 3, 8 / 3, 0)),
        (lambda x, z: x - 2, (0, 0, -6.44137)),
        (gaussian(2), (0.0084386, -0.0141598, 0)),
        (gaussian(2.3), (0.0042672, -0.0112275, 0.0184495)),
    ],
)
def test_reference_responses(dm, expected):
    operator = op.pyramid_operator(X, Z, (2, 2), slowness=0.5, **SURVEY)
    assert_allclose(ONE_WAY * (operator @ dm(*NODES).ravel()), expected, rtol=1e-3, atol=1e-9)


def test_reference_kernels():
    pictures = op.pyramid_kernels((2, 2.25, 2.5), [1], (2, 2), slowness=0.5, **SURVEY)
    expected = (-1.04973, -0.80724, -0.06255), (1.23980, 1.10086, 0.67219), (0, -1.12714, -2.28096)
    assert_allclose(ONE_WAY[:, None] * pictures.to_dataarray().values[..., 0], expected, atol=6e-6)


@pytest.mark.parametrize(("w", "point"), [(0.5, (2, 2)), (0.34, (1.6, 1.9)), (0.62, (2.5, 2.7))])
def test_kernels_match_a_nonlinear_fit(w, point):
    y, h = np.meshgrid(Y, H, indexing="ij")
    nodes, weights = np.polynomial.legendre.leggauss(40)
    u = (nodes[:, None, None] + 1) / 2
    dm, scale = gaussian(2.3), 1e-4
    time = 0
    for end in y - h, y + h:
        mean = np.tensordot(weights / 2, dm(point[0] + u * (end - point[0]), point[1] * (1 - u)), 1)
        time = time + np.hypot(end - point[0], point[1]) * (w + scale * mean)
    start = np.array([w, 2 * w * point[1], point[0]])
    best = least_squares(
        lambda a: (op.pyramid_time(a, y, h) - time).ravel(), start, method="lm", xtol=1e-15
    ).x
    assert_allclose(op.fit_pyramid(time, y, h, start=1.05 * start), best, atol=1e-9)
    assert_allclose(op.fit_pyramid(time, y, h, start=start, iterations=1) - start, best - start, rtol=1e-3)
    z = np.arange(0.005, point[1], 0.01)
    pictures = op.pyramid_kernels(X, z, point, slowness=w, **SURVEY)
    integrals = (pictures.to_dataarray().values * dm(X[:, None], z)).sum(axis=(1, 2)) * 1e-4
    assert_allclose(integrals, (best - start) / scale, rtol=1e-3)


@pytest.mark.parametrize(("h_max", "reach"), [(0, 2.236), (0.5, 2.710), (1, 3.121)])
def test_record_length_limits_the_support(h_max, reach):
    x = np.linspace(-3, 3, 1201)
    survey = {"midpoints": np.linspace(-5, 5, 2001), "half_offsets": np.linspace(0, h_max, 6), "t_max": 3.0}
    pictures = op.pyramid_kernels(x, (1, 2.1), (0, 2), slowness=0.5, **survey)
    assert np.abs(x[pictures.G_tau.values[:, 0] != 0]).max() == pytest.approx(reach / 2, abs=0.006)
    assert not pictures.G_tau.values[:, 1].any()


def test_fixed_grid_operator_follows_the_moving_points():
    """Move every point of a smooth w(y, τ), interpolate back to the grid, and compare."""
    y, tau = (a.ravel() for a in np.meshgrid(np.linspace(1.5, 2.5, 4), np.linspace(1, 1.6, 3)))
    w = 0.45 - 0.05 * tau + 0.02 * y
    operator = op.pyramid_operator(X, Z, np.column_stack([y, tau / (2 * w)]), slowness=w, **SURVEY)
    dm = gaussian(2.3)(*NODES).ravel()
    dw, dtau, dy = (operator @ dm).reshape(3, -1)
    unperturbed_at_new_place = 0.45 - 0.05 * (tau + dtau) + 0.02 * (y + dy)
    assert_allclose(operator.fixed_grid(-0.05, 0.02) @ dm, w + dw - unperturbed_at_new_place, atol=1e-14)

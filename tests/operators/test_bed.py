"""The single-dip operator against reference values, exact rules and independent integrals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.optimize import brentq

from mvalib import operators as op

H = np.linspace(0, 0.5, 26)
X, Z = np.linspace(0, 4, 401), np.linspace(0, 2.4, 241)
NODES = np.meshgrid(X, Z, indexing="ij")


def gaussian(x, z):
    return -0.024 * np.exp(-((x - 2) ** 2 + (z - 1) ** 2) / (2 * 0.3**2))


def reference_point(dip):
    return 2 - np.tan(np.radians(dip)), 2.0


def exact_response(dm, point, **options):
    """Gauss-Legendre integrals of dm along straight legs, through the generalized inverse."""
    fit = op.moveout_filter(point, **options)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    u = (nodes[:, None] + 1) / 2
    delay = 0
    for end in (fit.midpoint - fit.half_offset).values, (fit.midpoint + fit.half_offset).values:
        along = dm(point[0] + u * (end - point[0]), point[1] * (1 - u) + 0 * end)
        delay = delay + np.hypot(end - point[0], point[1]) * (weights @ along) / 2
    return fit.inverse.values @ delay


@pytest.mark.parametrize(
    ("dip", "values", "shift", "time"),
    [
        (0, (5.06428, 0.38802), (0, 0), (2, 2.06155)),
        (30, (8.02905, 0.21231), (1.1547, 1.20821), (2.3094, 2.37595)),
    ],
)
def test_matrix_has_rank_two(dip, values, shift, time):
    fit = op.moveout_filter((0, 2), slowness=0.5, half_offsets=H, dip=dip)
    assert_allclose(fit.singular_values, (*values, 0), atol=6e-6)
    assert_allclose(fit.midpoint[[0, -1]], shift, atol=6e-6)
    assert_allclose(fit.time[[0, -1]], time, atol=6e-6)
    assert_allclose(fit.A.values @ (0, np.tan(np.radians(dip)), 1), 0, atol=1e-13)


@pytest.mark.parametrize(
    ("dip", "model", "options", "expected"),
    [
        (0, "one", {"split": "minimum_norm"}, (1, 4, 0)),
        (30, "one", {"split": "minimum_norm"}, (1, 3, -1.73205)),
        (0, "ramp", {}, (0, 0, 0)),
        (30, "ramp", {}, (1.77939, 0.70550, 0)),
        (0, "bowl", {}, (1.40700, -0.00184, 0)),
        (30, "bowl", {}, (4.22159, -3.26393, 0)),
        (0, "gaussian", {}, (0.0378186, -0.0358811, 0)),
        (30, "gaussian", {}, (0.0351553, -0.0884202, 0)),
        (0, "gaussian", {"weights": "unit"}, (0.0378522, -0.0358839, 0)),
        (30, "gaussian", {"weights": "unit"}, (0.0351686, -0.0884390, 0)),
        (30, "gaussian", {"split": "minimum_norm"}, (0.0351553, -0.0663151, 0.0382871)),
    ],
)
def test_reference_responses(dip, model, options, expected):
    point = reference_point(dip)
    dm = {
        "one": lambda x, z: 1 + 0 * x,
        "ramp": lambda x, z: x - point[0],
        "bowl": lambda x, z: (x - point[0]) ** 2,
        "gaussian": gaussian,
    }[model]
    options = {"slowness": 0.5, "half_offsets": H, "dip": dip, "split": "vertical"} | options
    assert_allclose(
        exact_response(dm, point, **options), expected, atol=1e-7 if model == "gaussian" else 6e-6
    )
    on_grid = op.bed_operator(X, Z, point, **options) @ dm(*NODES).ravel()
    assert_allclose(on_grid, expected, rtol=0.01, atol=2e-4 * (model != "gaussian") + 1e-12)


@pytest.mark.parametrize("weights", ["secant", "unit", "angle"])
@pytest.mark.parametrize(("w", "depth", "dip"), [(0.5, 2, 0), (0.31, 1.3, 22), (0.64, 0.7, -52)])
def test_sum_rules(w, depth, dip, weights):
    options = {
        "slowness": w,
        "half_offsets": 0.05 + 1.4 * H,
        "dip": dip,
        "weights": weights,
        "split": "vertical",
    }
    point = (2.0, depth)
    assert_allclose(exact_response(lambda x, z: 1 + 0 * x, point, **options), (1, 2 * depth, 0), atol=1e-10)
    layered = (depth**2 / 3, 2 * depth**3 / 3, 0)
    assert_allclose(exact_response(lambda x, z: z**2, point, **options), layered, atol=1e-10)
    operator = op.bed_operator(X, Z, point, **options)
    assert_allclose(operator @ (1 + NODES[1]).ravel(), (1 + depth / 2, 2 * depth + depth**2, 0), atol=1e-10)


def test_splits_share_what_the_data_fix():
    w, depth, tangent = 0.37, 1.4, np.tan(np.radians(-25))
    options = {"slowness": w, "half_offsets": H, "dip": -25}
    least, vertical, normal = (
        exact_response(gaussian, (2.3, depth), split=s, **options)
        for s in ("minimum_norm", "vertical", "normal")
    )
    for dw, dtau, dy in least, normal:
        assert_allclose((dw, dtau - 2 * w * tangent * dy), vertical[:2], rtol=1e-10)
    assert_allclose(least[2], -2 * w * tangent * least[1], rtol=1e-10)
    assert_allclose(normal[2], -tangent * (normal[1] - 2 * depth * normal[0]) / (2 * w), rtol=1e-10)


@pytest.mark.parametrize(
    ("dip", "x", "g_w", "g_c"),
    [
        (
            0,
            (-0.25, -0.125, 0, 0.125, 0.25),
            (127.5, -15.234, -60, -15.234, 127.5),
            (-6.375, 5.332, 9, 5.332, -6.375),
        ),
        (
            30,
            (0.354106, 0.4591, 0.57735, 0.7091, 0.8541),
            (190.76, -21.47, -81.04, -19.27, 153.88),
            (-263.81, 36.12, 120.09, 32.42, -212.81),
        ),
    ],
)
def test_reference_kernels(dip, x, g_w, g_c):
    outside = (x[0] - 1e-3, x[-1] + 1e-3)
    pictures = op.bed_kernels(
        (*x, *outside), [1], (0, 2), slowness=0.5, half_offsets=H, dip=dip, split="vertical"
    )
    assert_allclose(pictures.G_w[:, 0], (*g_w, 0, 0), rtol=5e-4)
    assert_allclose(pictures.G_tau[:, 0], (*g_c, 0, 0), rtol=5e-4)


@pytest.mark.parametrize(("dip", "expected"), [(0, (0.03802, -0.03589)), (30, (0.03530, -0.08861))])
def test_continuous_offsets(dip, expected):
    h = (np.arange(500) + 0.5) / 1000
    found = exact_response(
        gaussian, reference_point(dip), slowness=0.5, half_offsets=h, dip=dip, split="vertical"
    )
    assert_allclose(found[:2], expected, atol=6e-6)


def test_flat_bed_is_the_stacking_operator():
    x, z = np.linspace(0.003, 4, 97), np.linspace(0, 2, 23)
    ours = op.bed_kernels(x, z, (1.7, 1.6), slowness=0.33, half_offsets=(0, 0.9))
    closed = op.stacking_kernels(x, z, (1.7, 1.6), cable=1.8)
    for name in ours:
        assert_allclose(ours[name], closed[name], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"slowness": 0.4, "dip": -20},
        {"profile": 1 / (1.6 + 0.7 * Z), "dip": 15},
        {"slowness": 0.4, "dip": (-10, 0, 20), "dip_weights": (1, 2, 1)},
        {"slowness": 0.4, "dip": (-10, 0, 20), "dip_weights": (1, 2, 1), "joint": True},
    ],
)
def test_pictures_integrate_to_the_operator(options):
    fine = np.linspace(0, 4, 8001)
    h = 0.1 + 0.8 * (np.arange(200) + 0.5) / 200
    pictures = op.bed_kernels(fine, Z, (2.1, 2.2), half_offsets=(0.1, 0.9), **options)
    area = np.diff(fine)[0] * np.diff(Z)[0]
    integrals = [(pictures[name].values * gaussian(fine[:, None], Z)).sum() * area for name in pictures]
    operator = op.bed_operator(X, Z, (2.1, 2.2), half_offsets=h, **options)
    assert_allclose(integrals, operator @ gaussian(*NODES).ravel(), rtol=0.01)


def test_a_dip_spectrum_is_the_weighted_mean():
    dm = gaussian(*NODES).ravel()
    common = {"slowness": 0.45, "half_offsets": H}
    each = (op.bed_operator(X, Z, [(2, 1.8)] * 2, dip=(-5, 12), **common) @ dm).reshape(3, 2)
    blurred = op.bed_operator(X, Z, (2, 1.8), dip=(-5, 12), dip_weights=(3, 1), **common) @ dm
    assert_allclose(blurred, each @ (0.75, 0.25), rtol=1e-10)


def test_a_joint_fit_over_all_dips_is_the_pyramid():
    y = np.linspace(0.5, 3.5, 151)
    dips = op.pyramid_angles((2, 1.8), y, 0)[0]
    common = {"slowness": 0.45, "half_offsets": (0, 0.02, 0.04)}
    joint = op.bed_operator(
        X, Z, (2, 1.8), dip=dips, dip_weights=np.ones(151), joint=True, weights="unit", **common
    )
    dm = gaussian(NODES[0] - 0.3, NODES[1]).ravel()
    assert_allclose(joint @ dm, op.pyramid_operator(X, Z, (2, 1.8), midpoints=y, **common) @ dm, rtol=2e-3)


def test_layered_background_predicts_the_change_of_rms_slowness():
    profile = 1 / (1.6 + 0.7 * Z)
    change = 1e-4 * np.exp(-((Z - 0.5) ** 2) / 0.08)

    def rms(m):
        return np.sqrt(np.trapezoid(m, Z) / np.trapezoid(1 / m, Z))

    dm = np.tile(change, X.size)
    bent = op.bed_operator(X, Z, (2, 2.4), profile=profile, half_offsets=H / 2).w @ dm
    straight = op.bed_operator(X, Z, (2, 2.4), slowness=rms(profile), half_offsets=H / 2).w @ dm
    true = rms(profile + change) - rms(profile)
    assert bent[0] == pytest.approx(true, rel=5e-3)
    assert abs(straight[0] / true - 1) > 0.1


@pytest.mark.parametrize("dip", [0, 20, -35])
def test_offset_ratio_is_the_limit_of_neighbouring_rays(dip):
    def slowness(z):
        return 1 / (1.5 + 0.8 * z)

    def run(angle, top):
        p = slowness(2.2) * np.sin(np.radians(angle))
        return quad(lambda z: p / np.sqrt(slowness(z) ** 2 - p**2), top, 2.2)[0]

    depths = (0.0, 0.6, 1.9)
    widths = np.array([run(dip + 0.01, top) - run(dip - 0.01, top) for top in depths])
    assert_allclose(op.offset_ratio(Z, slowness(Z), 2.2, depths, dip=dip), widths[0] / widths, rtol=1e-4)
    assert_allclose(op.offset_ratio(Z, 0.4 + 0 * Z, 2.2, depths, dip=dip), 2.2 / (2.2 - np.array(depths)))


@pytest.mark.parametrize("dip", [-60, -12, 0, 30, 55])
def test_dip_decomposition_obeys_the_law_of_reflection(dip):
    point, h, theta = (0.7, 1.3), 0.45, np.radians(dip)

    def slope_of_time_along_the_bed(y):
        reach = y + np.array([-h, h]) - point[0]
        return np.sum((point[1] * np.sin(theta) - reach * np.cos(theta)) / np.hypot(reach, point[1]))

    y = op.dip_midpoint(point, dip, h)
    assert y == pytest.approx(brentq(slope_of_time_along_the_bed, -20, 20), abs=1e-9)
    found, _, weight = op.pyramid_angles(point, y, h)
    assert found == pytest.approx(dip, abs=1e-9)
    step = np.array([-1e-5, 1e-5])
    for angles in op.pyramid_angles(point, y + step, h)[0], op.pyramid_angles(point, y, h + step)[1]:
        assert np.radians(np.diff(angles)[0]) / 2e-5 == pytest.approx(weight, rel=1e-7)
    on_legs = point[0] + 0.4 * (y + np.array([-h, h]) - point[0])
    assert_allclose(op.trace_through(point, dip, on_legs, 0.6 * point[1]), [[y, y], [h, h]], atol=1e-9)


def test_no_trace_passes_where_the_other_leg_would_sink():
    assert np.isnan(op.trace_through((0, 1), 30, (-0.6, 0), (0, 1.2))).all()


def test_the_two_hyperbola_fits_agree():
    x = np.array([0.1, 0.35, 0.5, 1.1, 1.7, 2.3])
    background = {"slowness": 0.36, "tau": 1.7}
    squared = op.hyperbola_filter(x, **background)
    assert_allclose(op.hyperbola_filter(x, method="linearized", **background), squared, rtol=1e-10)
    assert (
        np.abs(op.hyperbola_filter(x, method="linearized", weighted=False, **background) - squared).max()
        > 1e-3
    )
    delay = 1e-6 * np.random.default_rng(0).normal(size=6)
    t = np.hypot(1.7, 0.36 * x) + delay
    assert_allclose(op.fit_hyperbola(t, x), np.sqrt(np.polyfit(x**2, t**2, 1)), rtol=1e-12)
    assert_allclose(np.subtract(op.fit_hyperbola(t, x), (0.36, 1.7)), squared @ delay, rtol=1e-4)
    flat = op.moveout_filter((0, 1.7 / 0.72), slowness=0.36, half_offsets=x / 2)
    assert_allclose(flat.inverse[:2], squared, rtol=1e-9)

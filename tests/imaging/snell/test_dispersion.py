import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvalib import InputError
from mvalib.imaging.snell import dispersion, obliquity, snell_coordinates
from mvalib.imaging.snell._coordinates import tangent_points
from mvalib.imaging.snell._dispersion import stolt_frequency

LAYERS = {"velocity": [1.5, 1.8, 2.2, 2.6, 3.0], "thickness": [0.4, 0.4, 0.5, 0.5, 0.6]}


def test_point_values():
    values = dispersion(0.2, [0.1, 0.0], ray_parameter=0.2, velocity=2.0)
    assert values == pytest.approx([0.0427094523, 0.0318903438], abs=1e-10)


@given(st.floats(0, 0.7), st.floats(-0.14, 0.14), st.floats(-0.14, 0.14))
def test_a9_is_the_double_square_root_in_other_coordinates(a, h, y):
    # The last row of A.8, with both legs upcoming.
    z = -np.sqrt(1 - (y - h - a) ** 2) - np.sqrt(1 - (y + h + a) ** 2)
    c = np.sqrt(1 - a * a)
    expected = (z + 2 * c - 2 * a * h / c) / (2 * c)
    assert dispersion(h, y, ray_parameter=a / 2.5, velocity=2.5) == pytest.approx(expected, abs=1e-12)


def test_a_vertical_wave_gives_a10():
    h, y = np.meshgrid(np.linspace(-0.5, 0.5, 7), np.linspace(-0.4, 0.4, 5))
    expected = 1 - (np.sqrt(1 - (h - y) ** 2) + np.sqrt(1 - (h + y) ** 2)) / 2
    assert dispersion(h, y, ray_parameter=0, velocity=3.1) == pytest.approx(expected)
    assert np.isnan(dispersion(1.2, ray_parameter=0, velocity=3.1))


def test_the_fifteen_degree_term_has_the_fourth_power():
    curvature = dispersion([-1e-3, 1e-3], ray_parameter=0.3, velocity=2.0).sum() / 1e-6
    assert curvature == pytest.approx(1 / 0.64**2, rel=1e-5)


def test_the_stolt_map_inverts_the_dispersion_relation():
    assert stolt_frequency(20.0, 96.8109656182, 0.2, 2.0) == pytest.approx((100.0, 0.9647527779))
    p0, v, omega, kh = 0.21, 3.1, 170.0, np.linspace(-90, 30, 13)
    ktau = omega * (1 - dispersion(kh * v / (2 * omega), ray_parameter=p0, velocity=v))
    assert stolt_frequency(kh, ktau, p0, v)[0] == pytest.approx(omega)


@pytest.mark.parametrize("angle", [0, 17, 37, 64])
def test_obliquity_is_the_derivative_of_the_map(angle):
    slope, p0 = np.linspace(-2, 2, 9), np.sin(np.radians(angle)) / 3
    above, below = (stolt_frequency(2 * slope / 3, 1 + step, p0, 3.0)[0] for step in (1e-6, -1e-6))
    assert obliquity(slope, angle=angle) == pytest.approx(np.abs(above - below) / 2e-6, abs=1e-6)
    assert obliquity(0, angle=angle) == 1


def test_coordinates_of_the_foci():
    moved, y, h, tau = snell_coordinates(
        0, 1, 1, np.cumsum(LAYERS["thickness"]), ray_parameter=0.15, **LAYERS
    )
    assert h == pytest.approx([0.092368, 0.204534, 0.379326, 0.591095, 0.893437], abs=1e-6)
    assert tau == pytest.approx([0.519658, 0.947596, 1.376678, 1.730838, 2.088049], abs=1e-6)
    assert moved == pytest.approx(tau) and y == pytest.approx(1)


def test_at_the_surface_the_transform_is_linear_moveout():
    assert snell_coordinates(2.0, 1.0, 2.2, 0, ray_parameter=0.25, velocity=2) == pytest.approx(
        (1.7, 1.6, 0.6, 0)
    )


def test_only_the_layers_that_are_entered_limit_the_ray_parameter():
    assert snell_coordinates(0, 0, 0, 0.8, ray_parameter=0.5, **LAYERS)[3] > 0
    with pytest.raises(InputError, match="p0 v >= 1"):
        snell_coordinates(0, 0, 0, 0.9, ray_parameter=0.5, **LAYERS)


def test_untilted_energy_has_not_moved_whatever_the_velocity():
    for velocity in (np.full(500, 1.5), np.linspace(1.5, 4, 500)):
        point = tangent_points(
            np.array([0.4]), np.array([1.3]), np.zeros(1), p0=0.2, velocity=velocity, step=0.004
        )
        assert np.ravel(point) == pytest.approx([0.2, 0.4, 1.3])

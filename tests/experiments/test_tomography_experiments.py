import numpy as np
import pytest
import xarray as xr

from mvalib import compendium
from mvalib._axes import field
from mvalib.earth._depth_earth import DepthEarth
from mvalib.experiments.tomography import Earth, kinematic_tomography
from mvalib.experiments.tomography._kinematic import ExactPicks

SETTINGS = compendium.load("ji1995/models.toml")


def test_exact_picks_match_the_closed_form():
    x, z = np.linspace(-3, 3, 61), np.linspace(0, 2, 11)
    model = field(np.full((61, 11), 2.0), "velocity", {"x": x, "z": z})
    bed = field(np.ones((1, 61)), "depth", {"reflector": [1], "x": x})
    observe = ExactPicks(
        DepthEarth.fitted(model, None, 1.0), bed, np.array([-0.1, 0.1]), np.array([0, 15, 30])
    )
    moveout = observe(DepthEarth.fitted(xr.full_like(model, 1.8), None, 1.0))
    assert 1000 * (moveout.depth + moveout.residual).values[0, 0] == pytest.approx(
        [900, 892.4, 864.1], abs=0.1
    )
    assert moveout.gamma.values == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "options", "first", "last", "depth"),
    [
        ("smooth", {}, 3, 1.2, 5),
        ("lens", {}, 3, 1.2, 5),
        ("blocky", {}, 7, 5.5, 5),
        ("smooth", {"update": "printed", "step": 0.7}, 2.5, 1, 10),
    ],
)
def test_exact_picks_converge(name, options, first, last, depth):
    earth = Earth(SETTINGS, name)
    score = earth.score(kinematic_tomography(earth, **options))
    assert score.velocity_error[0] == pytest.approx(
        {"smooth": 15.2, "lens": 15.3, "blocky": 21.0}[name], abs=0.1
    )
    assert score.velocity_error[1] <= first
    assert score.velocity_error[5] <= last
    assert score.depth_error[5] <= depth
    assert score.layer_error[5] <= 1


def test_the_baseline_is_the_least_error_that_a_profile_can_have():
    earth = Earth(SETTINGS, "lens")
    mean = earth.velocity.sel(x=slice(3, 9)).mean("x").broadcast_like(earth.velocity)
    profiles = xr.concat([mean * scale for scale in (0.99, 1, 1.01)], "iteration")
    score = earth.score(xr.Dataset({"velocity": profiles, "reflectors": earth.reflectors, "misfit": 0.0}))
    assert score.flat_error <= score.velocity_error.min() < 1.05 * score.flat_error


def test_the_printed_update_diverges_under_a_lens():
    earth = Earth(SETTINGS, "lens")
    error = earth.score(kinematic_tomography(earth, update="printed", step=0.7, iterations=3)).velocity_error
    assert error[3] > 2 * error[1]


def test_a_heavier_lateral_weight_holds_the_printed_update_under_a_lens():
    earth = Earth(SETTINGS, "lens")
    history = kinematic_tomography(earth, update="printed", step=0.7, lateral_weight=10, iterations=3)
    error = earth.score(history).velocity_error
    assert error[3] < error[1] < 3

import numpy as np
import pytest

from mvalib import InputError, modeling
from mvalib.viz import widgets


def test_the_sweep_starts_at_the_best_velocity_and_follows_the_slider():
    survey = modeling.midpoint_survey(0.02 * np.arange(60), 0.1 * np.arange(1, 9))
    line = modeling.ray_synthetic(*survey, velocity=2.2, diffractors=[(0.6, 0.5)], nt=220)
    explorer = widgets.explore_scan(line, vmin=1.8, vmax=2.8, panels=11)
    assert explorer.controls["velocity"].value == pytest.approx(2.2)
    before = explorer.picture()
    explorer.set(velocity=2.6)
    assert "2.60 km/s" in explorer.text
    assert not np.array_equal(before, explorer.picture())


@pytest.mark.parametrize("options", [{}, {"vmin": 1500}, {"panels": 1.5}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        widgets.explore_scan(np.ones((3, 4)), **options)

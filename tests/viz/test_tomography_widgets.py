import re

import numpy as np
import pytest

from mvalib import InputError
from mvalib.experiments.tomography import small_survey
from mvalib.inversion.tomography import plane_wave_tomography, read_picks
from mvalib.viz import widgets


@pytest.fixture(scope="module")
def survey():
    return small_survey()


def gamma(widget):
    return float(re.match(r"γ = ([\d.]+)", widget.text)[1])


def test_the_scan_reads_the_velocity_error_and_each_control_changes_the_picture(survey):
    widget = widgets.explore_plane_waves(*survey)
    for change in ({"error": -8.0}, {"angle": -10}, {"location": 2.6}, {"reflector": 1}):
        before = widget.picture()
        widget.set(**change)
        assert (widget.picture() != before).any()
        assert gamma(widget) == pytest.approx(0.92, abs=0.02)
    widget.set(location=0.0)
    assert "γ" not in widget.text


def test_picks_are_dragged_snapped_saved_and_iterated(survey, tmp_path):
    path = tmp_path / "picks.csv"
    widget = widgets.explore_plane_waves(*survey, picks_file=path)

    def saved():
        widget.press("Save picks")
        return read_picks(path).interp(x=2.2).values

    true = [0.583, 0.95, 1.499]
    widget.drag(widget.figure.axes[0], (2.2, 0.6), (2.2, 0.62))
    assert saved() == pytest.approx([0.62, *true[1:]], abs=0.008)
    widget.press("Snap picks")
    assert saved() == pytest.approx(true, abs=0.005)
    assert gamma(widget) > 1.08
    widget.press("Iterate")
    assert gamma(widget) == pytest.approx(1, abs=0.025)
    widget.press("Reset")
    assert saved() == pytest.approx(true, abs=0.005)


def test_stepping_through_iterations(survey):
    spectra, velocity = survey
    widget = widgets.explore_iterations(plane_wave_tomography(spectra, 0.93 * velocity, iterations=1))
    picture, misfit = widget.picture(), float(widget.text.split()[3])
    widget.set(iteration=1)
    assert (widget.picture() != picture).any()
    assert float(widget.text.split()[3]) < misfit / 2


@pytest.mark.parametrize("odd", [None, np.ones((3, 3)), "a"])
def test_odd_arguments_are_refused(survey, odd):
    for call in (
        lambda: widgets.explore_iterations(odd),
        lambda: widgets.explore_plane_waves(odd, survey[1]),
        lambda: widgets.explore_plane_waves(survey[0], odd),
    ):
        with pytest.raises(InputError):
            call()

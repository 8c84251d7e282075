import numpy as np
import pytest

from mvalib import io, modeling


@pytest.fixture(scope="module")
def line():
    """Long beside its cable and its record, so that it splits into blocks."""
    survey = modeling.midpoint_survey(0.025 * np.arange(240), np.linspace(0.1, 1.2, 12))
    beds = [([-2.0, 8.0], depths) for depths in ([0.35, 0.35], [0.5, 0.9], [1.1, 1.0])]
    return modeling.add_noise(
        modeling.ray_synthetic(*survey, velocity=1.8, gradient=0.5, beds=beds, nt=330), 0.1, seed=0
    )


@pytest.fixture(scope="module")
def line_file(line, tmp_path_factory):
    path = tmp_path_factory.mktemp("line") / "line.sgy"
    io.write_segy(line, path)
    return path

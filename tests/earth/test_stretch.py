"""The vertical stretch and the scores, against closed forms."""

import numpy as np
import pytest
import xarray as xr

from mvalib import InputError, inversion

X, Z = np.linspace(0, 4, 41), np.linspace(0, 2.5, 126)
PLANE = xr.DataArray(1.6 + 0.05 * X[:, None] + 0.6 * Z, coords={"x": X, "z": Z})


def test_a_gradient_in_depth_is_an_exponential_in_time_and_back():
    time = 0.002 * np.arange(1200)
    interval = inversion.depth_to_time(PLANE, PLANE, time).sel(time=slice(0, 2.0))
    np.testing.assert_allclose(
        interval, (1.6 + 0.05 * X[:, None]) * np.exp(0.3 * interval.time.values), rtol=1e-5
    )
    np.testing.assert_allclose(
        inversion.time_to_depth(interval, interval, Z[:100]), PLANE[:, :100], rtol=5e-4
    )


def test_scores_see_the_anomaly_and_not_the_gradient():
    lens = -0.2 * np.exp(-((PLANE.x - 2) ** 2 + (PLANE.z - 1) ** 2) / 0.2)
    truth = PLANE + lens
    assert inversion.score(1.02 * truth, truth) == pytest.approx((0.02, 1.0))
    assert inversion.score(PLANE - lens, truth).correlation == pytest.approx(-1.0)
    assert inversion.score(PLANE, truth).correlation == 0
    assert inversion.score(truth.where(truth.x < 1, 9.0), truth.where(truth.x < 1)).error == 0


def test_an_estimate_that_does_not_cover_the_truth_is_refused():
    with pytest.raises(InputError, match="does not cover the truth in z"):
        inversion.score(PLANE[:, :50], PLANE)

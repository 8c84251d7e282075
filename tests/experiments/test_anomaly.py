"""Linear theory, bent rays and waveforms over a Gaussian anomaly, against independently computed values."""

import numpy as np
import pytest

from mvalib import compendium
from mvalib.experiments import anomaly

MODELS = compendium.load("fowler1987/models.toml")
FLAT = anomaly.Earth(**MODELS["flat"], cable=1.0, width=0.3, frequency=25.0)

# Width: the extremes of w, and then the largest and rms misfit to the linear curve in percent of its range.
LINEAR = {
    0.15: (0.55501, 0.47223),
    0.20: (0.55061, 0.47367),
    0.25: (0.54407, 0.47562),
    0.30: (0.53782, 0.47738),
    0.35: (0.53223, 0.47885),
    0.40: (0.52719, 0.48009),
}
STACKING = {
    0.15: (0.54894, 0.47082, 11.4, 3.2),
    0.20: (0.54349, 0.47196, 12.9, 3.9),
    0.25: (0.53773, 0.47411, 12.6, 4.1),
    0.30: (0.53257, 0.47616, 11.5, 4.0),
    0.35: (0.52798, 0.47789, 10.2, 3.8),
    0.40: (0.52377, 0.47933, 8.9, 3.5),
}
MIGRATION = {
    0.15: (0.54894, 0.47097, 13.8, 4.1),
    0.20: (0.54349, 0.47230, 17.5, 5.6),
    0.25: (0.53773, 0.47456, 18.8, 6.4),
    0.30: (0.53257, 0.47664, 18.7, 6.7),
    0.35: (0.52798, 0.47840, 17.9, 6.8),
    0.40: (0.52377, 0.47989, 16.9, 6.8),
}


@pytest.mark.parametrize("width", LINEAR)
def test_extremes_and_misfits_for_each_width(width):
    earth = FLAT.but(width=width, spacing=0.02)
    linear, bent = anomaly.predict(earth).w, anomaly.bent_rays(earth)
    np.testing.assert_allclose([linear.max(), linear.min()], LINEAR[width], atol=1e-4)
    for curve, table in ((bent.stacking, STACKING), (bent.migration, MIGRATION)):
        fit = anomaly.compare(curve, linear)
        np.testing.assert_allclose([curve.max(), curve.min()], table[width][:2], atol=3e-5)
        np.testing.assert_allclose([fit.largest, fit.rms], table[width][2:], atol=0.2)


def test_curves_beside_the_anomaly():
    earth = FLAT.but(points=(2.0, 3.0), spacing=0.2)
    linear, bent = anomaly.predict(earth), anomaly.bent_rays(earth)
    np.testing.assert_allclose(linear.w, [0.53782, 0.51644, 0.48444, 0.47838, 0.48875, 0.49676], atol=1e-4)
    np.testing.assert_allclose(
        linear.dtau, [-0.03588, -0.02886, -0.01496, -0.00493, -0.001, -0.00011], atol=1e-4
    )
    np.testing.assert_allclose(
        bent.stacking, [0.53257, 0.51963, 0.48981, 0.47635, 0.48757, 0.49664], atol=2e-5
    )
    np.testing.assert_allclose(
        bent.migration, [0.53257, 0.50546, 0.47881, 0.47932, 0.48948, 0.49686], atol=2e-5
    )


@pytest.mark.parametrize(
    ("model", "measure", "expected"),
    [
        ("flat", "stacking", (11.5, 1.18, 0.12)),
        ("flat", "migration", (18.7, 1.89, 0.19)),
        ("dipping", "migration", (34.5, 5.1, 0.54)),
    ],
)
def test_the_misfit_is_of_second_order(model, measure, expected):
    earth = anomaly.Earth(**{"frequency": 25.0, **MODELS[model]}, cable=1.0, width=0.3)
    np.testing.assert_allclose(anomaly.linearity(earth, measure), expected, rtol=0.02, atol=0.05)


def test_another_model_by_theory_rays_and_waveforms():
    # 2w is not 1 and τ is not z here, so a missing factor would show.
    changes = {
        "slowness": 0.37,
        "below": 0.3,
        "bed": ([-2, 6], [0.8, 1.6]),
        "centre": (2.1, 0.6),
        "peak": 0.004,
    }
    earth = FLAT.but(**changes, width=0.22, points=(1.4, 2.6), cable=0.9, group=0.05, spacing=0.05)
    linear, bent = anomaly.predict(earth).w, anomaly.bent_rays(earth).migration
    picks = anomaly.measure(anomaly.record(earth), earth)
    assert anomaly.compare(bent, linear).largest < 10
    assert anomaly.compare(picks.semblance, bent).largest < 5


def test_a_short_cable_has_the_parabolic_transfer_function():
    wavelengths = np.array([2.0, 3.0, 10.0])
    response = anomaly.transfer(FLAT.but(cable=0.08, slowness=0.3), [0.7], wavelengths)
    np.testing.assert_allclose(response[0], 1 - (2 * np.pi / wavelengths * 0.7) ** 2 / 2, atol=5e-3)


def test_a_narrow_anomaly_is_washed_out_of_the_stack_but_not_out_of_semblance():
    # The references are from split-step modelling and Kirchhoff migration; rays give 0.5489.
    earth = FLAT.but(width=0.15, frequency=15.0, below=0.45, points=(1.6, 2.4))
    centre = anomaly.measure(anomaly.record(earth), earth).sel(x=2, method="nearest")
    np.testing.assert_allclose(
        [centre["stack"], centre.energy, centre.semblance], [0.5385, 0.5302, 0.5485], atol=0.003
    )

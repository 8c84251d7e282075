import numpy as np
import pytest

from mvalib import InputError
from mvalib._axes import field
from mvalib.viz.widgets import explore_anomaly, explore_kernels

X, Z = np.linspace(10, 16, 121), np.linspace(0, 2.5, 51)
FAST = field(-0.01 * np.exp(-((X[:, None] - 13) ** 2 + (Z - 0.7) ** 2) / 0.08), "slowness", {"x": X, "z": Z})
GRADIENT = field(1.6 + 0.5 * Z, "velocity", {"z": Z})


@pytest.mark.parametrize("velocity", [2.7, GRADIENT])
def test_every_control_changes_the_kernels(velocity):
    widget = explore_kernels(velocity, depth=1.5)
    for change in ({"dip": -10.0}, {"depth": 0.9}, {"cable": 2.0}, {"weights": "angle"}):
        before = widget.picture()
        widget.set(**change)
        assert (widget.picture() != before).any()
    widget.set(dip=0.0)
    assert not widget.figure.axes[2].lines[0].get_ydata().any()


def test_the_predicted_peak_follows_the_anomaly():
    widget = explore_anomaly(FAST, velocity=2.7, depth=1.6)
    curve = widget.figure.axes[0].lines[0]
    widget.set(right=0.9)
    assert curve.get_xdata()[curve.get_ydata().argmax()] == pytest.approx(13.9, abs=0.04)
    height = curve.get_ydata().max()
    widget.set(down=0.5)
    assert curve.get_ydata().max() < 0.5 * height
    widget.set(down=0.0, dip=20.0)
    assert curve.get_xdata()[curve.get_ydata().argmax()] < 13.6


@pytest.mark.parametrize(
    "odd", [None, "a", np.nan, -1, 2000, [1, 2], FAST * np.nan, FAST[:1], GRADIENT[::-1]]
)
def test_odd_arguments(odd):
    for name in ("velocity", "depth", "cable"):
        with pytest.raises(InputError):
            explore_kernels(**{name: odd})
        with pytest.raises(InputError):
            explore_anomaly(FAST, **{name: odd})
    with pytest.raises(InputError):
        explore_anomaly(odd)

"""Waveforms as a measurement, on records that our finite differences did not make; and the whole method."""

import logging

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

import mvalib
from mvalib import InputError, io, modeling
from mvalib._axes import field
from mvalib._warnings import kind_of
from mvalib.inversion import starting_earth
from mvalib.inversion.waveform import _bands, _update, analyze_waveform
from mvalib.inversion.waveform._migration import reverse_time_image
from mvalib.measurements import Waveforms, check_measurement
from mvalib.measurements.depth._setting import as_traces
from mvalib.measurements.waveform._setting import Setting

X, Z = 0.0125 * np.arange(200), 0.0125 * np.arange(72)
SAMPLING = {"nt": 140, "dt": 0.008, "frequency": 16}
TREND = field(np.tile(1.8 + 0.6 * Z, (X.size, 1)), "velocity", {"x": X, "z": Z})
SURVEY = modeling.shot_survey(np.arange(0.05, 1.5, 0.06), np.arange(0.05, 1.0, 0.04))


@pytest.fixture(scope="module")
def reflections():
    beds = [([-1.0, 4.0], [z, z]) for z in (0.3, 0.45, 0.6)]
    return modeling.ray_synthetic(*SURVEY, velocity=1.8, gradient=0.6, beds=beds, **SAMPLING)


@pytest.fixture(scope="module")
def diving():
    """The first arrival in `TREND`, by its closed form, from a source that fired 20 ms late and reversed."""
    times = 2 / 0.6 * np.arcsinh(0.6 * (SURVEY[1] - SURVEY[0]) / (2 * 1.8))
    return -modeling.event_synthetic(*SURVEY, times[:, None] + 0.02, **SAMPLING)[:48]


def test_the_measurement_passes_a_dot_test_and_matches_differences(bedded):
    shots = bedded[1][240:288]
    check = check_measurement(Waveforms(shots, 12, point_source=False), starting_earth(shots, TREND))
    assert check, str(check)


def test_an_unknown_wavelet_is_found_and_only_the_true_earth_fits(diving):
    def alike(factor):
        earth = starting_earth(diving, factor * TREND)
        return Waveforms(diving, 20).measure(earth, None).alike.mean()

    assert alike(1.0) > 0.9 > 0.8 > max(alike(0.9), alike(1.1))


@pytest.mark.parametrize("highest", [0, -3, 1e4, np.nan, "high"])
def test_a_band_that_the_record_cannot_hold_is_refused(diving, highest):
    with pytest.raises(InputError, match="highest"):
        Waveforms(diving, highest)


def test_devitos_shots_fit_their_own_earth_best(test_data):
    line, truth = io.read(test_data / "realistic/slope.sgy"), np.load(test_data / "realistic/slope_truth.npz")
    true = field(truth["velocity"].astype(float), "velocity", {"x": truth["x"], "z": truth["z"]})
    shot = line[(line["source_x"] == line["source_x"][len(line) // 2]).values]

    def alike(model):
        earth = _update.with_fine_knots(starting_earth(shot, model), 0.03)
        return Waveforms(shot, 9, point_source=False).measure(earth, None).alike.mean()

    assert alike(true) > alike(true.copy(data=gaussian_filter(true.values, 12))) + 0.1


def test_reverse_time_migration_puts_a_peak_on_each_bed_and_no_haze_above(reflections):
    line = io.condition(reflections, gain="none", mute="none")
    earth = starting_earth(line, TREND)
    image = field(reverse_time_image(as_traces(line), earth), "image", earth.grid.axes)
    trace = image.sel(x=slice(0.8, 1.3)).mean("x").interp(z=np.arange(0, 0.7, 0.001), method="cubic")
    for depth in (0.3, 0.45, 0.6):
        near = trace.sel(z=slice(depth - 0.06, depth + 0.06))
        assert float(abs(near).idxmax()) == pytest.approx(depth, abs=0.008)
        assert near.max() > -1.2 * near.min()
    assert abs(trace.sel(z=slice(0.05, 0.2)).mean()) < 0.05 * trace.max()


@pytest.mark.parametrize(("late", "skipped"), [(0.0, 0), (0.3, 0), (0.8, 1), (-0.8, 1)])
def test_a_trace_has_skipped_a_cycle_if_it_is_over_half_a_period_out(diving, late, skipped):
    setting = Setting(as_traces(diving), starting_earth(diving, TREND), 20.0, False, 0.2)
    pair = [modeling.ricker(setting.time - 0.5 - periods / 10, 10.0)[None] for periods in (0, late)]
    seen = _bands.Compared(None, None, *(trace / np.linalg.norm(trace) for trace in pair))
    assert _bands.skipped_share(seen, setting) == skipped


@pytest.fixture(scope="module")
def bedded():
    """Thin beds, which moveout cannot resolve."""
    beds = np.random.default_rng(1).normal(0, 0.065, 30)
    age = (Z - 0.04 * np.sin(2.5 * X)[:, None] + 0.1) / 0.045
    true = TREND * (1 + gaussian_filter(beds[age.astype(int)], 0.7) * (Z > 0.08))
    return true, modeling.add_noise(modeling.finite_difference(true, *SURVEY, **SAMPLING), 0.0005, seed=0)


def unused(result):
    return [text for text in result.attrs["warnings"] if kind_of(text) == "waveforms unused"]


def test_the_method_adds_true_detail_and_shows_its_evidence(bedded, tmp_path):
    true, line = bedded
    result = mvalib.analyze(line, tmp_path, method="waveform")
    sharp = true.copy(data=gaussian_filter(true.values, 1)).sel(x=slice(0.6, 1.5), z=slice(0.1, 0.6))
    before, after = (
        result[f"{name}_velocity"].interp_like(sharp) / sharp - 1 for name in ("tomography", "depth")
    )
    assert not unused(result) and (after**2).mean() < 0.8**2 * (before**2).mean()
    assert (abs(after) < 2 * result["depth_velocity_std"].interp_like(sharp) / sharp).mean() > 0.8
    kept = result.where(result["band_kept"] > 0, drop=True)
    assert (kept["band_after"] > kept["band_before"]).all()
    assert "Shots that were kept out" in (tmp_path / "report.html").read_text(encoding="utf-8")
    xr.testing.assert_equal(
        io.read_netcdf(tmp_path / "result.nc")["depth_velocity"], result["depth_velocity"]
    )


def test_the_bands_resume_from_their_checkpoints(bedded, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(_bands, "_TOPS", np.array([0.6]))
    line = io.condition(bedded[1])
    options = {"recorded": bedded[1], "iterations": 1, "checkpoint": tmp_path}
    first = analyze_waveform(line, TREND, **options)
    monkeypatch.setattr(_bands, "improved", None)
    with caplog.at_level(logging.INFO, "mvalib"):
        again = analyze_waveform(line, TREND, **options)
    assert "The band is resumed" in caplog.text
    xr.testing.assert_equal(first["band_after"], again["band_after"])


def test_waves_that_no_earth_makes_leave_the_tomography_as_it_is_with_the_reason(bedded):
    line = io.condition(bedded[1])
    signs = np.random.default_rng(0).choice([-1, 1], (len(line), 1))
    result = analyze_waveform(line, TREND, recorded=bedded[1] * signs, iterations=1)
    assert _bands.UNHEARD in unused(result)[0] and "tomography_velocity" not in result
    tomography = mvalib.inversion.depth.analyze_depth(line, TREND, recorded=bedded[1] * signs, iterations=1)
    xr.testing.assert_equal(result["depth_velocity"], tomography["depth_velocity"])

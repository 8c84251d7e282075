import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mvalib
from mvalib import imaging, modeling
from mvalib.imaging._gathers import line_gathers, stretch_mute, sum_gathers

SLOWNESS = np.linspace(0.25, 0.65, 70)


def waves(time, phase):
    """A signal that is known between samples."""
    return np.sin(2 * np.pi * 21 * time + phase) + 0.5 * np.cos(2 * np.pi * 33 * time + 2 * phase)


def gather(fold=13, samples=300, t0=0.0, seed=0):
    rng = np.random.default_rng(seed)
    offset, phase = rng.uniform(-1.2, 1.2, fold), rng.uniform(0, 2, (fold, 1))
    values = waves(t0 + 0.004 * np.arange(samples), phase)
    return mvalib.make_line(values, dt=0.004, t0=t0, source_x=-offset / 2, receiver_x=offset / 2), phase


def brute_force(line, phase, reference):
    """Moved-out traces and mute weights on (slowness, trace, time), and where no trace is near an end."""
    tau, offset = line["time"].values, np.abs(line["offset"].values)[:, None]
    time = np.hypot(tau, offset * SLOWNESS[:, None, None])
    reach = np.sqrt(1.5**2 - 1) * np.maximum(tau, 1e-12) / reference
    weight = np.clip((1 - offset / reach) / 0.2, 0, 1) * np.ones_like(time)
    inside = ((time > tau[0] + 0.017) & (time < tau[-1] - 0.017) | (weight == 0)).all(axis=1)
    return waves(time, phase), weight, inside


@given(st.integers(1, 21), st.integers(150, 330), st.sampled_from([0, 0.4, -0.1, 0.1234]), st.booleans())
def test_stacks_equal_brute_force_at_irregular_offsets(fold, samples, t0, each):
    line, phase = gather(fold, samples, t0, seed=fold)
    traces, weight, inside = brute_force(line, phase, SLOWNESS[:, None, None] if each else 0.45)
    exact = (weight * traces).sum(1) / np.maximum(weight.sum(1), 1)
    stacks = imaging.constant_velocity_stacks(line, SLOWNESS, mute_velocity="each" if each else None)
    assert np.abs(stacks.values[:, 0] - exact)[inside].max() < 0.012


def test_semblance_equals_brute_force():
    line, phase = gather()
    traces, weight, _ = brute_force(line, phase, 0.5)
    exact = {"stack": (weight * traces).sum(1), "squares": (weight * traces**2).sum(1), "fold": weight.sum(1)}
    above, below = (
        np.lib.stride_tricks.sliding_window_view(values, 11, axis=1).sum(-1)[:, 95:190]
        for values in (exact["stack"] ** 2, exact["fold"] * exact["squares"])
    )
    semblance = imaging.semblance(line, SLOWNESS, mute_velocity=2.0).values[:, 0]
    assert np.abs(semblance[:, 100:195] - above / below).max() < 0.01


def test_the_live_fold_follows_mutes_in_the_data_and_the_ends_of_the_traces():
    line = gather(16)[0]
    line[:5, :120] = 0
    line[7, 180:210] = 0
    samples = np.hypot(np.arange(300), line["offset"].values[:, None] * SLOWNESS[:, None, None] / 0.004)
    live = np.pad(line.values != 0, ((0, 0), (0, 200)))
    rows = np.arange(16)[:, None]
    least = (live[rows, samples.astype(int)] & live[rows, samples.astype(int) + 1]).sum(1)
    most = np.any([live[rows, np.maximum(samples.astype(int) + i, 0)] for i in range(-4, 6)], axis=0).sum(1)
    (gathers, data), fold = line_gathers(line), np.empty((70, 300))
    mute = stretch_mute(gathers, SLOWNESS, None, None)
    sum_gathers(
        gathers, data, SLOWNESS, mute, lambda _, sums, __: np.copyto(fold, sums[2, :, :300]), moments=True
    )
    assert ((least <= fold) & (fold <= most)).all()
    assert (least == most).mean() > 0.4


def test_semblance_ignores_dead_traces_and_distrusts_a_single_one():
    line = modeling.layered_synthetic(
        *modeling.midpoint_survey([0], np.arange(1, 13) / 12), velocity=[2], thickness=[0.9], nt=400
    )
    line[::3] = 0
    assert imaging.semblance(line, 0.5).sel(time=0.9, method="nearest") > 0.98
    line[2:] = 0
    assert not imaging.semblance(line, SLOWNESS).any()


def test_the_shared_mute_favours_no_slowness_in_noise():
    source, receiver = modeling.midpoint_survey(0.02 * np.arange(60), 0.05 * np.arange(1, 41))
    noise = np.random.default_rng(3).normal(size=(source.size, 400))
    line = mvalib.make_line(noise, dt=0.004, source_x=source, receiver_x=receiver)

    def imbalance(mute_velocity):
        stacks = imaging.constant_velocity_stacks(line, [0.3, 0.65], mute_velocity=mute_velocity)
        power = (stacks[..., 50:120] ** 2).mean(("midpoint", "time"))
        return float(power[1] / power[0])

    assert imbalance(None) == pytest.approx(1, abs=0.1)
    assert imbalance("each") > 1.8


def test_bins_are_stacked_apart_whatever_the_order_and_empty_ones_are_zero():
    parts = [gather(fold, seed=fold)[0] for fold in (3, 9, 5, 8, 6, 7)]
    bins = [0, 1, 2, 4, 5, 6]
    line = xr.concat(
        [p.assign_coords(midpoint=p.midpoint + 0.05 * i) for p, i in zip(parts, bins, strict=True)], "trace"
    )
    shuffled = line[np.random.default_rng(0).permutation(len(line))]
    with mvalib.execution(threads=2):
        stacks = imaging.constant_velocity_stacks(shuffled, SLOWNESS[::-1], spacing=0.05)
    assert not stacks[:, 3].any()
    for part, index in zip(parts, bins, strict=True):
        assert np.array_equal(stacks[:, index], imaging.constant_velocity_stacks(part, SLOWNESS)[:, 0])


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_amplitude_units_do_not_matter(scale):
    line = gather()[0]
    assert np.allclose(
        imaging.semblance(line * np.float32(scale), SLOWNESS), imaging.semblance(line, SLOWNESS), atol=1e-4
    )


def test_normal_moveout_follows_a_velocity_field():
    line, phase = gather(t0=0.2)
    line = line.assign_coords(midpoint=("trace", np.linspace(0, 1, 13)))
    velocity = xr.DataArray([[2.0, 3], [2.5, 3.5]], coords={"midpoint": [0, 1], "time": [0, 2]})
    tau = line["time"].values
    time = np.hypot(
        tau, line["offset"].values[:, None] / (2 + tau / 2 + line["midpoint"].values[:, None] / 2)
    )
    corrected = imaging.normal_moveout(line, velocity.T).values
    assert (
        np.abs(corrected - waves(time, phase))[(time / tau < 1.3) & (time > 0.22) & (time < 1.37)].max()
        < 0.01
    )
    assert (time / tau > 1.5).any()
    assert not corrected[time / tau > 1.5].any()


def test_a_processor_without_wide_vectors_gives_the_same_scan(tmp_path):
    program = (
        "import sys, numpy as np; from mvalib import imaging, modeling as m;"
        "line = m.event_synthetic(*m.midpoint_survey(np.arange(20) / 50, np.arange(1, 7) / 9),"
        " np.linspace(0.4, 0.6, 120)[:, None], nt=200);"
        "np.save(sys.argv[1], imaging.migration_scan(line, [0.4, 0.5]))"
    )
    settings = {"native": {}, "generic": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}}
    for name, setting in settings.items():
        subprocess.run([sys.executable, "-c", program, tmp_path / name], env=os.environ | setting, check=True)
    native, generic = (np.load(tmp_path / f"{name}.npy") for name in settings)
    assert np.abs(native - generic).max() < 0.003 * np.abs(native).max()

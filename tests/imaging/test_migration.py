import tracemalloc

import numpy as np
import pytest
import xarray as xr

import mvalib
from mvalib import InputError, imaging, modeling
from mvalib._axes import field
from mvalib.imaging._blocks import plan_blocks, scan_blocks
from mvalib.imaging._gathers import line_gathers
from mvalib.imaging._scan import plan_scan

MIDPOINTS, OFFSETS = 0.0125 * np.arange(160), 0.08 * np.arange(1, 17)


def dipping_line(velocity=2.0, dip=29.0, survey=None, **options):
    """A bed through (0.6, 0.9), and a diffractor."""
    x = np.array([-0.4, 3])
    beds = [(x, 0.9 + np.tan(np.radians(dip)) * (x - 0.6))]
    survey = survey or modeling.midpoint_survey(MIDPOINTS, OFFSETS)
    options = {"nt": 420, **options}
    return modeling.ray_synthetic(*survey, velocity=velocity, beds=beds, diffractors=[(1.3, 0.6)], **options)


@pytest.fixture(scope="module")
def line():
    return dipping_line()


def best_velocity(cube, midpoint, time):
    panel = imaging.energy(cube.sel(midpoint=midpoint, method="nearest"))
    return 1 / float(panel.sel(time=slice(time - 0.03, time + 0.03)).max("time").idxmax())


def misfit(a, b):
    return float(np.linalg.norm(np.asarray(a) - np.asarray(b)) / np.linalg.norm(b))


def zero_offset(times, samples=400, t0=0.0):
    time = t0 + 0.004 * np.arange(samples)
    return field(modeling.ricker(time - times[:, None], 20), "stack", {"midpoint": MIDPOINTS, "time": time})


@pytest.mark.parametrize(("velocity", "dip", "stacking"), [(2.0, 29.0, 2.29), (3.1, 40.0, 4.05)])
def test_a_dipping_bed_stacks_fast_and_migrates_at_the_true_velocity(velocity, dip, stacking):
    line, slowness, angle = (
        dipping_line(velocity, dip),
        np.linspace(0.7, 1.15, 151) / velocity,
        np.radians(dip),
    )
    emergence = 0.6 + 0.9 * np.tan(angle), 1.8 / np.cos(angle) / velocity
    stacks = imaging.constant_velocity_stacks(line, slowness)
    assert best_velocity(stacks, *emergence) == pytest.approx(stacking, rel=0.01)
    corrected = imaging.migration_scan(line, slowness, migrate=False)
    assert best_velocity(corrected, *emergence) == pytest.approx(velocity, rel=0.01)
    scan = imaging.migration_scan(line, slowness)
    assert best_velocity(scan, 0.6, 1.8 / velocity) == pytest.approx(velocity, rel=0.01)
    assert best_velocity(scan, 1.3, 1.2 / velocity) == pytest.approx(velocity, rel=0.01)


@pytest.mark.parametrize("t0", [0.0, 0.301])
def test_velocity_space_dmo_equals_hales(t0):
    line = dipping_line(t0=t0)
    stacks = imaging.constant_velocity_stacks(line, np.linspace(0.05, 0.55, 120), stretch=None)
    hale = imaging.constant_offset_dmo(line, 2.0)
    assert misfit(imaging.dip_moveout(stacks, slowness=0.5)[0], hale) < 0.01
    assert misfit(imaging.extract_image(stacks, 2.0), hale) > 0.3


def test_dmo_gives_the_zero_offset_section(line):
    exact = dipping_line(survey=modeling.midpoint_survey(MIDPOINTS, [0.0])).values[50:110, 220:]
    section = imaging.migration_scan(line, 0.5, migrate=False).values[0, 50:110, 220:]
    assert np.corrcoef(section.ravel(), exact.ravel())[0, 1] > 0.95


def test_the_fused_scan_equals_its_steps_however_few_the_panels(line):
    line = (
        line * np.sin(np.pi * line["midpoint"] / MIDPOINTS[-1]) ** 2
    )  # as only the fused scan tapers the ends
    stacks = imaging.constant_velocity_stacks(line, np.linspace(0.05, 0.65, 200), mute_velocity=2.0)
    steps = imaging.stolt_migration(imaging.dip_moveout(stacks, slowness=[0.4, 0.5, 0.6]))
    assert misfit(imaging.migration_scan(line, [0.4, 0.5, 0.6]), steps) < 0.015


def test_irregular_geometry_and_a_delay_change_little(line):
    rng = np.random.default_rng(0)
    source, receiver = modeling.midpoint_survey(MIDPOINTS, OFFSETS)
    jitter = rng.uniform(-0.02, 0.02, source.size)
    keep = (rng.random(source.size) > 0.2) & (np.abs((source + receiver) / 2 - MIDPOINTS[70]) > 0.001)
    rough = dipping_line(survey=((receiver + jitter)[keep], (source - jitter)[keep]), t0=0.2, nt=370)
    regular = imaging.migration_scan(line, 0.5)[..., 50:]
    assert misfit(imaging.migration_scan(rough, 0.5), regular) < 0.1


@pytest.mark.parametrize("t0", [0.0, 0.3, 0.3013, -0.1])
def test_stolt_and_phase_shift_turn_a_plane_to_its_true_dip(t0):
    velocity, angle, taper = 2.3, np.radians(25), np.sin(np.pi * MIDPOINTS / MIDPOINTS[-1])[:, None] ** 4
    section = zero_offset(0.5 + 2 * np.sin(angle) / velocity * MIDPOINTS, t0=t0) * taper
    stolt = imaging.stolt_migration(section.expand_dims(slowness=[1 / velocity]))[0]
    assert misfit(stolt, imaging.phase_shift_migration(section, velocity)) < 0.01
    for y in (0.4, 0.9):
        tau = (0.5 + 2 * np.sin(angle) / velocity * y) / np.cos(angle)
        assert float(stolt.sel(midpoint=y, method="nearest").idxmax()) == pytest.approx(tau, abs=0.003)


def test_a_segment_moves_as_appendix_f_predicts():
    s, x, z, angle = 0.37, 1.1, 1.3, np.radians(17)
    along = MIDPOINTS - (x - z * np.tan(angle))
    section = zero_offset(2 * s * (z / np.cos(angle) - along * np.sin(angle)))
    section *= np.exp(-((along[:, None] / 0.3) ** 2))
    ratio = np.array([0.85, 1, 1.4])
    power = imaging.stolt_migration(section.expand_dims(slowness=s * ratio), aperture=5) ** 2
    power /= power.sum(("midpoint", "time"))
    y, tau = ((power * power[dim]).sum(("midpoint", "time")).values for dim in ("midpoint", "time"))
    assert y == pytest.approx(x - z * np.tan(angle) * (1 - 1 / ratio**2), abs=0.006)
    assert tau == pytest.approx(
        2 * s * z / np.cos(angle) * np.sqrt(1 - (np.sin(angle) / ratio) ** 2), abs=0.004
    )


def test_phase_shift_focuses_a_diffractor_in_a_gradient():
    source, receiver = modeling.midpoint_survey(MIDPOINTS, [0.0])
    line = modeling.ray_synthetic(
        source, receiver, velocity=1.6, gradient=1.2, diffractors=[(1.0, 0.8)], nt=400
    )
    section = field(line.values, "stack", {"midpoint": MIDPOINTS, "time": line["time"]})
    velocity = 1.6 * np.exp(0.6 * section["time"])
    focus, under, over = (
        imaging.energy(imaging.phase_shift_migration(section, velocity * f)) for f in (1, 0.93, 1.07)
    )
    assert float(focus.max("time").idxmax()) == pytest.approx(1.0, abs=0.001)
    assert float(focus.max("midpoint").idxmax()) == pytest.approx(np.log(1.6) / 0.6, abs=0.004)
    assert focus.max() > 1.3 * max(under.max(), over.max())


@pytest.mark.parametrize("method", ["stolt", "phase shift"])
def test_nothing_wraps_around(method):
    section = zero_offset(np.where(np.arange(160) == 2, 0.6, 99)).rolling(midpoint=3, min_periods=1).mean()
    if method == "stolt":
        image = imaging.stolt_migration(section.expand_dims(slowness=[0.5]))[0]
    else:
        image = imaging.phase_shift_migration(section, 2.0)
    outside = np.hypot(image["midpoint"] - 0.04, image["time"]) > 0.75
    assert abs(image).where(outside).max() < 0.03 * abs(image).max()


def test_the_aperture_bounds_lateral_movement():
    section = zero_offset(np.where(np.arange(160) == 20, 1.4, 99)).expand_dims(slowness=[0.5])
    narrow, wide = (abs(imaging.stolt_migration(section, aperture=a)[0]).max("time") for a in (0.6, 5))
    assert float(narrow[20] / wide[20]) == pytest.approx(1, rel=0.02)
    beyond = 20 + round((0.6 + 0.37) / 0.0125)  # the aperture, and a Fresnel radius sqrt(λ z)
    assert narrow[beyond:].max() < 0.05 * wide[beyond:].max()


@pytest.fixture(scope="module")
def long_line():
    x = np.arange(-1, 13, 0.1)
    survey = modeling.midpoint_survey(0.02 * np.arange(600), OFFSETS[::2])
    beds = [(x, z + 0.12 * np.sin(2 * x + 5 * z)) for z in (0.4, 0.8)]
    return modeling.add_noise(modeling.ray_synthetic(*survey, velocity=2.0, beds=beds, nt=300), 0.1)


def test_blocks_match_the_whole_scan_within_their_memory(long_line):
    slowness = np.linspace(0.3, 0.6, 40)
    whole = imaging.migration_scan(long_line, slowness).values
    gathers, data = line_gathers(long_line)
    with mvalib.execution(threads=1):
        plan = plan_scan(gathers, data, slowness)
        memory = plan.block_bytes(range(200, 330))
        blocks = plan_blocks(plan, memory)
        assert len(blocks) >= 4
        assert [i for block in blocks for i in block] == list(range(600))
        tracemalloc.start()
        for block, part in scan_blocks(plan, lambda traces: long_line[traces], blocks[1:]):
            assert np.array_equal(part["midpoint"], gathers.midpoint[block])
            assert part.values.base.nbytes == part.nbytes
            del part
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        joined = imaging.migration_scan(long_line, slowness, memory=memory / 1e9).values
    assert peak < memory
    assert 0 < misfit(joined, whole) < 0.01
    assert np.abs(joined - whole).max() < 0.01 * np.abs(whole).max()


def test_a_block_that_cannot_fit_is_refused(long_line):
    with pytest.raises(InputError, match=r"needs at least .* --memory"):
        imaging.migration_scan(long_line, 0.5, memory=0.001)


def test_threads_do_not_change_the_scan(line):
    scans = []
    for threads in (1, 3):
        with mvalib.execution(threads=threads):
            scans.append(imaging.migration_scan(line, [0.4, 0.5]))
    assert misfit(*scans) < 1e-6


def test_slowness_axis_is_fine_enough_to_extract_an_image(line):
    slowness = imaging.slowness_axis(line, 1.5, 3.0)
    assert slowness[[0, -1]] == pytest.approx([1 / 3, 1 / 1.5])
    cube = imaging.migration_scan(line, slowness, mute_velocity=2.0, aperture=3)
    between = float(slowness[slowness.size // 2 :][:2].mean())
    exact = imaging.migration_scan(line, between, mute_velocity=2.0, aperture=3)[0, 10:80]
    assert misfit(imaging.extract_image(cube, 1 / between)[10:80], exact) < 0.05
    assert misfit(imaging.extract_image(cube[::4], 1 / between)[10:80], exact) > 0.3


def test_extract_image_follows_a_field_and_stops_at_the_ends():
    slowness, time = np.linspace(0.3, 0.6, 12), np.linspace(0, 1, 50)
    axes = {"slowness": slowness, "midpoint": [0, 1, 2], "time": time}
    cube = field(np.broadcast_to(slowness[:, None, None], (12, 3, 50)), "image", axes)
    velocity = xr.DataArray([[1.5, 3.0], [2.5, 4.0]], coords={"midpoint": [0, 2], "time": [0, 1]})
    expected = np.clip(1 / (1.5 + 1.5 * time + 0.5 * np.arange(3)[:, None]), 0.3, 0.6)
    assert np.abs(imaging.extract_image(cube, velocity) - expected).max() < 2e-4


def test_energy_measures():
    time = 0.004 * np.arange(500)
    envelope = np.exp(-(((time - 1) / 0.2) ** 2))
    trace = field(envelope * np.sin(2 * np.pi * 25 * time), "image", {"time": time})
    assert np.abs(imaging.energy(trace) - envelope).max() < 1e-4
    assert np.abs(imaging.energy(trace, "energy", window=0.016) - envelope**2 / 2).max() < 0.01


def test_migrated_gathers_are_flat_at_the_true_slowness(line):
    gathers = imaging.migrated_gathers(line, [0.45, 0.5], groups=4, stretch=None)
    times = gathers.sel(midpoint=0.6, method="nearest").sel(time=slice(0.75, 1.05)).idxmax("time").values
    assert np.abs(times[:, 1] - 0.9).max() < 0.005
    assert times[-1, 0] - times[0, 0] > 0.02
    semblance = imaging.migrated_semblance(line, np.linspace(0.45, 0.55, 21), groups=4)
    profile = semblance.sel(midpoint=0.6, time=0.9, method="nearest")
    assert float(profile.idxmax()) == pytest.approx(0.5, abs=0.003)
    assert 0.95 < profile.max() <= 1


def test_another_programs_line_migrates_best_at_its_rms_velocity(test_data):
    line = mvalib.io.read(test_data / "synthetic" / "gradient_dips.sgy")
    cube = imaging.energy(imaging.migration_scan(line, np.linspace(0.4, 0.6, 81))).sel(midpoint=slice(1, 3))
    rms = 1.7 * np.sqrt(np.expm1(0.55 * cube["time"][1:]) / (0.55 * cube["time"][1:]))
    factors = np.linspace(0.95, 1.05, 21)
    power = [
        float((imaging.extract_image(cube, f * rms).sel(time=slice(0.45, 2.2)) ** 2).sum()) for f in factors
    ]
    assert factors[np.argmax(power)] == pytest.approx(1, abs=0.011)

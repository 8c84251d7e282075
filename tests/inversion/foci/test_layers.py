import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvalib import InputError, io, make_line, modeling
from mvalib.experiments import snell as experiment
from mvalib.experiments.snell import FlatEarth
from mvalib.experiments.snell._random import judge, random_trial
from mvalib.imaging.snell import snell_spectrum
from mvalib.inversion.foci import analyze_snell, find_foci, focus_layers, focus_velocities
from mvalib.measurements.foci._reflections import coherence

EARTH = FlatEarth([1.5, 1.8, 2.2, 2.6, 3.0], [0.4, 0.4, 0.5, 0.5, 0.6], 0.0, 3.0, 0.025, 2.8)
FOUR = FlatEarth([1.6, 2.1, 2.5, 3.2], [0.5, 0.45, 0.6, 0.7], 0.1, 3.3, 0.05, 2.8)


def test_velocities_from_exact_foci():
    layers = focus_velocities(*EARTH.foci(0.15), 0.15)
    assert layers.interval_velocity.values == pytest.approx(EARTH.velocity)
    assert layers.thickness.values == pytest.approx(EARTH.thickness)
    assert layers.rms_velocity.values == pytest.approx([1.5, 1.644055, 1.8421, 2.03231, 2.248569], abs=1e-6)


def test_an_impossible_interval_has_no_number():
    assert np.isnan(focus_velocities([0.2, 0.1], [0.5, 1.0], 0.2).interval_velocity.values).tolist() == [
        False,
        True,
    ]
    with pytest.raises(InputError, match="slanted"):
        focus_velocities([0.2], [0.5], 0.0)


def test_a_focus_beyond_the_cable_is_flagged():
    foci = find_foci(snell_spectrum(EARTH.changed(far=1.5).gather(), 0.15, EARTH.profile, analytic=True))
    assert foci.on_cable.values.tolist() == [True, True, True, True, False]


def test_significance_is_the_log_of_the_chance_in_noise():
    noise = np.random.default_rng(0).standard_normal((20000, 12, 2)) @ [1, 1j]
    significance = coherence(noise, np.ones(noise.shape, bool), 0.0)[0]
    assert [np.mean(significance > level) for level in (1, 3)] == pytest.approx(np.exp([-1, -3]), rel=0.08)


@pytest.mark.parametrize("start", [1.5, 2.0, 2.5])
def test_iteration_from_a_constant_velocity(start):
    for passes, limit in ((1, 6), (3, 1)):
        layers = focus_layers(EARTH.gather(), ray_parameters=[0.15], start=start, passes=passes)
        assert np.abs(EARTH.errors(layers)).max() < limit


def test_one_ray_parameter_in_noise():
    gathers = [EARTH.gather(noise=0.25, seed=seed) for seed in range(20, 30)]
    errors = [EARTH.errors(focus_layers(gather, ray_parameters=[0.15], passes=3)) for gather in gathers]
    assert np.sqrt(np.mean(np.square(errors))) < 1


@pytest.mark.parametrize("method", ["phase_shift", "stolt", "fifteen_degree"])
def test_every_method_finds_four_noisy_layers(method):
    layers = focus_layers(io.condition(FOUR.gather(noise=0.25, seed=3)), method=method)
    assert np.abs(FOUR.errors(layers)).max() < 2
    assert layers.confidence.min() > 0.5
    assert layers.depth.values == pytest.approx(np.cumsum(FOUR.thickness), rel=0.02)


def test_random_models():
    verdicts = [
        judge(focus_layers(trial.gather), trial.truth) for trial in map(random_trial, range(1000, 1012))
    ]
    errors = np.concatenate([verdict.errors for verdict in verdicts])
    deviations = np.concatenate([verdict.deviations for verdict in verdicts])
    assert np.mean(np.abs(errors) < 0.02) > 0.9
    assert np.mean(np.abs(deviations) < 2) > 0.85
    assert sum(verdict.invented for verdict in verdicts) == 0


def test_noise_gives_no_confident_layer():
    for seed in range(2000, 2010):
        assert not (focus_layers(random_trial(seed, noise=0.3, signal=False).gather).confidence >= 0.3).any()


def test_an_engineering_spread():
    offset, velocity = np.arange(0.002, 0.097, 0.002), [0.5, 0.9, 1.6]
    gather = modeling.layered_synthetic(
        -offset / 2,
        offset / 2,
        velocity=velocity,
        thickness=[0.012, 0.02, 0.04],
        nt=500,
        dt=5e-4,
        frequency=120,
    )
    assert focus_layers(gather).interval_velocity.values == pytest.approx(velocity, rel=0.02)


def test_refractions_in_finite_difference_data_do_no_harm():
    earth = FlatEarth([1.6, 2.4, 3.0], [0.4, 0.5, 0.6], 0.1, 2.6, 0.025, 2.0, frequency=20.0)
    assert np.abs(earth.errors(focus_layers(io.condition(earth.wave_gather(), mute="none")))).max() < 1.5


def test_the_spread_shows_variation_between_reflectors():
    numbers = experiment.hidden_layers(EARTH)[1]
    assert numbers["varying_spread"] > 5 * numbers["uniform_spread"]
    assert numbers["varying_departure"] < 1


def test_surface_multiples_are_set_aside():
    multiples = EARTH.events(
        np.hypot(np.outer(1, [2, 3]) * EARTH.base[0], EARTH.offset[:, None] / 1.5), [-0.8, 0.6]
    )
    layers = focus_layers(EARTH.gather() + multiples)
    assert layers.attrs["multiples"] == pytest.approx([1.067, 1.6], abs=0.01)
    assert np.abs(EARTH.errors(layers)).max() < 1.5


def test_a_constant_velocity_is_not_mistaken_for_multiples():
    earth = EARTH.changed(velocity=[1.5] * 3, thickness=[0.45] * 3)
    assert np.abs(earth.errors(focus_layers(earth.gather()))).max() < 0.5


def test_unusable_ray_parameters_give_a_message_and_no_number():
    layers = focus_layers(EARTH.gather(), ray_parameters=[0.35])
    assert layers.sizes["layer"] == 3 and np.abs(EARTH.errors(layers)[:3]).max() < 0.5
    layers = focus_layers(EARTH.gather(), ray_parameters=[0.15, 0.35])
    assert "0.35 s/km has no usable focus below 1.43 s" in layers.attrs["warnings"][0]
    layers = focus_layers(EARTH.gather(), ray_parameters=[0.8])
    assert layers.sizes["layer"] == 0 and "p0 v reaches 1" in layers.attrs["warnings"][0]
    with pytest.raises(InputError, match="p0 v >= 1"):
        focus_layers(EARTH.gather(), ray_parameters=[0.8], vmin=1.4)


def test_a_gather_after_moveout_is_recognised():
    layers = focus_layers(FOUR.events(np.tile(FOUR.base, (FOUR.offset.size, 1))))
    assert layers.sizes["layer"] == 0 and "already been applied" in layers.attrs["warnings"][0]


def test_order_sign_and_scale_do_not_matter():
    gather, order = FOUR.gather(noise=0.2), np.random.default_rng(0).permutation(FOUR.offset.size)
    other = make_line(
        -1e-20 * gather.values[order], dt=0.004, source_x=FOUR.offset[order], receiver_x=0 * order
    )
    assert focus_layers(other).interval_velocity.values == pytest.approx(
        focus_layers(gather).interval_velocity, rel=1e-3
    )


@given(
    st.lists(st.floats(-5, 5), min_size=1, max_size=30),
    st.integers(2, 90),
    st.sampled_from([1e-4, 0.004, 0.5]),
    st.sampled_from([-0.02, 0.0, 0.1]),
    st.sampled_from(["noise", "zeros", "ones", "spike", "stripes"]),
)
def test_odd_gathers_give_a_result_or_an_input_error(offsets, nt, dt, t0, kind):
    noise = np.random.default_rng(0).standard_normal((len(offsets), nt))
    samples = {"noise": noise, "zeros": 0 * noise, "ones": 1 + 0 * noise, "spike": noise == noise.max()}
    half = np.array(offsets) / 2
    gather = make_line(
        samples.get(kind, noise[:1] + 0 * noise), dt=dt, t0=t0, source_x=-half, receiver_x=half
    )
    try:
        assert np.isfinite(focus_layers(gather).interval_velocity).all()
        result = analyze_snell(gather)
    except InputError:
        return
    assert all(np.isfinite(result[name]).all() for name in ("interval_velocity", "image", "confidence"))


@pytest.mark.parametrize("odd", ["a", np.nan, -1, 1e300, [], [[1, 2], [3]], 1j, {}])
def test_odd_arguments_are_refused(odd):
    gather = FOUR.changed(spacing=0.4).gather()
    names = {
        focus_layers: ("gather", "ray_parameters", "start", "passes", "window", "method", "vmin", "vmax"),
        analyze_snell: ("line", "water_depth", "ray_parameters", "imaging", "vmin", "vmax", "supergather"),
    }
    for function, keywords in names.items():
        for name in keywords:
            with pytest.raises(InputError):
                function(**{keywords[0]: gather, name: odd})
    for call in (lambda: find_foci(odd), lambda: focus_velocities([0.1], [0.5], odd)):
        with pytest.raises(InputError):
            call()

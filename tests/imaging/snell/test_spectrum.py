import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mvalib import InputError, execution, io, make_line, modeling
from mvalib.experiments import snell as experiment
from mvalib.experiments.snell import FlatEarth, misfit
from mvalib.imaging import snell
from mvalib.imaging.snell import inverse_spectrum, isolate_event, linear_moveout, snell_spectrum
from mvalib.imaging.snell._phase_shift import phase_shift
from mvalib.imaging.snell._wavefield import checked_gather, surface_wavefield
from mvalib.inversion.foci import find_foci, focus_velocities

EARTH = FlatEarth([1.5, 1.8, 2.2, 2.6, 3.0], [0.4, 0.4, 0.5, 0.5, 0.6], 0.0, 3.0, 0.025, 2.8)
OTHER = FlatEarth([2.1, 1.8, 2.9], [0.6, 0.5, 0.9], 0.08, 3.4, 0.02, 2.4, frequency=32.0)
ONE = FlatEarth([2.0], [1.1], 0.1, 2.5, 0.025, 2.0)
GRADIENT = xr.DataArray(np.linspace(1.8, 2.8, 600), coords={"time": np.linspace(0.004, 2.4, 600)})
METHODS = ["phase_shift", "stolt", "fifteen_degree"]


def test_linear_moveout_shifts_each_trace_and_is_undone():
    gather, times = ONE.gather(), np.hypot(1.1, ONE.offset / 2)
    moved = linear_moveout(gather, 0.17)
    assert misfit(moved, ONE.events(times - 0.17 * ONE.offset)) < 0.1
    assert misfit(linear_moveout(moved, 0.17, inverse=True), gather) < 0.1


def test_phase_shift_is_the_literal_sum_of_b12():
    gather, cable, tau = checked_gather(ONE.changed(spacing=0.1, duration=1.6).gather())
    p0, velocity = 0.2, 1.6 + 0.5 * tau
    field = surface_wavefield(gather.values, tau, cable, p0, window=0.03, taper=0.1)
    image, k = phase_shift(field, velocity), 3
    omega = field.omega[1:]
    slopes = field.kh[k] * velocity[1:, None] / (2 * omega)
    steps = [
        1 - snell.dispersion(h, ray_parameter=p0, velocity=v)
        for h, v in zip(slopes, velocity[1:], strict=True)
    ]
    literal = np.nansum(field.values[k, 1:] * np.exp(1j * omega * 0.004 * np.cumsum(steps, axis=0)), axis=1)
    assert misfit(image[k, 1:], literal) < 0.1


@pytest.mark.parametrize("earth", [EARTH, OTHER])
@pytest.mark.parametrize(
    ("method", "window", "limit", "height"),
    [("phase_shift", None, 0.005, 3.5), ("stolt", None, 0.01, 3.5), ("fifteen_degree", 0.05, 0.02, 0.6)],
)
def test_each_method_focuses_and_gives_the_layers(earth, method, window, limit, height):
    spectrum = snell_spectrum(
        earth.gather(), 0.15, earth.profile, method=method, window=window, analytic=True
    )
    foci = find_foci(spectrum)
    layers = focus_velocities(foci.half_offset, foci.tau, 0.15)
    assert layers.interval_velocity.values == pytest.approx(earth.velocity, rel=limit)
    assert foci.amplitude.min() > height


@pytest.mark.parametrize(("earth", "lag"), [(EARTH, 0.0), (OTHER, 0.03)])
def test_phase_shift_foci_are_where_the_rays_say(earth, lag):
    # A jump as large as OTHER's cuts off the lower half of its focus, unless it is placed a little late.
    velocity = earth.profile.assign_coords(time=earth.base + lag)
    foci, (h, tau) = (
        find_foci(snell_spectrum(earth.gather(), 0.15, velocity, window=0.1 if lag else None, analytic=True)),
        earth.foci(0.15),
    )
    assert foci.half_offset.values == pytest.approx(h, abs=0.005)
    assert foci.tau.values == pytest.approx(tau, abs=0.002)


@pytest.mark.parametrize(("p0", "velocity"), [(0.15, 2.0), (0.0, 1.7), (0.33, 2.4)])
def test_stolt_matches_phase_shift(p0, velocity):
    a, b = (snell_spectrum(EARTH.gather(), p0, velocity, method=m, window=0.02) for m in METHODS[1::-1])
    assert misfit(a, b) < 1


def test_the_obliquity_factor_is_what_makes_stolt_exact():
    exact = snell_spectrum(ONE.gather(), 0.1, 2.0)
    kept, omitted = (
        snell_spectrum(ONE.gather(), 0.1, 2.0, method="stolt", obliquity=o) for o in (True, False)
    )
    assert misfit(kept, exact) < 2 < 8 < misfit(omitted, exact)


def test_the_fifteen_degree_equation_needs_the_fourth_power():
    numbers = experiment.fifteen_degree_power(EARTH)[1]
    assert numbers == pytest.approx({"corrected": 1.2, "printed": 7.3}, abs=0.15)


def test_the_compact_constant_is_used():
    gather, options = ONE.changed(spacing=0.08).gather(), {"window": 0.03}
    exact = snell_spectrum(gather, 0.15, 2.0, **options)
    errors = [
        misfit(snell_spectrum(gather, 0.15, 2.0, method=METHODS[2], compact=c, **options), exact)
        for c in (0, 1 / 12, 1 / 6)
    ]
    assert errors[1] < min(errors[0], errors[2])


def test_the_stepout_filter_follows_d8():
    numbers = experiment.stepout_filter(EARTH, 0.2, 30.0)[1]
    assert numbers["worst"] < 0.04 and numbers["kept"].min() < 0.4


def test_a_velocity_in_h_and_tau_focuses_two_events_at_one_time():
    numbers = experiment.multivalued(EARTH)[1]
    assert numbers["both"] == pytest.approx([numbers["slow"][0], numbers["fast"][1]], rel=0.02)
    assert numbers["slow"][1] < 0.6 * numbers["both"][1] and numbers["fast"][0] < 0.6 * numbers["both"][0]


@pytest.mark.parametrize("method", METHODS)
def test_the_spectrum_is_linear_and_does_not_depend_on_threads(method):
    gather = ONE.changed(spacing=0.1).gather()
    noise = gather.copy(data=np.random.default_rng(0).standard_normal(gather.shape, np.float32))
    velocity = xr.DataArray([1.7, 2.2], coords={"time": [0.6, 2.0]})
    a, b = (snell_spectrum(g, 0.2, velocity, method=method) for g in (gather, noise))
    with execution(threads=2):
        assert (
            misfit(
                snell_spectrum(3e6 * gather - 1e6 * noise, 0.2, velocity, method=method), 3e6 * a - 1e6 * b
            )
            < 0.01
        )


@pytest.mark.parametrize(
    "options", [{}, {"method": "stolt"}, {"method": "stolt", "obliquity": False}, {"velocity": GRADIENT}]
)
def test_the_inverse_restores_the_gather(options):
    gather = OTHER.changed(far=1.6).gather([0, 1, -1])
    gather = gather * np.hanning(len(gather))[:, None].astype(np.float32)
    spectrum = snell_spectrum(gather, 0.12, **{"velocity": 2.0, "taper": 0.0, **options})
    assert misfit(inverse_spectrum(spectrum, gather), gather) < 3


def test_irregular_signed_and_repeated_offsets_and_a_delay_give_the_same_focus():
    random = np.random.default_rng(5)
    offset = np.repeat(np.linspace(0.1, 2.5, 90) + random.uniform(-0.025, 0.025, 90), 2) * random.choice(
        [-1, 1], 180
    )
    gather = modeling.layered_synthetic(
        -offset / 2, offset / 2, velocity=[2.0], thickness=[1.1], nt=300, t0=0.801
    )
    found, regular = (
        find_foci(snell_spectrum(g, 0.2, 2.0, window=0.08, analytic=True)) for g in (gather, ONE.gather())
    )
    assert np.ravel([found.half_offset, found.tau]) == pytest.approx(np.ravel(ONE.foci(0.2)), abs=0.002)
    assert found.amplitude.values == pytest.approx(regular.amplitude.values, rel=0.06)


def test_a_multiple_is_removed_and_the_primaries_stay():
    primaries = OTHER.gather()
    multiple = OTHER.events(np.hypot(1.3, OTHER.offset / 1.5), 0.8 - 0.15 * OTHER.offset)
    estimate = isolate_event(primaries + multiple, time=1.3, velocity=1.5, frequency=32)
    assert misfit(estimate, multiple) < 20


def test_the_multiple_in_another_programs_gather_is_removed(test_data):
    gather = io.read(test_data / "synthetic" / "syn_cmp_mult.su")
    cleaned = gather - isolate_event(gather, time=2.0, velocity=1.5, frequency=20)

    def stack(data, time, velocity):
        times = xr.DataArray(np.hypot(time, data.offset.values / velocity), dims="trace")
        return float(data.interp(time=times).mean())

    assert abs(stack(cleaned, 2.0, 1.5)) < 0.1 * abs(stack(gather, 2.0, 1.5))
    assert stack(cleaned, 2.096, 2.98) > 0.95 * stack(gather, 2.096, 2.98) > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ray_parameter": 0.5}, "p0 v >= 1"),
        ({"velocity": 2000}, "m/s"),
        ({"velocity": [2.0, 2.5]}, "DataArray"),
        (
            {"velocity": xr.DataArray([[2.0], [2.5]], coords={"half_offset": [0, 1], "tau": [1]})},
            "fifteen_degree",
        ),
        ({"method": "kirchhoff"}, "phase_shift"),
        ({"gather": ONE.gather()[:1]}, "different offsets"),
    ],
)
def test_messages(arguments, message):
    with pytest.raises(InputError, match=message):
        snell_spectrum(**{"gather": ONE.gather(), "ray_parameter": 0.2, "velocity": 2.0, **arguments})


def test_a_spectrum_without_an_inverse_says_so():
    with pytest.raises(InputError, match="no inverse"):
        inverse_spectrum(snell_spectrum(ONE.gather(), 0.2, 2.0, method="fifteen_degree"), ONE.gather())


@given(
    st.lists(st.floats(-5, 5), min_size=1, max_size=12),
    st.integers(2, 70),
    st.sampled_from([1e-4, 0.004, 0.5]),
    st.floats(-0.3, 0.3),
    st.floats(0, 0.45),
    st.sampled_from([None, 1e-4, 0.05, 20]),
)
def test_odd_gathers_give_finite_results_or_an_input_error(offsets, nt, dt, t0, p0, window):
    samples = np.random.default_rng(0).standard_normal((len(offsets), nt))
    gather = make_line(samples, dt=dt, t0=t0, source_x=np.zeros(len(offsets)), receiver_x=offsets)
    velocity = xr.DataArray([1.5, 2.2], coords={"time": [3 * dt, 9 * dt]})
    assert np.isfinite(linear_moveout(gather, p0)).all()
    for method in METHODS:
        try:
            spectrum = snell_spectrum(gather, p0, velocity, method=method, window=window, analytic=True)
            assert np.isfinite(spectrum.values).all() and np.isfinite(find_foci(spectrum).tau).all()
            assert np.isfinite(inverse_spectrum(spectrum, gather)).all()
        except InputError:
            pass


@pytest.mark.parametrize("odd", [None, "a", np.nan, -1, 1e300, [], [[1, 2], [3]], 1j, np.ones((2, 3, 2)), {}])
def test_odd_arguments_give_a_result_or_an_input_error(odd):
    gather = ONE.changed(spacing=0.4, duration=1.4).gather()
    spectrum, wave = snell_spectrum(gather, 0.2, 2.0), {"ray_parameter": 0.2, "velocity": 2.0}
    options = dict.fromkeys(("window", "max_frequency"), 30) | dict.fromkeys(
        ("taper", "viscosity", "compact"), 0.1
    )
    calls = [
        (snell.dispersion, {"offset_slope": [0.1, 0.2], "midpoint_slope": 0.1, **wave}),
        (snell.obliquity, {"slope": 0.1, "angle": 10}),
        (
            snell.snell_coordinates,
            {"time": 1, "source_x": [0, 1], "receiver_x": 1, "z": 1, "thickness": [1], **wave},
        ),
        (linear_moveout, {"gather": gather, "ray_parameter": 0.2}),
        (snell_spectrum, {"gather": gather, "method": "stolt", **wave, **options, "window": 0.1}),
        (inverse_spectrum, {"spectrum": spectrum, "like": gather}),
        (isolate_event, {"gather": gather, "time": 1.1, "velocity": 2, "frequency": 25, "iterations": 1}),
    ]
    refused = 0
    for function, arguments in calls:
        function(**arguments)
        for name in arguments:
            try:
                function(**{**arguments, name: odd})
            except InputError:
                refused += 1
    assert refused >= 20

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

from mvalib import InputError, execution, make_line
from mvalib._axes import field
from mvalib._jit import kernel
from mvalib.imaging import planewave as pw
from mvalib.imaging.planewave._extrapolation import new_waves
from mvalib.imaging.planewave._kernels import _transform, plan_transform, transform_size
from mvalib.imaging.planewave._moveout import lag_per_depth, peak_position
from mvalib.imaging.planewave._spectra import combine_shots
from mvalib.modeling import event_synthetic, ray_synthetic, shot_survey

X, Z = np.arange(-3, 3.01, 0.5), np.arange(0, 1.4, 0.005)


def model(velocity, x=X, z=Z):
    return field(np.broadcast_to(velocity, (x.size, z.size)), "velocity", {"x": x, "z": z})


def plane(depth, dip, x=X):
    return field(depth + np.tan(np.radians(dip)) * x, "depth", {"x": x})


def plane_bed(source, receiver, dip):
    """Reflections from a plane 1 km below x = 0 in 2 km/s, by the image source."""
    theta = np.radians(dip)
    left, right = (np.cos(theta) + np.sin(theta) * p for p in (source, receiver))
    times = np.sqrt((source - receiver) ** 2 + 4 * left * right) / 2
    return event_synthetic(source, receiver, times[:, None], nt=300, dt=0.008, frequency=15)


@pytest.fixture(scope="module")
def wave_test():
    source, receiver = shot_survey(np.arange(-3, 3.01, 0.04), np.arange(0, 3.01, 0.04))
    keep = receiver < 3.01
    return {dip: pw.shot_spectra(plane_bed(source[keep], receiver[keep], dip), model(2.0)) for dip in (0, 15)}


def envelope_depths(gathers):
    return Z[0] + 0.005 * peak_position(np.abs(hilbert(gathers.values)))


@pytest.mark.parametrize(
    ("dip", "velocity", "expected"),
    [
        (0, 2.0, [1000] * 5),
        (15, 2.0, [1000] * 5),
        (0, 2.2, [1131.4, 1106.8, 1100, 1106.8, 1131.4]),
        (0, 1.8, [864.1, 892.4, 900, 892.4, 864.1]),
        (15, 2.2, [1144.7, 1116.3, 1108.4, 1116.6, 1148.0]),
    ],
)
def test_reflector_oriented_depths_match_ray_geometry(wave_test, dip, velocity, expected):
    angles = [-30, -15, 0, 15, 30]
    bed = plane(expected[2] / 1000, np.degrees(np.arcsin(np.sin(np.radians(dip)) * velocity / 2)))
    result = pw.plane_wave_migration(
        wave_test[dip], model(velocity), angles=angles, reflector=bed, locations=[0]
    )
    assert 1000 * envelope_depths(result.gathers[0]) == pytest.approx(expected, abs=3)

    window = pw.reflector_gathers(wave_test[dip], model(velocity), bed, angles=angles).sel(
        x=[0], method="nearest"
    )
    lag = np.interp(peak_position(np.abs(window.gathers.values)), np.arange(window.lag.size), window.lag)
    assert expected[2] + 1000 * (lag / lag_per_depth(window))[0, 0] == pytest.approx(expected, abs=3)


@pytest.mark.parametrize(("dip", "velocity"), [(0, 2.5), (0, 1.8), (15, 2.2)])
def test_semblance_reads_the_slowness_ratio(wave_test, dip, velocity):
    migrated = np.arcsin(np.sin(np.radians(dip)) * velocity / 2)
    bed = plane(velocity / 2 * np.cos(np.radians(dip)) / np.cos(migrated), np.degrees(migrated))
    gathers = pw.reflector_gathers(wave_test[dip], model(velocity), bed)
    scan = pw.residual_semblance(gathers).sel(x=0, method="nearest")
    assert scan.gamma.item() == pytest.approx(velocity / 2, abs=0.01)
    assert 0.95 < scan.peak.item() <= 1


def test_semblance_of_noise_falls_below_the_threshold(wave_test):
    gathers = pw.reflector_gathers(wave_test[0], model(2.0), plane(1.0, 0))
    noise = np.random.default_rng(0).normal(size=(*gathers.gathers.shape, 2)) @ [1, 1j]
    assert pw.residual_semblance(gathers.assign(gathers=gathers.gathers.copy(data=noise))).peak.max() < 0.4


def test_moveout_formula():
    assert 1000 * pw.residual_moveout(1.1, [0, 15, 30], 1.1) == pytest.approx(
        [1100, 1106.8, 1131.4], abs=0.06
    )
    assert 1000 * pw.residual_moveout(1.1084, 30, 1.1, dip=16.54) == pytest.approx(1146.4, abs=1.5)
    assert np.isnan(pw.residual_moveout(1, 60, 0.7))


def test_lateral_gradient_and_irregular_geometry_image_at_the_true_depth():
    rng = np.random.default_rng(1)
    source, receiver = shot_survey(np.arange(-2, 3, 0.09), -np.arange(0.15, 1.8, 0.03))
    keep = rng.random(source.size) > 0.1
    source, receiver = source[keep], receiver[keep] + rng.normal(0, 0.003, keep.sum())
    bed = ([-4, 4], [0.6, 1.4])
    line = ray_synthetic(
        source, receiver, velocity=2.0, gradient=(0.15, 0.4), beds=[bed], nt=250, dt=0.008, frequency=15
    )
    truth = model(2.0 + 0.15 * X[:, None] + 0.4 * Z)
    result = pw.plane_wave_migration(
        pw.shot_spectra(line, truth), truth, angles=[-12, 0, 12], locations=[-1, 1], refine=2
    )
    expected = 1 + 0.1 * result.location.values[:, None]
    assert np.abs(envelope_depths(result.gathers) - expected).max() < 0.004
    image = result.image.sel(x=slice(-1, 1))
    assert np.abs(envelope_depths(image) - (1 + 0.1 * image.x.values)).max() < 0.004


def test_extrapolation_passes_the_dot_test():
    rng = np.random.default_rng(0)
    x, z = 0.02 * np.arange(45), 0.02 * np.arange(17)
    operator = pw.depth_extrapolation(model(rng.uniform(1.5, 3.5, (45, 17)), x, z), 17.0)
    u, v = (rng.normal(size=(n, 2)) @ [1, 1j] for n in operator.shape[::-1])
    assert np.vdot(v, operator @ u) == pytest.approx(np.vdot(operator.H @ v, u), rel=1e-4)


def test_an_oblique_beam_keeps_its_phase_between_references():
    """The beam runs in 2.2 km/s, which is no reference, between far regions of 1.6 and 3.1 km/s."""
    x, z = 0.01 * np.arange(600), 0.02 * np.arange(16)
    velocity = np.where(x < 0.3, 1.6, np.where(x > 5.7, 3.1, 2.2))[:, None]
    omega, k = 2 * np.pi * 20, 2 * np.pi * np.fft.fftfreq(600, 0.01)
    beam = np.exp(-(((x - 2.7) / 0.6) ** 2) - 1j * omega * x * np.sin(np.radians(40)) / 2.2)
    exact = np.fft.ifft(
        np.fft.fft(beam) * np.exp(-1j * z[-1] * np.sqrt((omega / 2.2) ** 2 - k**2 + 0j).conj())
    )
    result = (pw.depth_extrapolation(model(velocity, x, z), 20) @ beam).reshape(600, 16)[:, -1]
    assert np.linalg.norm(result - exact) < 0.04 * np.linalg.norm(exact)


@pytest.mark.parametrize("least", [2, 5, 17, 100, 257, 1000])
def test_the_vector_transform_is_the_fourier_transform(least):
    size = transform_size(least)
    plan, waves = plan_transform(size), new_waves(1, size)
    waves[:] = signal = np.random.default_rng(0).normal(size=(*waves.shape, 2)) @ [1, 1j]
    flat, transform = waves.view(np.float32).ravel(), kernel(_transform)
    transform(flat, plan.radices, plan.twiddles, False)
    assert size >= least
    assert np.abs(waves - np.fft.fft(signal, axis=1)[:, np.rint(plan.order * size).astype(int)]).max() < 1e-4
    transform(flat, plan.radices, plan.twiddles, True)
    assert np.abs(waves / size - signal).max() < 1e-5


def test_combining_shots_is_the_symmetric_matrix_product():
    rng = np.random.default_rng(0)
    band, sources = rng.normal(size=(1, 4, 11, 2)) @ [1, 1j], new_waves(3, 11)
    sources[..., 0] = rng.normal(size=(3, 11, 2)) @ [1, 1j]
    matrix = np.diag(band[0, 0]) + sum(np.diag(band[0, h, :-h], k) for h in (1, 2, 3) for k in (h, -h))
    assert combine_shots(band, sources)[..., 0].conj() == pytest.approx(sources[..., 0] @ matrix, abs=1e-4)


def test_threads_and_the_cable_s_side_do_not_change_the_image():
    source, receiver = shot_survey(np.arange(-1, 1, 0.05), np.arange(0.1, 1, 0.05))
    images = []
    for threads, pair in ((1, (source, receiver)), (2, (receiver, source))):
        with execution(threads=threads):
            spectra = pw.shot_spectra(plane_bed(*pair, 10), model(2.0))
            images.append(pw.plane_wave_migration(spectra, model(2.0), angles=[-10, 10]).image.values)
    assert np.abs(images[0] - images[1]).max() < 1e-4 * np.abs(images[0]).max()


def test_a_lone_gather_is_refused():
    offsets = np.arange(0.1, 2, 0.1)
    with pytest.raises(InputError, match="--method rms"):
        pw.shot_spectra(plane_bed(-offsets / 2, offsets / 2, 0), model(2.0))


ODD = st.sampled_from(
    [
        None,
        "a",
        np.nan,
        -1.0,
        0,
        1e30,
        1500.0,
        2,
        [],
        [np.inf],
        [[1.0, 2.0]],
        (5, 20),
        [0.0],
        1j,
        xr.DataArray([1.0]),
    ]
)


@pytest.fixture(scope="module")
def small():
    line = plane_bed(*shot_survey(np.arange(-0.5, 0.5, 0.05), np.arange(0, 0.4, 0.05)), 0)
    velocity = model(2.0, z=np.linspace(0, 1.2, 7))
    spectra = pw.shot_spectra(line, velocity, band=(8, 14), spacing=0.05)
    both = {"spectra": spectra, "velocity": velocity, "angles": [0, 10, 20]}
    return [
        (pw.shot_spectra, {"line": line, "velocity": velocity, "band": None, "spacing": None}),
        (pw.plane_wave_migration, {**both, "reflector": None, "locations": None, "refine": 1}),
        (pw.reflector_gathers, {**both, "reflectors": plane(1, 0), "max_lag": 0.2}),
        (
            pw.residual_semblance,
            {
                "gathers": pw.reflector_gathers(reflectors=plane(1, 0), **both),
                "ratios": [0.9, 1, 1.1],
                "live": None,
            },
        ),
        (pw.residual_moveout, {"depth": 1, "angle": 10, "gamma": 1.1, "dip": 0}),
        (pw.depth_extrapolation, {"velocity": velocity, "frequency": 10}),
    ]


@pytest.mark.parametrize("which", range(6))
@given(data=st.data())
def test_odd_arguments_give_a_result_or_an_input_error(small, which, data):
    function, arguments = small[which]
    changed = {**arguments, data.draw(st.sampled_from(sorted(arguments))): data.draw(ODD)}
    try:
        result = function(**changed)
    except InputError as error:
        assert str(error)
    else:
        assert result is not None


def test_a_silent_line_is_refused():
    source, receiver = shot_survey(np.arange(0, 2, 0.05), np.arange(0, 1, 0.05))
    line = make_line(np.zeros((source.size, 50)), dt=0.004, source_x=source, receiver_x=receiver)
    with pytest.raises(InputError, match="no signal"):
        pw.shot_spectra(line, model(2.0))

"""Positions from headers, and midpoint bins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvalib import InputError, io, make_line

FEET = {3255: ("h", 2)}
NO_COORDINATES = {"sx": 0, "gx": 0}


def assert_survey(line, survey, origin=0.0, within=1e-9):
    assert np.array_equal(line, survey.samples[survey.order])
    np.testing.assert_allclose(
        line.midpoint, (survey.midpoint[survey.order] - origin) / 1000, rtol=0, atol=within
    )
    np.testing.assert_allclose(np.abs(line.offset), survey.offset[survey.order] / 1000, rtol=0, atol=within)
    np.testing.assert_allclose(line.receiver_x - line.source_x, line.offset, atol=1e-9)
    assert np.array_equal(io.midpoint_bins(line)[1], survey.cdp[survey.order] - 101)


def test_the_same_line_in_any_order_byte_order_or_sign(write, survey):
    reference = io.read(write())
    assert_survey(reference, survey)
    for changes in (
        {"rows": np.random.default_rng(0).permutation(120)},
        {"rows": np.argsort(survey.offset)},
        {"order": "<"},
        {"offset": -survey.offset},
        {"offset": 0},
        {"sx": survey.sx * 100, "gx": survey.gx * 100, "scalco": -100},
        {
            "sx": survey.sx * 10 ** (survey.shot % 2),
            "gx": survey.gx * 10 ** (survey.shot % 2),
            "scalco": -10 * (survey.shot % 2),
        },
        {"sy": 6_000_000, "gy": 6_000_000},
    ):
        assert io.read(write(**changes)).identical(reference)


def test_feet_by_flag_or_by_option(write, survey):
    words = {name: survey.words[name] / 0.3048 for name in ("sx", "gx", "offset")}
    assert_survey(io.read(write(**words, binary=FEET)), survey, within=2e-4)
    assert_survey(io.read(write(**words, su=True), units="ft"), survey, within=2e-4)
    assert "Metres were assumed" in io.read(write(**words, su=True)).attrs["notes"][0]


@pytest.mark.parametrize(
    "words",
    [
        lambda s: {"sx": s.gx, "gx": s.sx, "offset": -s.offset},
        lambda s: {"gx": 0},
        lambda s: {"sx": 0},
        lambda s: {"gx": 0, "offset": -s.offset},
        lambda s: {"sx": s.midpoint * 10, "gx": s.midpoint * 10, "scalco": -10},
        lambda s: {**NO_COORDINATES, "cdpx": s.midpoint * 10, "scalco": -10},
        lambda s: {"sx": s.sx * 100, "gx": s.gx * 100},  # the scalar was forgotten
        lambda s: {"sx": s.sx * 100, "gx": s.gx * 100, "offset": s.offset * 100, "scalco": -100},
        lambda s: {"offset": s.offset / 2},
        lambda s: {"scalco": 82},
        lambda s: {"counit": 3},
        lambda s: {"iline": s.shot, "xline": s.channel},
    ],
)
def test_any_sufficient_words_give_the_geometry(write, survey, words):
    assert_survey(io.read(write(**words(survey))), survey)


def test_numbers_and_a_spacing_stand_in_for_coordinates(write, survey):
    first = survey.midpoint.min()
    assert_survey(io.read(write(**NO_COORDINATES)), survey, first)  # the shot records give the spacing
    assert_survey(io.read(write(sx=survey.channel, gx=7), geometry="offsets"), survey, first)
    with pytest.raises(InputError, match="--cmp-spacing"):
        io.read(write(**NO_COORDINATES, fldr=0))
    line = io.read(write(**NO_COORDINATES, fldr=0), cmp_spacing=0.0125)
    assert_survey(line, survey, first)
    assert io.read(write(**NO_COORDINATES, fldr=0, offset=-survey.offset), cmp_spacing=0.0125).identical(line)
    with pytest.raises(InputError, match="--shot-spacing"):
        io.read(write(**NO_COORDINATES, cdp=0))
    assert_survey(io.read(write(**NO_COORDINATES, cdp=0), shot_spacing=0.05), survey, survey.sx.min())


@pytest.mark.parametrize("moved", [{"offset": 233}, "offset=233:i4", ["offset=233", "cdp=21"]])
def test_words_in_other_bytes(write, survey, moved):
    assert_survey(io.read(write(gx=0, offset=0, spare=survey.offset), header_bytes=moved), survey)


@pytest.mark.parametrize("degrees", [30, 90, -60, 135])
def test_oblique_lines_are_measured_along_the_line(write, survey, degrees):
    source, receiver = (
        100 * (4e5 + 6e6j + x * np.exp(1j * np.radians(degrees))) for x in (survey.sx, survey.gx)
    )
    path = write(sx=source.real, sy=source.imag, gx=receiver.real, gy=receiver.imag, scalco=-100)
    assert_survey(io.read(path), survey, survey.midpoint.min(), within=2e-5)
    assert io.describe(path)["azimuth"] == pytest.approx((90 - degrees) % 360, abs=0.01)


def test_longitude_and_latitude(write, survey):
    # At 60 degrees north a degree of longitude is 55 800 m.
    sx, gx = (1000 * 3600 * x / 55_800 for x in (survey.sx, survey.gx))
    line = io.read(write(sx=sx, gx=gx, sy=216_000_000, gy=216_000_000, scalco=-1000, counit=2, offset=0))
    assert_survey(line, survey, survey.midpoint.min() - 1000 * line.midpoint.values.min(), within=3e-5)


def test_a_crooked_or_feathered_line_is_two_dimensional(write, survey):
    crooked = {"sy": 40 * np.sin(survey.sx / 150), "gy": 40 * np.sin(survey.gx / 150)}
    for words in (crooked, {"gy": 0.15 * survey.offset}):
        assert io.describe(write(**words))["midpoint_spacing"] == pytest.approx(0.0125, rel=0.02)


def test_lone_gathers(write, survey):
    one = survey.shot == 1
    for words, kind in (
        ({}, "shot gather"),
        ({"sx": 0, "gx": survey.offset, "offset": 0}, "shot gather"),
        ({"sx": 0, "gx": survey.offset}, "shot gather"),
        ({"sx": 500 - survey.offset / 2, "gx": 500 + survey.offset / 2, "cdp": 0}, "CMP gather"),
        ({**NO_COORDINATES, "cdp": 0}, "CMP gather"),
        (NO_COORDINATES, "CMP gather"),
    ):
        line = io.read(write(rows=one, **words))
        assert line.attrs["kind"] == kind and io.midpoint_bins(line)[0].size == 1
        np.testing.assert_allclose(line.offset, survey.offset[one] / 1000)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (lambda s: {"gx": s.sx, "offset": 0}, "stacked"),
        (lambda s: {"sx": s.midpoint, "gx": 0, "offset": 0}, "stacked"),
        (lambda s: {"gx": s.sx + 100, "offset": 100}, "stacked"),
        (lambda s: {**NO_COORDINATES, "offset": 0, "iline": s.shot, "xline": s.channel}, "stacked and 3-D"),
        (lambda s: {**NO_COORDINATES, "iline": s.shot % 3, "xline": s.shot // 3}, "3-D"),
        (
            lambda s: {
                "sx": s.shot // 3 * 50,
                "gx": s.shot // 3 * 50 + s.offset,
                "sy": s.shot % 3 * 25,
                "gy": s.shot % 3 * 25,
            },
            "3-D",
        ),
        (lambda s: {"gx": s.sx + 100 + s.channel // 3 * 25, "gy": s.channel % 3 * 100, "offset": 0}, "3-D"),
    ],
)
def test_stacked_and_three_dimensional_data_are_refused(write, survey, words, message):
    with pytest.raises(InputError, match=message):
        io.read(write(**words(survey)))


@pytest.mark.parametrize("word", ["sx", "gy", "offset", "cdp"])
def test_a_wild_word_is_named_and_can_be_dropped(write, survey, word):
    column = np.where(np.arange(120) == 41, 2_000_000_000, survey.words.get(word, 0))
    path = write(**{word: column}, **(NO_COORDINATES if word in ("offset", "cdp") else {}))
    with pytest.raises(InputError, match=r"wild.*trace 42.*--drop-outliers"):
        io.read(path)
    assert np.array_equal(io.read(path, drop_outliers=True), survey.samples[survey.order[survey.order != 41]])


def line_at(midpoint, offset):
    midpoint, offset = (v.ravel() for v in np.broadcast_arrays(midpoint, offset))
    ends = {"source_x": midpoint - offset / 2, "receiver_x": midpoint + offset / 2}
    return make_line(np.ones((midpoint.size, 2)), dt=0.004, **ends)


@given(
    spacing=st.sampled_from([0.0005, 0.0025, 0.00625, 0.0125, 0.033528, 0.5]),
    count=st.integers(2, 3000),
    origin=st.floats(-500, 500),
    jitter=st.sampled_from([0, 0.02, 0.08]),
)
def test_bins_recover_the_lattice(spacing, count, origin, jitter):
    random = np.random.default_rng(count)
    index = np.repeat(np.arange(count), 12)
    jitter = min(jitter * spacing, 0.004) if count > 10 and spacing > 0.001 else 0
    midpoint = origin + spacing * index + jitter * random.normal(size=index.size)
    centres, found = io.midpoint_bins(line_at(midpoint, 0.1 * (np.arange(index.size) % 12)))
    assert np.array_equal(found, index)
    np.testing.assert_allclose(centres, origin + spacing * np.arange(count), rtol=0, atol=jitter + 1e-6)


@pytest.mark.parametrize("count", [12, 40, 400])
def test_midpoints_truncated_to_whole_metres(count):
    centres, index = io.midpoint_bins(
        line_at(np.floor(2.5 * np.arange(count))[:, None] / 1000, np.arange(8) / 10)
    )
    assert np.array_equal(index, np.repeat(np.arange(count), 8))
    assert centres[1] - centres[0] == pytest.approx(0.0025, rel=5e-3)


def test_gaps_leave_empty_bins():
    for bins in (np.r_[0:40, 400:440], np.array([0, 8, 20])):
        index = io.midpoint_bins(line_at(0.0125 * bins[:, None], np.arange(8) / 10))[1]
        assert np.array_equal(index[::8] * np.gcd.reduce(bins), bins)


def test_scattered_shots_get_half_the_receiver_interval():
    shots = np.random.default_rng(0).uniform(0, 3, (150, 1)).round(3)
    offsets = 0.1 + 0.025 * np.arange(48)
    line = line_at(shots + offsets / 2, offsets)
    for spacing, expected in ((None, 0.0125), (0.05, 0.05)):
        centres, index = io.midpoint_bins(line, spacing)
        assert centres[1] - centres[0] == pytest.approx(expected)
        assert np.abs(centres[index] - line.midpoint).max() <= expected / 2 + 1e-6


@pytest.mark.parametrize(("shot_step", "expected"), [(0.111, 0.015), (0.006, 0.003)])
def test_a_fine_lattice_is_kept_only_if_it_holds_gathers(shot_step, expected):
    """Shots every 111 m into a cable with groups every 30 m put their midpoints 3 m apart, in twos."""
    offsets = 0.12 + 0.03 * np.arange(72)
    line = line_at(shot_step * np.arange(int(8 / shot_step))[:, None] + offsets / 2, offsets)
    centres, index = io.midpoint_bins(line)
    assert centres[1] - centres[0] == pytest.approx(expected)
    assert np.abs(centres[index] - line.midpoint).max() <= expected / 2 + 1e-6


@pytest.mark.parametrize("far", [900.0, 2e6])
def test_a_huge_grid_is_refused(far):
    with pytest.raises(InputError, match="huge grid"):
        io.midpoint_bins(line_at(np.r_[0.0125 * np.arange(99), far][:, None], np.arange(8) / 10))


@pytest.mark.parametrize(
    ("name", "shape", "bins", "fold", "offsets"),
    [
        ("field/east_texas.sgy", (594, 1501), 65, 18, (0, 7040 * 0.0003048)),
        ("field/cdp700.su", (24, 1100), 1, 24, (0.153, 2.057)),
        ("field/viking_small.segy", (480, 600), 126, 4, (0.262, 3.237)),
        ("field/gom_cdp_nmo.su", (92, 1751), 1, 92, (0.068, 15.993)),
        ("synthetic/gradient_dips.sgy", (5600, 700), 200, 28, (0.1, 2.26)),
        ("synthetic/lens.sgy", (10240, 450), 382, 32, (0.08, 2.6)),
        ("synthetic/syn_cmp_mult.su", (49, 1001), 1, 49, (0.1, 2.5)),
    ],
)
def test_field_and_outside_lines(test_data, name, shape, bins, fold, offsets):
    line = io.read(test_data / name)
    centres, index = io.midpoint_bins(line)
    assert (line.shape, centres.size, np.bincount(index).max()) == (shape, bins, fold)
    assert np.array_equal(index, line.cdp - line.cdp.min())
    assert np.quantile(np.abs(line.offset), [0, 1]) == pytest.approx(offsets, abs=1e-3)


@pytest.mark.parametrize("spacing", [1e-4, 3.3e-4, 1e-3])
def test_gathers_under_a_metre_apart_keep_their_own_bins(spacing):
    midpoint, offset = np.repeat(np.arange(80), 17) * spacing, np.tile(np.arange(4, 55, 3), 80) * spacing
    line = make_line(
        np.ones((offset.size, 500)),
        dt=0.001,
        source_x=midpoint - offset / 2,
        receiver_x=midpoint + offset / 2,
    )
    np.testing.assert_allclose(io.midpoint_bins(line)[0], spacing * np.arange(80), atol=1e-9)

"""Headers that hold something else than the standard says, or contradict what the steps assume."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv.io import ReadOptions, create, open_survey, write_like
from tests.io.files import card_text, noise, noted, segy, su

INLINE, CROSSLINE = np.indices((6, 8)).reshape(2, -1) + np.array([[100], [500]])
X, Y = 7e5 + 25.0 * CROSSLINE, 4.8e6 + 25.0 * INLINE
RANDOM = np.random.default_rng(0).integers(-(2**31), 2**31, (2, 48))
STACK = {"sx": X, "sy": Y, "gx": X, "gy": Y, "cdp": np.arange(48) + 1}


def bits(values):
    return np.float32(values).view(np.int32)


def copied(path, name="out.sgy", **overrides):
    with write_like(open_survey(path, ReadOptions(**overrides)), path.with_name(name)):
        pass
    return avoinv.read(path.with_name(name))


@pytest.mark.parametrize("scalar", [1, -100])
@pytest.mark.parametrize(
    "junk",
    [
        {"cdp_x": bits(X), "cdp_y": bits(Y), "inline": bits(INLINE), "crossline": bits(CROSSLINE)},
        {"cdp_x": RANDOM[0], "cdp_y": RANDOM[1], "inline": RANDOM[1], "crossline": RANDOM[0]},
        {"cdp_x": 0x20202020, "cdp_y": 0x20202020},
        {"cdp_x": INLINE, "cdp_y": CROSSLINE},
        {"inline": RANDOM[0] % 9, "crossline": RANDOM[1] % 9},
    ],
)
def test_vendors_bytes_are_kept_but_not_used(path, junk, scalar):
    stored = {k: v * (abs(scalar) if k != "cdp" else 1) for k, v in STACK.items()}
    segy(path, noise(48, 4), scalar=scalar, **stored, **junk)
    for data in avoinv.read(path), copied(path):
        assert_allclose(data.geometry.midpoint, np.c_[X, Y])
        assert not data.geometry.inline.any()
        assert noted(data, "not used")
    assert path.with_name("out.sgy").read_bytes()[3600:] == path.read_bytes()[3600:]


@pytest.mark.parametrize("others", [{}, STACK, {"sx": INLINE, "gx": INLINE}])
def test_standard_values_are_used_in_revision_0(path, others):
    headers = {"cdp_x": X, "cdp_y": Y, "inline": INLINE, "crossline": CROSSLINE} | others
    data = avoinv.read(segy(path, noise(48, 4), **headers))
    assert_allclose(data.geometry.midpoint, np.c_[X, Y])
    assert_array_equal(data.geometry.inline, INLINE)
    assert not noted(data, "not used")


def test_shot_and_channel_there_do_not_make_a_crooked_line_3d(path):
    along = 25.0 * (CROSSLINE + 6 * INLINE - 1100)
    headers = {"cdp_x": along + 1000, "cdp_y": 200 * np.sin(along / 300), "cdp": along / 25 + 1}
    data = avoinv.read(segy(path, noise(48, 4), inline=INLINE, crossline=CROSSLINE, **headers))
    assert not data.geometry.is_3d


def test_floats_there_can_be_named(path):
    segy(path, noise(48, 4), cdp_x=bits(X), cdp_y=bits(Y))
    assert not avoinv.read(path).geometry.has_coordinates
    data = avoinv.read(path, header_bytes="cdp_x=181:f4,cdp_y=185:f4")
    assert_allclose(data.geometry.midpoint, np.c_[X, Y])


@pytest.mark.parametrize(
    ("revision", "scalar", "start", "said"),
    [(0, -10, 0.01, True), (0, 10000, 0.1, True), (0, 1, 0.1, False), (1, -10, 0.01, False)],
)
@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
def test_the_time_scalar_of_revision_0_is_noted(path, name, revision, scalar, start, said):
    data = avoinv.read(segy(path, delay=100, time_scalar=scalar, binary={"revision": revision}))
    assert data.time[0] == copied(path, name).time[0] == pytest.approx(start)
    assert noted(data, "215-216") == said


@pytest.mark.parametrize("code", [2, 3, 7, 8])
@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
def test_integers_are_weighted_once(path, code, name):
    values, weight = np.arange(-60, 60).reshape(6, 20), np.array([0, 1, 5, 30, -3, 2])
    data = avoinv.read(segy(path, values, code=code, order="<", weight=weight))
    assert_array_equal(data.traces, values / 2.0 ** weight[:, None])
    assert noted(data, "-3 to 30 applied")
    assert_array_equal(copied(path, name).traces, data.traces)
    assert path.with_name(name).read_bytes()[-320:][168:170] == b"\0\0"


@pytest.mark.parametrize(("code", "weight"), [(5, np.arange(6)), (1, np.arange(6)), (3, 16971)])
def test_weights_of_floats_and_senseless_ones_are_only_noted(path, code, weight):
    data = avoinv.read(segy(path, np.ones((6, 9)), code=code, weight=weight))
    assert_array_equal(data.traces, 1)
    assert noted(data, "not applied")


@pytest.mark.parametrize(
    ("headers", "words"),
    [
        ({"binary": {"gain": 3}}, "WARNING: the binary header says that AGC"),
        ({"binary": {"gain": 2}}, "spherical divergence"),
        ({"text": card_text("C 1 5. AGC 500 MS")}, "'5. AGC 500 MS'"),
        ({"binary": {"polarity": 1}}, "opposite sign"),
        ({"binary": {"polarity": 2}}, "polarity code 2"),
        (
            {"height": 600 * np.arange(1, 7), "height_scalar": -10},
            "WARNING: elevations run from 60",
        ),
        ({"height": 60 * np.arange(1, 7), "static": 8}, "statics that were applied"),
        ({"height": [0, 850, 860, 870, 880, 890]}, None),
        ({"height": 60 * np.arange(1, 7), "height_scalar": -100}, None),
        ({"text": card_text("C 1 TRUE AMPLITUDE, NO AGC"), "binary": {"gain": 1}}, None),
    ],
)
def test_contradictions_are_noted(path, headers, words):
    data = avoinv.read(segy(path, cdp=1, cdp_x=5, **headers))
    assert noted(data, words) if words else not data.notes


def test_every_writer_keeps_the_polarity_code(path):
    survey = open_survey(segy(path, order="<", binary={"polarity": 2, "gain": 3}))
    with create(path.with_name("new.sgy"), survey.time, survey.geometry, source=survey):
        pass
    avoinv.write(path.with_name("some.sgy"), copied(path)[:2])
    for name in "new.sgy", "out.sgy", "some.sgy":
        assert path.with_name(name).read_bytes()[3256:3258] == b"\0\2"
    assert noted(avoinv.read(path.with_name("new.sgy")), "AGC")


def test_each_format_gets_none_of_the_others_own_fields(path):
    for make, name, start in (segy, "out.su", 0), (su, "out.sgy", 3600):
        copied(make(path, cdp_x=7, inline=3, float_225=1.5, direction=4, word_197=9), name)
        assert path.with_name(name).read_bytes()[start:][180:240] == bytes(60)


def test_a_little_endian_copy_keeps_the_direction_of_the_source(path):
    copied(segy(path, order="<", direction=1, direction_2=2, direction_3=3))
    assert struct.unpack(">3h", path.with_name("out.sgy").read_bytes()[3818:3824]) == (1, 2, 3)


@pytest.mark.parametrize(("make", "code"), [(segy, 5), (segy, 6), (su, 5)])
def test_nan_above_and_below_the_live_samples_is_a_mute(path, make, code):
    traces = noise()
    traces[0, :7] = traces[1, 15:] = traces[2] = traces[3, [0, -1]] = np.nan
    data = avoinv.read(make(path, traces, code=code))
    assert_array_equal(data.traces, np.nan_to_num(traces))
    assert noted(data, "mute")


SHOT, CHANNEL = np.divmod(np.arange(48), 24)
SOURCE, OFFSET = 1000 + 50 * SHOT, 150 + 50 * CHANNEL  # cm


@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
@pytest.mark.parametrize(
    ("scalar", "stored", "interval", "overrides"),
    [
        (-100, 1, 250, {}),
        (-100, 1, 1000, {}),
        (-1000, 10, 500, {}),
        (-100, 1, 4000, {"coordinate_scalar": -100}),
        (0, 1, 250, {"units": "cm"}),
    ],
)
def test_offsets_in_centimetres(path, name, scalar, stored, interval, overrides):
    places = {"sx": stored * SOURCE, "gx": stored * (SOURCE + OFFSET), "scalar": scalar}
    segy(path, noise(48, 500), offset=OFFSET, dt=interval, binary={"dt": interval}, **places)
    first = avoinv.read(path, **overrides)
    avoinv.write(path.with_name(f"new-{name}"), first)
    for data in first, copied(path, name, **overrides), avoinv.read(path.with_name(f"new-{name}")):
        assert_allclose(data.offset, OFFSET / 100)
        assert_allclose(data.geometry.source[:, 0], SOURCE / 100)


def test_offsets_that_no_wave_could_reach_are_questioned(path):
    data = avoinv.read(segy(path, noise(48, 400), offset=OFFSET, dt=250, binary={"dt": 250}))
    assert noted(data, "--units cm")


def test_angles_take_no_unit_and_no_check(path):
    angle, headers = np.arange(6) * 7, {"sx": 3000, "gx": 3000 + 700 * np.arange(6), "cdp": 1}
    segy(path, binary={"units": 2}, offset=angle, short_33=angle, **headers)
    assert_array_equal(open_survey(path).stored_offsets(), angle)
    data = avoinv.read(path, header_bytes="angle=33:i2")
    assert_array_equal(data.offset, angle)
    assert_allclose(data.geometry.source[:, 0], 3000 * 0.3048)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from tests.io.files import noise, noted, segy

SHOT, CHANNEL = np.divmod(np.arange(60), 12)
SOURCE, OFFSET = 50_000 + 50.0 * SHOT, -200 - 50.0 * CHANNEL
RECEIVER, MIDPOINT = SOURCE + OFFSET, SOURCE + OFFSET / 2
CDP = (MIDPOINT - MIDPOINT.min()) / 25 + 1


@pytest.fixture
def read(path):
    def read(overrides=None, **headers):
        return avoinv.read(segy(path, noise(60, 4), **headers), **overrides or {})

    return read


@pytest.mark.parametrize(
    ("scalar", "stored", "doubted"),
    [
        (0, 1, False),
        (1, 1, False),
        (-100, 100, False),
        (10, 0.1, False),
        (-4, 4, False),
        (0, 100, True),
        (100, 100, True),
        (-100, 1, True),
        (12345, 1, True),
        (-32768, 10, True),
        (np.where(SHOT < 2, -10, -100), np.where(SHOT < 2, 10, 100), False),
    ],
)
def test_the_scalar_is_checked_against_the_offsets(read, scalar, stored, doubted):
    data = read(scalar=scalar, sx=stored * SOURCE, gx=stored * RECEIVER, offset=OFFSET, cdp=CDP)
    assert_allclose(data.geometry.midpoint[:, 0], MIDPOINT)
    assert_array_equal(data.offset, OFFSET)
    assert noted(data, "at odds") == doubted


def test_offsets_that_share_the_scalar(read):
    data = read(scalar=-100, sx=100 * SOURCE, gx=100 * RECEIVER, offset=100 * OFFSET, cdp=CDP)
    assert_allclose(data.offset, OFFSET)
    assert_allclose(data.geometry.line(), MIDPOINT)


def test_a_disagreement_that_no_scalar_explains_is_reported(read):
    data = read(sx=SOURCE, gx=RECEIVER, offset=2 * OFFSET, cdp=CDP)
    assert_array_equal(data.offset, 2 * OFFSET)
    assert noted(data, "disagree")


def test_a_junk_scalar_with_nothing_to_check_it_is_asked_for(read):
    headers = {"scalar": 777, "sx": 10 * SOURCE, "gx": 10 * RECEIVER}
    with pytest.raises(avoinv.InputError, match="--coordinate-scalar"):
        read(**headers)
    assert_allclose(read({"coordinate_scalar": -10}, **headers).offset, OFFSET)


@pytest.mark.parametrize(
    ("stated", "given", "unit"), [(2, None, 0.3048), (0, "ft", 0.3048), (2, "m", 1)]
)
def test_feet(read, stated, given, unit):
    data = read({"units": given}, binary={"units": stated}, sx=SOURCE, gx=RECEIVER, offset=OFFSET)
    assert_allclose(data.offset, unit * OFFSET)
    assert_allclose(data.geometry.source[:, 0], unit * SOURCE)


@pytest.mark.parametrize("cdp", [0, 1])
def test_coordinates_alone_give_signed_offsets_and_cdps(read, cdp):
    data = read(sy=SOURCE, gy=RECEIVER, sx=900, gx=900, cdp=cdp)
    assert_allclose(data.offset, OFFSET)
    assert_array_equal(data.geometry.cdp, CDP)
    assert noted(data, "binned into 20 CDPs")


def test_bin_size_bins_afresh_or_places_cdps(read):
    wide = read({"bin_size": 75}, sx=SOURCE, gx=RECEIVER, cdp=CDP).geometry
    assert max(np.ptp(MIDPOINT[gather]) for gather in wide.gathers()) == 50
    assert not read(cdp=CDP, offset=OFFSET).geometry.has_coordinates
    assert_allclose(read({"bin_size": 25}, cdp=CDP, offset=OFFSET).geometry.line(), 25 * CDP)


@pytest.mark.parametrize(
    "headers",
    [{"cdp_x": MIDPOINT}, {"sx": MIDPOINT, "gx": MIDPOINT}, {"sx": SOURCE, "cdp_x": MIDPOINT}],
)
def test_midpoints_alone(read, headers):
    geometry = read(offset=OFFSET, cdp=CDP, **headers).geometry
    assert_allclose(geometry.receiver[:, 0], RECEIVER)


def test_a_shot_at_the_origin_is_a_place_but_missing_receivers_are_not(read):
    assert read(gx=OFFSET, offset=OFFSET).geometry.has_coordinates
    assert not read(sx=SOURCE, offset=OFFSET, cdp=CDP).geometry.has_coordinates


@pytest.mark.parametrize(("angular", "scalar", "per_degree"), [(2, -1000, 3.6e6), (3, -10000, 1e4)])
def test_longitude_and_latitude(read, angular, scalar, per_degree):
    # At 60° north, a degree of longitude is 55,800 m and one of latitude 111,412 m.
    steps = 1 + np.arange(60)
    start = {"sx": 2 * per_degree, "sy": 60 * per_degree, "angular": angular, "scalar": scalar}
    east = read(gx=(2 + 1e-3 * steps) * per_degree, gy=60 * per_degree, **start)
    north = read(gx=2 * per_degree, gy=(60 + 1e-3 * steps) * per_degree, **start)
    assert_allclose(east.offset, 55.8 * steps, rtol=2e-4)
    assert_allclose(north.offset, 111.412 * steps, rtol=2e-4)


def test_metres_flagged_as_degrees(read):
    data = read(sx=SOURCE, gx=RECEIVER, offset=OFFSET, angular=3)
    assert_allclose(data.geometry.line(), MIDPOINT)
    assert noted(data, "flagged as angles")


def test_dead_auxiliary_and_lost_traces_stay_out_of_gathers(read):
    kind, placed = np.ones(60), np.arange(60) >= 4
    kind[:3] = 2, 3, 6
    data = read(
        kind=kind, sx=SOURCE * placed, gx=RECEIVER * placed, offset=OFFSET, delay=7 * (kind > 1)
    )
    assert_array_equal(data.geometry.live, placed)
    assert sorted(np.concatenate(data.geometry.gathers())) == list(range(4, 60))
    assert all(noted(data, words) for words in ("2 of 60", "auxiliary", "lost"))


def test_crossline_numbers_in_the_cdp_header_do_not_merge_inlines(read):
    geometry = read(inline=SHOT + 100, crossline=CHANNEL + 7, cdp=CHANNEL + 7).geometry
    assert geometry.is_3d
    assert len(geometry.gathers()) == 60


def test_a_line_that_keeps_other_numbers_in_the_inline_headers(read):
    geometry = read(inline=SHOT, crossline=CHANNEL, sx=SOURCE, gx=RECEIVER).geometry
    assert_array_equal(geometry.cdp, CDP)


def test_cdp_numbers_that_are_not_midpoints_are_reported(read):
    assert noted(read(sx=SOURCE, gx=RECEIVER, cdp=SHOT + 1), "far apart")


def test_header_bytes(read):
    moved = {"header_bytes": "cdp=17, offset=33:i2, CDP-X=225:f4"}
    geometry = read(moved, byte_17=CDP, short_33=OFFSET, float_225=MIDPOINT + 0.5).geometry
    assert_array_equal(geometry.cdp, CDP)
    assert_allclose(geometry.source[:, 0], SOURCE + 0.5)

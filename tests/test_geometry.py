import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv import Geometry, InputError, Traces


def pairs(first, second):
    return [a.ravel() for a in np.meshgrid(first, second, indexing="ij")]


def turned(x, y, degrees):
    point = (x + 1j * y) * np.exp(1j * np.radians(degrees)) + 500_000 + 6_000_000j
    return np.c_[point.real, point.imag]


def test_gathers_are_sorted_whatever_the_trace_order():
    geometry = Geometry.from_offsets([-300, 100, 200, 50, 0], [7, 7, 3, 7, 3], live=[1, 1, 1, 0, 1])
    assert [gather.tolist() for gather in geometry.gathers()] == [[4, 2], [1, 0]]
    assert geometry[[2, 0]].offset.tolist() == [200, -300]
    with pytest.raises(InputError, match="--bin-size"):
        geometry.line()


@pytest.mark.parametrize("degrees", [0, 30, 90, 120])
@pytest.mark.parametrize("jitter", [0, 0.3, 1.5])
def test_a_straight_line_is_binned_at_half_the_receiver_interval(degrees, jitter):
    rng = np.random.default_rng(0)
    shot, offset = pairs(50.0 * np.arange(40), 100 + 25.0 * np.arange(48))
    wander = rng.uniform(-jitter, jitter, (2, len(shot)))
    source, receiver = (
        turned(shot, 0, degrees),
        turned(shot + offset + wander[0], wander[1], degrees),
    )
    geometry = Geometry.from_coordinates(source, receiver)
    assert not geometry.is_3d
    assert_array_equal(geometry.cdp, (shot + offset / 2 - 50) / 12.5 + 1)
    assert_allclose(geometry.offset, offset, atol=jitter + 0.02)


def test_cmp_gathers_keep_their_own_spacing_and_gaps():
    midpoint, offset = pairs(12.5 * np.array([0, 1, 2, 3, 7, 8]), [200.0, 400, 600])
    assert np.unique(Geometry.from_midpoints(midpoint, offset).cdp).tolist() == [1, 2, 3, 4, 8, 9]


def test_one_gather_takes_its_direction_from_the_stations():
    half = np.array([-500.0, -100, 200, 700])
    across = np.array([0, 1.0, -1, 0])
    geometry = Geometry.from_coordinates(np.c_[-half, across], np.c_[half, across])
    assert_allclose(geometry.offset, 2 * half)
    assert len(geometry.gathers()) == 1


@pytest.mark.parametrize(
    ("heading", "numbered"),
    [
        (lambda s: 0.5 * np.sin(s / 700), False),
        (lambda s: np.pi / 2 * (s > 5000), False),
        (lambda s: s / 2400, True),
    ],
    ids=["winding", "corner", "horseshoe"],
)
def test_distance_follows_a_crooked_line(heading, numbered):
    steps = 25 * np.exp(1j * heading(25.0 * np.arange(400)))
    stations = turned(np.cumsum(steps).real, np.cumsum(steps).imag, 0)
    shot, reach = pairs(np.arange(20, 380, 2), np.r_[-20:0, 1:21])
    true = 25 * (shot + reach / 2)
    cdp = true / 12.5 if numbered else None
    geometry = Geometry.from_coordinates(stations[shot], stations[shot + reach], cdp=cdp)
    assert not geometry.is_3d
    assert np.ptp(geometry.line()) == pytest.approx(np.ptp(true), rel=0.03)
    assert np.median([np.ptp(true[gather]) for gather in geometry.gathers()]) <= 12.5
    assert len(geometry.gathers()) == pytest.approx(len(np.unique(true)), rel=0.03)
    assert abs(np.sign(geometry.offset) @ np.sign(reach)) == len(reach)


@pytest.mark.parametrize("degrees", [0, 25])
def test_an_orthogonal_survey_is_binned_along_its_receiver_lines(degrees):
    sx, sy = pairs(25 + 200.0 * np.arange(4), 25 + 50.0 * np.arange(12))
    gx, gy = pairs(50.0 * np.arange(14), 200.0 * np.arange(4))
    s, g = pairs(np.arange(len(sx)), np.arange(len(gx)))
    geometry = Geometry.from_coordinates(turned(sx, sy, degrees)[s], turned(gx, gy, degrees)[g])
    assert geometry.is_3d
    assert_array_equal(geometry.crossline, (sx[s] + gx[g] - 25) / 50 + 1)
    assert_array_equal(geometry.inline, (sy[s] + gy[g] - 25) / 50 + 1)


@pytest.mark.parametrize("reach", [400, 800, 5000])
@pytest.mark.parametrize("width", [800, 2400])
def test_a_wide_survey_is_not_taken_for_a_line_that_snakes_through_it(width, reach):
    sx, sy = pairs(np.arange(0, 2401, 200.0), np.arange(25, width, 100.0))
    gx, gy = pairs(np.arange(-375, 2800, 100.0), np.arange(-400, width + 401, 200.0))
    s, g = pairs(np.arange(len(sx)), np.arange(len(gx)))
    source, receiver = np.c_[sx, sy][s], np.c_[gx, gy][g]
    near = np.hypot(*(source - receiver).T) < reach
    assert Geometry.from_coordinates(source[near], receiver[near], offset=0, cdp=1).is_3d


@pytest.mark.parametrize("shots", [1, 10, 200])
def test_a_feathered_streamer_is_still_a_line(shots):
    shot, offset = pairs(25.0 * np.arange(shots), 200 + 50.0 * np.arange(60))
    feather = np.radians(6 + 3 * np.sin(shot / 900))
    receiver = np.c_[shot - offset * np.cos(feather), offset * np.sin(feather)]
    geometry = Geometry.from_coordinates(shot, receiver)
    assert not geometry.is_3d
    assert np.ptp(geometry.line()) == pytest.approx(np.ptp(shot - offset / 2), rel=0.02)


@pytest.mark.parametrize("side", [2, 3, 5, 30])
def test_an_image_grid_is_3d_however_small(side):
    x, y = pairs(25.0 * np.arange(side), 25.0 * np.arange(side))
    assert Geometry.from_midpoints(np.c_[x, y], cdp=np.arange(side**2)).is_3d


def test_mismatched_arrays_are_refused():
    with pytest.raises(InputError, match="cdp"):
        Geometry.from_offsets([1, 2, 3], [1, 2])
    with pytest.raises(InputError, match="source"):
        Geometry.from_coordinates([np.nan], [1])
    with pytest.raises(InputError, match="shape"):
        Traces(np.zeros((2, 5)), np.arange(5), Geometry.from_offsets([1, 2, 3]))

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

from avoinv import InputError
from avoinv.steps.shared.coverage import OffsetClasses, tile_sizes


def line(shots, offsets, shot_spacing=25.0):
    """Offset and CDP number of every trace, on 12.5 m bins."""
    source, offset = (a.ravel() for a in np.meshgrid(shot_spacing * np.arange(shots), offsets))
    return offset, np.rint((source + (offset - offsets[0]) / 2) / 12.5).astype(int)


@pytest.mark.parametrize("shots", [4, 200])
@pytest.mark.parametrize("dead", [0, 0.03])
def test_marine_classes_pair_the_offsets_of_odd_and_even_cdps(shots, dead):
    offset, cdp = line(shots, -262 - 25.0 * np.arange(60))
    live = np.random.default_rng(0).random(len(cdp)) >= dead
    classes = OffsetClasses.covering(offset[live], cdp[live])
    assert_allclose(classes.edges, 249.5 + 50 * np.arange(31))
    assert_allclose(classes.mean_offset(offset), 274.5 + 50 * np.arange(30))


def test_a_leftover_far_offset_joins_the_last_class():
    assert_allclose(
        OffsetClasses.covering(*line(50, 100 + 25.0 * np.arange(5))).edges, [87.5, 137.5, 237.5]
    )


def test_split_spread_classes_reach_every_full_fold_cdp():
    offset, cdp = line(60, 25 * (np.arange(-48, 48) + 0.5), shot_spacing=100)
    classes = OffsetClasses.covering(offset, cdp)
    assert len(classes) >= 6
    for number in range(200, 216):
        assert set(classes.index(offset[cdp == number])) == set(range(len(classes)))


def test_one_offset_on_alternate_cdps_is_one_class_of_double_tiles():
    offset, cdp = line(60, np.array([1737.0]))
    classes = OffsetClasses.covering(offset, cdp)
    assert_allclose(classes.mean_offset(offset), [1737])
    assert_allclose(tile_sizes(12.5 * cdp, classes.index(offset)), 25)


def test_explicit_edges():
    classes = OffsetClasses.regular(200, 700, 200)
    assert_array_equal(classes.index([199, -200, 399, 400, 700, 701]), [-1, 0, 0, 1, 2, -1])
    assert_allclose(classes.mean_offset([200, -300, 900], [3, 1, 1]), [225, 500, 650])


@pytest.mark.parametrize("bins", [(800, 200, 50), (0, 100, 0), (-50, 50, 10), (0, np.nan, 1)])
def test_impossible_bins_are_refused(bins):
    with pytest.raises(InputError, match="FIRST,LAST,WIDTH"):
        OffsetClasses.regular(*bins)


def test_intervals_are_shared_capped_and_per_class():
    midpoint = [10, 0, 10.1, 20, 30, 530, 0, 40, 7]
    sizes = tile_sizes(midpoint, [0, 0, 0, 0, 0, 0, 1, 1, -1], radius=50)
    assert_allclose(sizes, [5, 10, 5, 10, 55, 55, 40, 40, 0], atol=0.05)


def test_a_regular_grid_has_tiles_of_one_bin():
    points = 25.0 * np.indices((20, 20)).reshape(2, -1).T + [6e5, 7e6]
    sizes = tile_sizes(points, np.zeros(400, int)).reshape(20, 20)
    assert_allclose(sizes[1:-1, 1:-1], 625)
    assert_allclose(sizes, 625, rtol=0.12)


def test_capped_areas_match_a_count_of_nearest_pixels():
    points = np.random.default_rng(1).uniform(-200, 200, (300, 2))
    points = points[np.hypot(*points.T) > 80]
    pixels = np.indices((800, 800)).reshape(2, -1).T / 2 - 199.75
    distance, nearest = KDTree(points).query(pixels)
    counted = np.bincount(nearest[distance < 30], minlength=len(points)) / 4
    inner = np.abs(points).max(1) < 160
    sizes = tile_sizes(points, np.zeros(len(points), int), radius=30)
    assert_allclose(sizes[inner], counted[inner], atol=6)


@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_midpoints_on_one_line_still_get_areas(count):
    sizes = tile_sizes(np.outer(np.arange(count), [6.0, 8.0]), np.zeros(count, int))
    assert_allclose(sizes, 100 if count > 1 else 0.25, rtol=0.15)


@pytest.mark.parametrize("line_spacing", [25, 200, 400])
def test_trimming_cuts_the_tiles_at_an_obstacle_and_leaves_regular_gaps_filled(line_spacing):
    x, y = np.meshgrid(np.arange(-2000, 2001, 25.0), np.arange(-2000, 2001, line_spacing))
    points = np.c_[x.ravel(), y.ravel()][np.hypot(x, y).ravel() > 240]
    whole, trimmed = (tile_sizes(points, np.zeros(len(points), int), trim=t) for t in (False, True))
    ordinary = (np.hypot(*points.T) > 700) & (np.abs(points).max(axis=1) < 1500)
    np.testing.assert_allclose(trimmed[ordinary], 25 * line_spacing, rtol=1e-6)
    assert (trimmed.max() < 0.9 * whole.max()) == (line_spacing < 400)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv import Geometry, InputError
from avoinv.steps.shared.cdp_line import CdpLine


@pytest.mark.parametrize("direction", [(1, 0), (-0.6, 0.8), (0, -1)])
def test_short_gaps_are_filled_at_the_input_increment_and_long_ones_left(direction):
    index = np.r_[0:5, 7:10, 90:95]
    points = 5000 + np.outer(25 * index, direction)
    line = CdpLine.of(Geometry.from_midpoints(points, 300, cdp=101 + 2 * index))
    filled = np.r_[0:10, 90:95]
    assert_array_equal(line.cdp, 101 + 2 * filled)
    assert_allclose(line.position, 25 * filled)
    assert_allclose(line.trace_position, 25 * index, atol=1e-6)
    assert_allclose(line.coordinates, 5000 + np.outer(25 * filled, direction))
    gathers = line.gathers([100, 200])
    assert_array_equal(gathers.cdp[:4], [101, 101, 103, 103])
    assert_array_equal(gathers.offset[:4], [100, 200, 100, 200])


def test_midpoints_off_the_centre_of_their_cdp_keep_their_place():
    cdp = np.repeat(np.arange(50), 2)
    x = 12.5 * cdp + np.tile([-3, 3], 50)
    assert_allclose(CdpLine.of(Geometry.from_midpoints(x + 900, 300, cdp=cdp)).trace_position, x)


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (Geometry.from_midpoints([10, 10], [100, 200], cdp=4), "one CDP"),
        (Geometry.from_offsets([100, 100], [1, 2]), "no coordinates"),
        (Geometry.from_midpoints([0, 500, 10, 510], 100, cdp=[1, 2, 3, 4000]), "evenly"),
        (Geometry.from_midpoints(np.mgrid[:500:25, :500:25].reshape(2, -1).T, 100), "2-D line"),
    ],
)
def test_what_is_not_a_line_is_refused(geometry, message):
    with pytest.raises(InputError, match=message):
        CdpLine.of(geometry)

import numpy as np
import pytest
from scipy import ndimage

from avoinv.steps.velocity.windows import opening, running_max, window_mean

VALUES = np.random.default_rng(0).random((23, 17), np.float32)


@pytest.mark.parametrize("length", [1, 2, 5, 8, 11, 40])
def test_windows_are_those_of_scipy(length):
    for axis in 0, 1:
        largest = ndimage.maximum_filter1d(VALUES, length, axis, mode="nearest")
        np.testing.assert_array_equal(running_max(VALUES, length, axis), largest)
    opened = ndimage.grey_opening(VALUES, (length, 1), mode="nearest")
    np.testing.assert_array_equal(opening(VALUES, length), opened)
    mean = ndimage.uniform_filter1d(VALUES, length | 1, axis=1)
    np.testing.assert_allclose(window_mean(VALUES, length | 1), mean, rtol=1e-5)

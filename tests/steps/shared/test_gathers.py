import numpy as np
import pytest

from avoinv.steps.shared.gathers import peaks


@pytest.mark.parametrize("samples", [2, 31, 32, 77])
def test_peaks_are_found_anywhere_in_a_trace(samples):
    data = np.random.default_rng(0).standard_normal((40, samples, 3), np.float32)
    data[0], data[1, -1, 0], data[2, 0, 1] = 0, -9, 9
    np.testing.assert_array_equal(peaks(data), np.abs(data).max(1))

import numba
import numpy as np
import pytest

from avoinv.operators.simd.lanes import aligned_room


@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.float64])
def test_room_inside_a_kernel_starts_on_a_cache_line(dtype):
    allocate = numba.njit(lambda size: aligned_room(size, dtype))
    rooms = [allocate(size) for size in range(1, 40)]
    assert [(len(room), room.ctypes.data % 64) for room in rooms] == [(n, 0) for n in range(1, 40)]

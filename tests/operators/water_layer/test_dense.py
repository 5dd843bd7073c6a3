import numpy as np
import pytest

from avoinv.operators import Axis
from avoinv.operators.water_layer.dense import AlongMoveout
from avoinv.synthetic import ricker


@pytest.mark.parametrize("origin", [-0.3, -0.004, 0.0, 0.4])
def test_events_that_follow_the_guide_are_carried_to_new_offsets(origin):
    time = origin + 0.004 * np.arange(700)
    offset, wanted = 200 + 100.0 * np.arange(12), np.array([0.0, 250, 730, 1290])

    def gather(x):
        arrivals = (np.hypot(t0, x[:, None] / (1800 + 200 * t0)) for t0 in (1.2, 1.7, 2.2))
        return sum(ricker(time - arrival) for arrival in arrivals)

    along = AlongMoveout(Axis("time", time, "s"), offset, wanted, 1800 + 200 * time)
    # The stretch of the wavelet between 200 m and zero offset is under 1%.
    np.testing.assert_allclose(along @ gather(offset), gather(wanted), atol=0.02)


@pytest.mark.parametrize("before", [4, 76])
def test_samples_before_time_zero_change_nothing(before):
    offset, wanted = 100 + 50.0 * np.arange(20), 20.0 * np.arange(50)

    def carried(first):
        time = 0.004 * np.arange(first, 400)
        gather = sum(ricker(time - np.hypot(t0, offset[:, None] / 1800)) for t0 in (0.3, 0.6, 1))
        along = AlongMoveout(Axis("time", time, "s"), offset, wanted, 1500 + 1000 * time)
        return (along @ gather)[:, -first:]

    np.testing.assert_allclose(carried(-before), carried(0), atol=0.02)

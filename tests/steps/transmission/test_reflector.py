import numpy as np
import pytest

from avoinv import InputError
from avoinv.steps import TrackOptions
from avoinv.steps.transmission.reflector import choose_reflector, reflector_worth
from avoinv.synthetic import ricker

TIME, CDP = 0.004 * np.arange(700), np.arange(101, 201)
WORTH = reflector_worth(TIME, np.arange(100, 2501, 100), np.full(len(TIME), 2000.0))


def event(time, size):
    return np.broadcast_to(size / time, CDP.shape)[:, None] * ricker(
        TIME - time - 4e-4 * (CDP[:, None] - 151)
    )


def test_it_passes_over_a_sea_floor_a_multiple_a_bright_spot_and_the_end_of_the_record():
    both = event(0.3, 0.4) + event(1.2, 0.04) + event(1.6, -0.1) + event(2.7, 0.2)
    both += event(2.0, 0.3 * (np.abs(CDP - 150) < 20))
    chosen = choose_reflector(both + event(1.4, 0.3), both, TIME, CDP, WORTH, TrackOptions())
    assert (chosen.start_at, chosen.polarity) == ((151, 1.6), "trough")


def test_without_a_continuous_reflector_it_asks():
    spot = event(1.6, 0.1 * (np.abs(CDP - 150) < 20))
    spot += np.random.default_rng(0).normal(0, 1e-4, spot.shape)
    with pytest.raises(InputError, match="--start-at or --horizon"):
        choose_reflector(spot, spot, TIME, CDP, WORTH, TrackOptions())

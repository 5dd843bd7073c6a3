import numpy as np

from avoinv.steps import TrackOptions
from avoinv.steps.transmission.choice import choose_reflectors, reflector_worth
from avoinv.synthetic import ricker

TIME, CDP = 0.004 * np.arange(700), np.arange(101, 201)
WORTH = reflector_worth(TIME, np.arange(100, 2501, 100), np.full(len(TIME), 2000.0))


def event(time, size):
    return np.broadcast_to(size / time, CDP.shape)[:, None] * ricker(
        TIME - time - 4e-4 * (CDP[:, None] - 151)
    )


def test_it_passes_over_a_sea_floor_a_multiple_and_a_bright_spot_and_puts_the_records_end_last():
    both = event(0.3, 0.4) + event(1.2, 0.04) + event(1.6, -0.1) + event(2.7, 0.2)
    both += event(2.0, 0.3 * (np.abs(CDP - 150) < 20))
    both += event(1.7, 0.08)  # too close to a better one
    chosen = choose_reflectors(both + event(1.4, 0.3), both, TIME, CDP, WORTH, TrackOptions())
    found = [(one.start_at, one.polarity) for one in chosen]
    assert found == [((151, 1.6), "trough"), ((151, 1.2), "peak"), ((151, 2.7), "peak")]


def test_without_a_continuous_reflector_there_is_none():
    spot = event(1.6, 0.1 * (np.abs(CDP - 150) < 20))
    spot += np.random.default_rng(0).normal(0, 1e-4, spot.shape)
    assert choose_reflectors(spot, spot, TIME, CDP, WORTH, TrackOptions()) == []

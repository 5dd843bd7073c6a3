"""The physics of `WaterLayer`. The contract suite tests its algebra."""

import numpy as np
import pytest

from avoinv.operators import WaterLayer
from avoinv.synthetic import LayeredEarth, full_wave, ricker

TIME, WATER = 0.004 * np.arange(450), 1480.0
REGULAR = 25.0 * np.arange(1, 49)
SCATTERED = np.random.default_rng(0).permutation(REGULAR + 10 * np.sin(REGULAR)) * (
    -1
) ** np.arange(48)


def mirrored(offset, vertical_time):
    """A point source's image in a perfect mirror under water."""
    path = np.hypot(WATER * vertical_time, offset)[:, None]
    return ricker(TIME - path / WATER) / path


def share(error, of):
    return np.linalg.norm(error) / np.linalg.norm(of)


@pytest.mark.parametrize("offset", [REGULAR, REGULAR + 200, SCATTERED], ids=["near", "gap", "any"])
@pytest.mark.parametrize("water_time", [0.1, 0.437])
def test_a_mirror_image_moves_down_by_the_water_and_spreads(offset, water_time):
    found = WaterLayer(TIME, offset, water_time, guide=WATER) @ mirrored(offset, 0.8)
    true = mirrored(offset, 0.8 + water_time)
    inner = np.abs(offset) < 900  # the Fresnel zones of the last traces reach past the spread
    assert share((found - true)[inner], true[inner]) < 0.01


@pytest.mark.parametrize("depth", [110, 300])
def test_it_takes_the_free_surface_out_of_full_wave_data(depth):
    """Only density changes at this sea floor, so it reflects alike at every angle."""
    r, vs = 1 / 3, [0, 0, 0, 0]
    earth = LayeredEarth(
        [depth, 600 - depth, 300], [WATER, WATER, 1550, 1600], vs, [1e3, 2e3, 2e3, 2e3]
    )
    recorded, ideal = full_wave(earth, TIME, REGULAR)
    Z = WaterLayer(TIME, REGULAR, 2 * depth / WATER, guide=WATER)
    sea_floor = r * mirrored(REGULAR, 2 * depth / WATER)

    def left(r):
        once = recorded + r * (Z @ recorded)
        error = once + r * (Z @ (once - sea_floor)) - ideal
        # The fading of flat waves rings along the direct wave's path.
        steep = (REGULAR[:, None] < 0.7 * WATER * (TIME - 0.2)) & (REGULAR[:, None] < 900)
        steep &= TIME < 1.55  # later waves have met the deep beds twice, which the formula omits
        return share(TIME * steep * error, TIME * steep * (recorded - ideal))

    assert left(r) < 0.02  # a percent for each of the two trips
    assert left(0.8 * r) > 0.1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"water_time": 0}, "water_time must be positive"),
        ({"water_time": 400}, "longer than"),
        ({"guide": [1500, 2000]}, "one for each"),
        ({"spacing": 0.0125}, "too fine"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, cause):
    with pytest.raises(ValueError, match=cause):
        WaterLayer(TIME, REGULAR, **{"water_time": 0.2} | change)

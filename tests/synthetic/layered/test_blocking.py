import numpy as np
import pytest

from avoinv import InputError
from avoinv.synthetic import earth_from_logs
from avoinv.synthetic.layered.blocking import fill_gaps
from avoinv.synthetic.layered.propagator import plane_wave_response

DEPTH = 500 + 0.125 * np.arange(801)


def test_long_waves_cannot_tell_backus_blocks_from_the_fine_layers():
    hard = (np.arange(801) // 4 % 2 == 1) & (DEPTH < 580)
    logs = np.where(hard, 4500, 2200), np.where(hard, 2500, 900), np.where(hard, 2600, 2100)
    fine, blocked = (earth_from_logs(DEPTH, *logs, block=size) for size in (0.125, 10))
    modulus = 2 / (1 / (2600 * 4500**2) + 1 / (2100 * 2200**2))
    assert blocked.vp[-5] == pytest.approx(np.sqrt(modulus / 2350))
    found, true = (plane_wave_response(e, 120 - 1j, np.zeros(1)) for e in (blocked, fine))
    assert abs(found - true) < 0.01


def test_the_overburden_joins_the_water_to_the_log_without_a_step():
    earth = earth_from_logs(DEPTH, *np.outer([2500, 1100, 2200], np.ones(801)), water_depth=120)
    assert (earth.thickness[0], earth.vs[0], earth.vp[1]) == (120, 0, 1700)
    assert np.abs(np.diff(earth.vp[1:])).max() < 11
    assert earth.depth[-1] == pytest.approx(595)


def test_gaps_are_bridged_and_impossible_shear_velocities_replaced():
    nan = np.nan
    depth, vp, vs, density = fill_gaps(
        [5, 4, 3, 2, 1], [nan, 3000, 3000, nan, 2000], [1, 1500, 3100, nan, 600], [nan] * 5
    )
    np.testing.assert_allclose([depth, vp], [[1, 2, 3, 4], [2000, 2500, 3000, 3000]])
    np.testing.assert_allclose(vs, [600, 1060, 1500, 1500], rtol=0.01)
    assert density[0] == pytest.approx(2073, abs=1)


def test_a_log_in_the_water_is_refused():
    with pytest.raises(InputError, match="above the seabed"):
        earth_from_logs([100, 200], [2000] * 2, [800] * 2, [2000] * 2)

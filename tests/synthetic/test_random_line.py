import numpy as np
import pytest

from avoinv import InputError
from avoinv.operators import trace_rays
from avoinv.synthetic.random_line import TROUBLES, RandomLine


def test_a_pools_traces_hold_its_avo_along_independent_rays():
    line = RandomLine(0, [])
    data, pool = line.traces(), line.pools[0]
    under = np.abs(data.geometry.midpoint[:, 0] - pool.centre) < 100
    gathers = data[under & (np.abs(data.offset) < 1200)]
    rays = trace_rays([pool.time], np.abs(gathers.offset), line.velocity().interval)
    sample = rays.traveltime / 0.004
    found = np.sum(np.sinc(sample - np.arange(len(data.time))) * gathers.traces, axis=1)
    sine = (rays.ray_parameter * rays.reflector_velocity)[:, 0]
    gradient, intercept = np.polyfit(sine**2, found * rays.spreading[:, 0], 1)
    assert (intercept, gradient) == pytest.approx((pool.intercept, pool.gradient), rel=0.03)


def test_a_seed_fixes_the_earth_whatever_the_troubles():
    quiet, uneven = RandomLine(1, []), RandomLine(1, ["shots", "receivers"])
    assert quiet.pools == uneven.pools != RandomLine(2).pools
    wanted = quiet.traces().traces * uneven.gains()[:, None]
    np.testing.assert_allclose(uneven.traces().traces, wanted, rtol=1e-6)


def test_the_lines_have_every_spread_class_and_trouble_and_lack_each_too():
    lines = [RandomLine(seed) for seed in range(20)]
    assert {line.spread for line in lines} == {"streamer", "end-on", "split"}
    assert {pool.kind for line in lines for pool in line.pools} == {1, 2, 3, 4}
    assert all(0 < sum(name in line.troubles for line in lines) < 20 for name in TROUBLES)
    with pytest.raises(InputError, match="no trouble 'swell'"):
        RandomLine(0, ["swell"])

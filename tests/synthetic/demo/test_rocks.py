import numpy as np
import pytest

from avoinv.operators import zoeppritz
from avoinv.synthetic import DemoLine
from avoinv.synthetic.demo import earth
from avoinv.synthetic.demo.rocks import rocks, well_site


@pytest.mark.parametrize("reservoir", earth.RESERVOIRS, ids=lambda r: r.name)
def test_the_rocks_reflect_as_a_reservoir_does_and_the_well_misses_it(reservoir):
    line, x = DemoLine(), np.array([reservoir.left + 500])
    top = earth.time_at(earth.bed_depth(reservoir.time, x)[0])
    upper, lower = rocks(line, x, top + 1e-4 * np.arange(-2, 3))[:, 0, [0, -1]].T
    angle = np.array([0, 15, 25])
    wanted = reservoir.intercept + reservoir.gradient * np.sin(np.radians(angle)) ** 2
    np.testing.assert_allclose(zoeppritz(upper, lower, angle).rpp.real, wanted, atol=0.003)
    assert not reservoir.left - 100 < well_site(line)[1] < reservoir.right + 100


def test_a_line_without_full_fold_gets_no_well():
    assert well_site(DemoLine(shots=20)) is None

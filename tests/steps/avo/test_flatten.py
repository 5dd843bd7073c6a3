import numpy as np
import pytest

from avoinv.steps import avo_attributes
from avoinv.steps.avo.angle_gathers import AngleGather
from avoinv.steps.avo.flatten import flatten
from avoinv.synthetic import ricker

TIME = 0.004 * np.arange(200)
ANGLE = np.linspace(2, 35, 20)[:, None] + 0 * TIME


@pytest.mark.parametrize("gradient", [-0.2, 0.2])
@pytest.mark.parametrize("delay", [0.0, 0.02, -0.02])
def test_residual_moveout_goes_and_the_gradient_stays(delay, gradient):
    sine2 = np.sin(np.radians(ANGLE)) ** 2
    gather = (0.1 + gradient * sine2) * ricker(TIME - 0.4 - delay * sine2)
    before = avo_attributes(gather, ANGLE)["gradient"][100]
    after = avo_attributes(*flatten(AngleGather(gather.astype("f4"), ANGLE), TIME, 35))
    assert (abs(before / gradient - 1) > 0.3) == (delay != 0)
    assert after["gradient"][100] == pytest.approx(gradient, rel=0.02)
    assert after["intercept"][100] == pytest.approx(0.1, rel=0.01)

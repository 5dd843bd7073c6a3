import numpy as np
import pytest

from avoinv.operators import HyperbolicRadon, ParabolicRadon
from avoinv.operators.radon.scattered import ScatteredRadon

TIME, OFFSET = 0.004 * np.arange(200), 100.0 + 50 * np.arange(12)


@pytest.mark.parametrize("kind", [HyperbolicRadon, ParabolicRadon])
def test_each_gather_gets_the_transform_of_its_own_offsets(kind):
    rng = np.random.default_rng(0)
    own, curves = OFFSET + rng.normal(0, 5, (3, 12)), np.array([1500.0, 2500])
    curves = curves if kind is HyperbolicRadon else np.array([-0.05, 0.1])
    shared = kind(TIME, OFFSET, curves, gathers=3, dtype=float).with_gradient(OFFSET / 400)
    radon = ScatteredRadon(shared, own, own / 400)
    scan, data = rng.standard_normal(radon.dims), rng.standard_normal(radon.dimsd)
    for k, offset in enumerate(own):
        # A parabola's moveout is given at the largest offset.
        stretch = 1 if kind is HyperbolicRadon else (offset[-1] / OFFSET[-1]) ** 2
        alone = kind(TIME, offset, stretch * curves, dtype=float).with_gradient(offset / 400)
        np.testing.assert_allclose((radon @ scan)[..., k], alone @ scan[..., k], atol=1e-10)
        np.testing.assert_allclose((radon.H @ data)[..., k], alone.H @ data[..., k], atol=1e-10)

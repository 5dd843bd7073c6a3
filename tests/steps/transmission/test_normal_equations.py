import numpy as np
import pytest

from avoinv.operators import Blocks, RayIntegral, SurfaceConsistent
from avoinv.operators.log_amplitude.ray_integral import spline_nodes
from avoinv.steps.transmission.normal_equations import FieldAndEarth, weighted_fit


@pytest.mark.parametrize("share_free", [1, 0.3, 0])
@pytest.mark.parametrize("quick", [True, False])
def test_the_fit_is_that_of_dense_least_squares(quick, share_free):
    rng = np.random.default_rng(0)
    midpoint, half = np.mgrid[0:1000:40, 50:400:40].reshape(2, -1)
    x = midpoint[:, None] + np.outer(half, [-1, 0, 1])
    paths = np.stack([x, 0 * x + [0, 500, 0]], axis=-1)
    integral = RayIntegral(paths, spline_nodes(-400, 1400, 150), spline_nodes(0, 500, 150))
    terms = SurfaceConsistent({"midpoint": midpoint, "offset": half}, {"offset": midpoint / 1000})
    op = FieldAndEarth(integral, terms, rng.uniform(50, 150, terms.dims))
    data, weights = rng.normal(size=len(x)), rng.random(len(x)) * (rng.random(len(x)) > 0.1)
    scale = op.join(field=rng.random(integral.dims) < share_free, earth=1.0)
    scale = scale * rng.uniform(0.5, 2, len(scale))

    given = op if quick else Blocks(**op.operators)
    found = weighted_fit(given, data, weights, scale, damp=100, iterations=300, start=scale / 1e3)
    matrix = weights[:, None] * op.todense() * scale
    normal = matrix.T @ matrix + 100**2 * np.eye(len(scale))
    exact = scale * np.linalg.solve(normal, matrix.T @ (weights * data))
    np.testing.assert_allclose(found, exact, atol=2e-4 * np.abs(exact).max())

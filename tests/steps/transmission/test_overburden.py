import numpy as np
import pytest

from avoinv import VelocityField
from avoinv.steps.transmission.overburden import Overburden
from tests.anomalies import ANOMALIES, loss

X, Z = np.meshgrid(np.arange(0, 4000, 15.0), np.arange(0, 1200, 15.0))
TIME, OFFSET = 0.004 * np.arange(750), np.arange(-2000, 2001, 250.0)


@pytest.mark.parametrize("flat", [True, False])
def test_every_reflector_gets_the_loss_along_its_own_ray(flat):
    t = sum(s * np.exp(-((X - x) ** 2 + (Z - z) ** 2) / (2 * 90**2)) for x, z, s in ANOMALIES)
    field = Overburden.from_rows(X.ravel(), Z.ravel(), t.ravel())
    midpoint = np.full(len(OFFSET), 1900.0)
    found = field.loss(TIME, midpoint, OFFSET, VelocityField.constant(2000), 1, flat=flat)
    for vertical in 1.2, 1.9, 2.6:
        true = loss(midpoint, OFFSET, np.full(len(OFFSET), 1000 * vertical))
        arrival = np.hypot(vertical, 0 * OFFSET if flat else OFFSET / 2000)
        read = [np.interp(at, TIME, row) for at, row in zip(arrival, found, strict=True)]
        assert np.abs(true).max() > 0.3
        np.testing.assert_allclose(read, true, atol=0.015)


def test_a_flat_layer_over_a_gradient_costs_the_length_of_the_bent_ray():
    """In v = v₀ + k z a ray is an arc of radius 1 / (p k), and p = 0.8 / v at the reflector."""
    v0, k, depth, rate = 1600.0, 0.7, 1500.0, -1e-4
    tau = np.linspace(0.01, 3, 300)
    velocity = VelocityField(tau, v0 * np.sqrt(np.expm1(k * tau) / (k * tau)))
    p = 0.8 / (v0 + k * depth)
    top, base, end = np.arcsin(p * (v0 + k * np.array([0, Z.max(), depth])))
    offset = 2 * (np.cos(top) - np.cos(end)) / (p * k)
    field = Overburden.from_rows(X.ravel(), Z.ravel(), np.full(X.size, rate))
    found = field.loss(TIME, np.array([2000.0]), np.array([offset]), velocity, 1, flat=True)
    at = np.interp(2 / k * np.log1p(k * depth / v0), TIME, found[0])
    assert at == pytest.approx(2 * rate * (base - top) / (p * k), rel=0.003)


def test_the_sea_floor_is_not_scaled_for_a_body_below_it():
    """At far offsets, reflections from below the body arrive before the sea floor's."""
    velocity = VelocityField([0.48, 0.6, 1.5, 3], [1480, 1550, 1900, 2400])
    t = -1e-3 * np.exp(-((X - 2000) ** 2 + (Z - 800) ** 2) / (2 * 100**2))
    field, offset = (
        Overburden.from_rows(X.ravel(), Z.ravel(), t.ravel()),
        np.arange(250, 3201, 50.0),
    )
    for midpoint in 1000, 1500, 2000:
        found = field.loss(TIME, 0 * offset + midpoint, offset, velocity, 1, flat=False)
        at = np.rint(np.hypot(0.48, offset / 1480) / 0.004).astype(int)
        assert np.abs(found).max() > 0.2
        assert np.abs(found[np.arange(len(offset)), at]).max() < 0.02

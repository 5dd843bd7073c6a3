from dataclasses import replace

import numpy as np
import pytest

from avoinv.operators.rays.layered import trace_layers
from avoinv.synthetic.demo.earth import Anomaly, Reflector, velocity_at
from avoinv.synthetic.demo.surface_integral import MarineEarth, SurfaceIntegral
from avoinv.synthetic.wavelets import ricker

TIME = 0.004 * np.arange(1000)
X = np.arange(-5000.0, 5001.0, 25.0)
OFFSET = np.arange(250.0, 3251.0, 500.0)
CLEAR = Anomaly(0.0, 750.0, 150.0, 0.0)


def plane(depth, dip=0.0, x=X):
    return Reflector(x, depth + x * np.tan(dip), np.full(len(x), -0.06), np.full(len(x), -0.15))


def uniform(depth):
    return np.full(np.shape(depth), 2000.0)


def gather(earth, bounces=0, offset=OFFSET):
    return SurfaceIntegral(earth, TIME, 3250, bounces).traces(offset / 2, -offset / 2)


def arrivals(time, spreading, angle):
    reflectivity = -0.06 - 0.15 * np.sin(angle) ** 2
    return (reflectivity / spreading)[:, None] * ricker(TIME - time[:, None])


def worst_error(found, true):
    return np.max(np.abs(found - true).max(axis=1) / np.abs(true).max(axis=1))


@pytest.mark.parametrize("degrees", [0, 10])
def test_a_plane_matches_its_image_source(degrees):
    dip = np.radians(degrees)
    earth = MarineEarth(uniform, 355.0, 0.0, [plane(2200.0, dip)], CLEAR)
    path = np.hypot(2 * 2200, OFFSET) * np.cos(dip)
    true = arrivals(path / 2000, path, np.arctan(OFFSET / 2 / 2200))
    assert worst_error(gather(earth), true) < 0.02


def test_primary_and_peglegs_match_flat_layer_rays():
    earth = MarineEarth(velocity_at, 355.0, 0.33, [plane(2355.0)], CLEAR)
    silent = replace(earth, reflectors=[Reflector(X, 0 * X + 2355, 0 * X, 0 * X)])
    speed = velocity_at(np.r_[0, 357.5 + 5 * np.arange(400)])
    true = 0
    for order in range(3):
        rays = trace_layers(np.r_[355.0 * (order + 1), np.full(400, 5.0)], speed, OFFSET)
        table = rays.traveltime, rays.spreading, np.radians(rays.incidence)
        true += (order + 1) * (-0.33) ** order * arrivals(*(column[:, -1] for column in table))
    assert worst_error(gather(earth, 2) - gather(silent, 2), true) < 0.02


def test_the_amplitude_over_an_edge_is_half():
    whole, half = (
        gather(MarineEarth(uniform, 355.0, 0.0, [plane(2200.0, x=x)], CLEAR))
        for x in (X, X[X >= 0])
    )
    assert worst_error(half, whole / 2) < 0.01


def test_a_wide_pocket_dims_both_legs_and_a_distant_one_neither():
    clear = MarineEarth(uniform, 355.0, 0.0, [plane(2200.0)], CLEAR)
    wide = replace(clear, anomaly=Anomaly(0.0, 750.0, 1e5, -0.3))
    distant = replace(clear, anomaly=Anomaly(4000.0, 750.0, 150.0, -0.3))
    assert worst_error(gather(wide), np.exp(-0.6) * gather(clear)) < 0.001
    assert worst_error(gather(distant), gather(clear)) < 0.001

"""Kirchhoff modelling and migration against reflections in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from avoinv.operators import (
    DepthRays,
    Directivity,
    Kirchhoff,
    Shuey,
    TimeRays,
    diagonal,
    dottest,
    trace_rays,
)
from avoinv.solvers import preconditioned
from avoinv.synthetic.closed_form import LinearGradient, plane_path
from avoinv.synthetic.wavelets import ricker

TIME, V, T0, PEAK = 0.004 * np.arange(700), 2500.0, 1.6, 400
WINDOW = TIME[PEAK - 25 : PEAK + 26]
WAVELET = ricker(WINDOW - T0)
GRADIENT = LinearGradient(1600.0, 0.6)
RMS = GRADIENT.velocity_field(3.0).rms
ANGLES = np.array([5.0, 20, 35, 45])


def sections(offsets, step=12.5, reach=3500):
    """Source, receiver and class of common-offset sections."""
    midpoint = np.arange(-reach, reach + 1, step)
    member = np.repeat(np.arange(len(offsets)), len(midpoint))
    midpoint, half = np.tile(midpoint, len(offsets)), np.asarray(offsets)[member] / 2
    return midpoint - half, midpoint + half, member


def arrivals(time, amplitude):
    return (np.c_[amplitude] * ricker(TIME - np.c_[time])).astype(np.float32)


def plane(source, receiver, dip):
    """A plane with R = 1, at T0 below x = 0."""
    distance = V * T0 / 2 * np.cos(np.radians(dip)) + (source + receiver) / 2 * np.sin(
        np.radians(dip)
    )
    path = plane_path(distance, dip, receiver - source)
    return arrivals(path / V, 1 / path)


def migrated(K, traces, tile):
    """The first column's image on (class, sample), and the angle at its middle sample."""
    image, angle_sum = K.inverse(tile).with_angle_sum(traces.__getitem__)[:, :, 0]
    middle = image.shape[1] // 2
    return image, np.degrees(np.arcsin(np.sqrt(angle_sum[:, middle] / image[:, middle])))


def column(velocity=V):
    return TimeRays(WINDOW, [0.0], velocity, cell=12.5)


@pytest.mark.parametrize("dip", [0, 15, 30, -30])
def test_a_dipping_plane_migrates_to_its_wavelet_and_angle(dip):
    angle, tilt = np.radians([3, 15, 28]), np.radians(dip)
    ends = sections(V * T0 / 2 * (np.tan(tilt + angle) - np.tan(tilt - angle)))
    K = Kirchhoff(TIME, *ends[:2], column(), ends[2], spacing=12.5)
    image, found = migrated(K, plane(*ends[:2], dip), 12.5)
    assert_allclose(image[:, 25], 1, atol=0.005)
    assert_allclose(image, ricker(np.outer(np.cos(angle) * np.cos(tilt), WINDOW - T0)), atol=0.025)
    assert_allclose(found, np.degrees(angle), atol=0.1)


@pytest.mark.parametrize("azimuth", [0, 40, 90])
def test_a_dipping_plane_migrates_to_r_in_3d_at_any_azimuth(azimuth):
    axis = np.arange(-1100, 1101, 27.5)
    midpoint = np.stack(np.meshgrid(axis + 700, axis), -1).reshape(-1, 2)
    half = 700 * np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
    normal = np.array([np.sin(np.radians(20)), 0, -np.cos(np.radians(20))])
    source, receiver = (np.pad(midpoint + h, ((0, 0), (0, 1))) for h in (-half, half))
    mirrored = source - 2 * np.outer((source - [0, 0, V * T0 / 2]) @ normal, normal)
    path, time = np.linalg.norm(receiver - mirrored, axis=1), TIME[380:520]
    traces = ricker(time - path[:, None] / V) / path[:, None]
    rays = TimeRays(WINDOW, [[0.0, 0.0]], V, cell=1)
    K = Kirchhoff(time, source[:, :2], receiver[:, :2], rays, spacing=27.5)
    assert (K.inverse(27.5**2) @ traces.astype(np.float32))[0, 0, 25] == pytest.approx(1, abs=0.01)


def test_curved_rays_keep_amplitudes_and_angles_over_a_gradient():
    offset, time, spreading = GRADIENT.reflection(T0, ANGLES)
    source, receiver, member = sections(offset, reach=2000)
    K = Kirchhoff(TIME, source, receiver, column(RMS), member, spacing=12.5)
    image, angle = migrated(K, arrivals(time, 1 / spreading)[member], 12.5)
    assert_allclose(image[:, 25], 1, atol=0.005)
    assert_allclose(image[:, 24], image[:, 26], atol=0.02)  # centred to 0.1 ms
    assert_allclose(angle, ANGLES, atol=0.1)
    assert_allclose(K.angles()[:, 0, 25], ANGLES, atol=0.1)


@pytest.mark.parametrize("spikes", [False, True])
@pytest.mark.parametrize("kind", ["2.5-D", "3-D", "depth"])
def test_modelling_gives_r_w_over_l_over_a_gradient(kind, spikes):
    offset, time, spreading = GRADIENT.reflection(T0, ANGLES[:3])
    x, source, receiver = 20.0 * np.arange(-60, 61), -offset / 2, offset / 2
    if kind == "3-D":
        points = np.stack(np.meshgrid(x, x), -1).reshape(-1, 2)
        rays = TimeRays(WINDOW, points, RMS, cell=400)
        source, receiver = np.outer(source, [0.6, 0.8]), np.outer(receiver, [0.6, 0.8])
    elif kind == "depth":
        speed = 1600 * np.exp(0.3 * T0)
        depth = (speed - 1600) / 0.6 + speed * (WINDOW - T0) / 2
        rays = DepthRays(depth, x, lambda x, z: 1600 + 0.6 * z, [source, receiver])
    else:
        rays = TimeRays(WINDOW, x, RMS)
    K = Kirchhoff(TIME, source, receiver, rays, aperture=1200, wavelet=WAVELET if spikes else None)
    model = np.broadcast_to(WAVELET == 1 if spikes else WAVELET, K.dims).astype(np.float32)
    lag, near = TIME - time[:, None], np.abs(TIME - time[:, None]) < 0.03
    # An image's wavelet is squeezed on the way up, as migration stretches it on the way down.
    expected = ricker(lag if spikes else lag / np.cos(np.radians(ANGLES[:3, None])))
    assert_allclose((spreading[:, None] * (K @ model))[near], expected[near], atol=0.03)


def tilted_gradient(source, receiver, tilt, normal_depth):
    """Time, spreading and angle of a plane of constant v = 1800 + 0.6 (x sin + z cos)."""
    bottom = 1800 + 0.6 * normal_depth
    p = np.linspace(1e-3, 0.999, 1500) / bottom
    ends = 1800 + 0.6 * np.sin(tilt) * np.array([source, receiver])[..., None]
    cosines, deep = np.sqrt(1 - (p * ends) ** 2), np.sqrt(1 - (p * bottom) ** 2)
    x = (cosines - deep).sum(axis=0) / (0.6 * p)
    time = np.log(bottom * (1 + cosines) / (ends * (1 + deep))).sum(axis=0) / 0.6
    spreading = np.sqrt((cosines / ends).prod(axis=0) * x / p * np.gradient(x, p, axis=1))
    along, angle = (receiver - source) * np.cos(tilt), np.degrees(np.arcsin(p * bottom)) + 0 * x
    return [np.array(list(map(np.interp, along, x, v))) for v in (time, spreading, angle)]


@pytest.mark.parametrize("tilt", [0, 15])
def test_depth_migration_matches_the_closed_form_of_a_linear_gradient(tilt):
    tilt, (source, receiver, member) = np.radians(tilt), sections([200, 1000, 2000], 25, 1800)
    time, spreading, _ = tilted_gradient(source, receiver, tilt, 1500 * np.cos(tilt))

    def velocity(x, z):
        return 1800 + 0.6 * (x[:, None] * np.sin(tilt) + z * np.cos(tilt))

    rays = DepthRays(1500 + 4.0 * np.arange(-25, 26), [0.0], velocity, [source, receiver], cell=25)
    K = Kirchhoff(TIME, source, receiver, rays, member, aperture=1800, spacing=25)
    image, angle = migrated(K, arrivals(time, 1 / spreading), 25)
    assert_allclose(image[:, 25], 1, atol=0.005)
    assert_allclose(image[:, 24], image[:, 26], atol=0.03)  # centred to 0.3 m
    if not tilt:
        ends = np.array([100.0, 500, 1000])
        assert_allclose(angle, tilted_gradient(-ends, ends, 0, 1500)[2], atol=0.1)


def test_each_column_has_its_own_velocity():
    source, receiver, _ = sections([1500])
    rays = TimeRays(WINDOW, [0.0, 10], lambda t: np.outer([2000, V], np.ones_like(t)))
    image = Kirchhoff(TIME, source, receiver, rays).inverse(12.5) @ plane(source, receiver, 0)
    slow = np.sqrt(T0**2 + 1500**2 * (V**-2 - 2000.0**-2))
    assert_allclose(WINDOW[image[0].argmax(axis=1)], [slow, T0], atol=0.002)


@pytest.mark.parametrize(
    ("step", "dip", "kept"),
    [
        (12.5, 30, [1, 1, 1]),
        (25, 30, [0.985, 0.982, 0.989]),
        (50, 0, [1.007, 0.996, 1.004]),
        (50, 15, [0.983, 0.989, 0.998]),
        (50, 30, [0.592, 0.595, 0.680]),
    ],
)
def test_what_anti_aliasing_does_to_amplitude_against_offset(step, dip, kept):
    """The table in the manual. The loss is that of frequencies which the traces alias."""
    ends = sections([200, 1500, 3000], step)
    K = Kirchhoff(TIME, *ends[:2], column(), ends[2], spacing=step)
    assert_allclose(migrated(K, plane(*ends[:2], dip), step)[0][:, 25], kept, atol=0.003)


def test_anti_aliasing_removes_the_noise_of_sparse_traces():
    source, receiver, _ = sections([400], 50)
    rays, traces = TimeRays(TIME[:380], [0.0, 20], V), plane(source, receiver, 0)
    without, filtered = (
        (Kirchhoff(TIME, source, receiver, rays, spacing=spacing).inverse(50) @ traces)[
            ..., 200:
        ].std()
        for spacing in (0, 50)
    )
    assert without > 0.05
    assert filtered < 0.01


@pytest.mark.parametrize("limit", [{"max_dip": 15}, {"aperture": 600}])
def test_the_limits_remove_a_steep_plane_and_keep_a_flat_one(limit):
    source, receiver, _ = sections([400])
    K = Kirchhoff(TIME, source, receiver, column(), **limit)
    flat, steep = (migrated(K, plane(source, receiver, dip), 12.5)[0] for dip in (0, 30))
    assert flat[0, 25] == pytest.approx(1, abs=0.02)
    assert np.abs(steep).max() < 0.1


def test_directivity_is_modelled_and_divided_out():
    marine = Directivity(6, 10, 20, 12.5)
    offset = V * T0 * np.tan(np.radians(ANGLES[:3]))
    response, (source, receiver, member) = marine.response(ANGLES[:3]), sections(offset)
    assert response[-1] < 0.75
    K = Kirchhoff(TIME, source, receiver, column(), member, directivity=marine)
    traces = plane(source, receiver, 0) * response[member, None].astype(np.float32)
    assert_allclose(migrated(K, traces, 12.5)[0][:, 25], 1, atol=0.01)

    rays = TimeRays(WINDOW, 12.5 * np.arange(-99, 100), V)
    plain, directed = (
        Kirchhoff(TIME, -offset / 2, offset / 2, rays, directivity=d) for d in (None, marine)
    )
    model = np.broadcast_to(WAVELET, plain.dims).astype(np.float32)
    assert_allclose((directed @ model).max(1) / (plain @ model).max(1), response, atol=0.01)


def test_intercept_and_gradient_are_inverted_directly_from_traces():
    offset, time, spreading = GRADIENT.reflection(T0, [5, 20, 35])
    source, receiver, member = sections(offset, 25, 700)
    traces = arrivals(time, (0.1 - 0.2 * np.sin(np.radians([5, 20, 35])) ** 2) / spreading)[member]
    rays = TimeRays(WINDOW, 25.0 * np.arange(-44, 45), RMS)
    K = Kirchhoff(TIME, source, receiver, rays, member, aperture=900, wavelet=WAVELET)
    A = K @ Shuey(K.angles(), K.domain)
    dottest(A)
    fit = preconditioned(A, traces, diagonal([[[1]], [[5]]], A.domain), iterations=25)
    # Spikes are known only in the band that the stretched far offsets share with the near ones.
    assert_allclose(fit.model[:, 44] @ ricker(WINDOW - T0, 18), [0.1, -0.2], rtol=0.03)


def test_map_coordinates_lose_no_precision():
    points = np.random.default_rng(0).uniform(0, 300, (3, 20, 2))
    images = []
    for origin in [0, 0], [500_000.3, 6_700_000.7]:
        source, receiver, position = points + origin
        K = Kirchhoff(TIME[:90], source, receiver, TimeRays(TIME[:90], position, V, cell=1))
        images.append(K.H @ np.sin(np.arange(K.shape[0], dtype=np.float32)))
    assert_allclose(*images, atol=1e-3 * np.abs(images[0]).max())


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Kirchhoff(TIME, [0, 1], [5], column()), "must both be"),
        (lambda: Kirchhoff(TIME, [[0, 1]], [[5, 1]], column()), r"must both be \(trace,\)"),
        (lambda: Kirchhoff(TIME, [np.nan], [5], column()), "NaN"),
        (lambda: Kirchhoff(TIME, [0], [5], column(), 2, classes=2), "class 2 is not among 2"),
        (lambda: Kirchhoff(TIME, [0], [5], column(), aperture=0), "aperture"),
        (lambda: Kirchhoff(TIME, [0], [5], column(), max_dip=91), "dip limit"),
        (lambda: Kirchhoff(TIME, [0], [5], column(), wavelet=[1, 2]), "odd number"),
        (lambda: Kirchhoff(TIME, [0], [5], column()).inverse(-1), "tile must be 0 or more"),
        (lambda: Kirchhoff(TIME, [0], [900], DepthRays([9, 19], [0, 9], V, [0])), "outside"),
        (lambda: TimeRays(TIME, [[0, 0], [1, 1]], V), "give cell="),
        (lambda: TimeRays(TIME, [0, 1], -V), "positive"),
        (lambda: TimeRays(WINDOW, [0, 1], V + 0 * WINDOW), "function of time"),
        (lambda: DepthRays([0, 9], [9, 0], V, [0]), "increasing"),
    ],
)
def test_bad_arguments_are_named(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize(
    ("top", "gradient", "depth"), [(2000, 0, 25), (2000, 0, 60), (1500, 1.5, 60), (900, 4, 50)]
)
def test_reflectors_shallower_than_the_stations_are_apart_keep_their_amplitude(
    top, gradient, depth
):
    time, midpoint, z = 0.0005 * np.arange(600), np.arange(-300, 301, 2.0), np.arange(0, 80, 0.5)
    vertical = np.log1p(gradient * depth / top) * 2 / gradient if gradient else 2 * depth / top
    ray = trace_rays([vertical], [depth], lambda t: top * np.exp(gradient * t / 2))
    trace = 0.1 * ricker(time - ray.traveltime[0], 120) / ray.spreading[0]
    ends = midpoint - depth / 2, midpoint + depth / 2
    rays = DepthRays(z, np.arange(-50, 51, 10.0), top + gradient * z, ends)
    image = Kirchhoff(time, *ends, rays).inverse(2.0) @ np.tile(trace, (len(midpoint), 1))
    np.testing.assert_allclose(image[0, :, 2 * depth], 0.1, rtol=0.03)


def test_a_model_too_steep_for_the_closest_stations_is_warned_of():
    z = np.arange(0, 120, 4.0)
    with pytest.warns(UserWarning, match="station_step=7"):
        DepthRays(z, [0, 10], 500 + 10 * z, [0, 10])

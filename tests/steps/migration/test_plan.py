"""Migration of whole surveys: Zheng's figures, offset classes, angles, grids and tiles."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv import Geometry, InputError, Traces
from avoinv.operators import Kirchhoff, TimeRays
from avoinv.steps import DepthModel, MigrateOptions, least_squares_migration, migrate_traces
from avoinv.steps.migration import plan as planning
from avoinv.steps.migration.image_grid import ImageGrid
from avoinv.steps.migration.image_velocity import InTime
from avoinv.steps.migration.reflection_angles import reflection_angles
from avoinv.steps.shared.coverage import tile_sizes
from avoinv.synthetic import land_survey
from avoinv.synthetic.closed_form import plane_path
from avoinv.synthetic.wavelets import ricker
from avoinv.velocity import VelocityField

V = 2500.0
FIELD = VelocityField.constant(V)


def line(shots, offsets, time, planes):
    """Planes with R = 0.1, each as (dip, vertical time at x = 0), under an end-on spread."""
    source, offset = (axis.ravel() for axis in np.meshgrid(shots, offsets, indexing="ij"))
    traces = np.zeros((len(source), len(time)), np.float32)
    for dip, t0 in planes:
        tilt = np.radians(dip)
        distance = V * t0 / 2 * np.cos(tilt) + (source - offset / 2) * np.sin(tilt)
        path = plane_path(distance, dip, offset)[:, None]
        traces += 0.1 / path * ricker(time - path / V)
    return Traces(traces, time, Geometry.from_coordinates(source, source - offset))


def test_zheng_figure_1_true_weights_give_no_avo_and_2d_weights_a_false_one():
    """A 2000 m spread of 20 m groups over a flat and a 15° reflector, six offsets to a class."""
    time = 0.004 * np.arange(175, 440)
    data = line(np.arange(-800, 2401, 40), np.arange(20, 2001, 20), time, [(0, 0.8), (15, 1.2)])
    options = MigrateOptions(offset_bins=(10, 1930, 120), grid=(0, 0, 10, 0, 0, 1))
    peaks = [25, 125]
    true = migrate_traces(data, FIELD, options)
    assert_allclose(true.image[:, 0, peaks], 0.1, rtol=0.01)
    assert_allclose(true.stack[0, peaks], 0.1, rtol=0.01)

    plain = migrate_traces(data, FIELD, replace(options, line_source=True)).image[:, 0, peaks]
    assert (np.diff(plain[::3], axis=0) < 0).all()
    paths = np.hypot(V * time[peaks], true.offset[[0, -1], None])
    assert_allclose(plain[-1] / plain[0], np.sqrt(paths[0] / paths[1]), rtol=0.01)
    assert_allclose(plain[:, 0], 0.1 / np.sqrt(np.hypot(V * 0.8, true.offset)), rtol=0.01)


@pytest.fixture(scope="module")
def land():
    return land_survey.obstacle_survey()


def test_zheng_figure_3_area_weighting_is_best_and_gather_fold_is_poor(land):
    """One CDP is in the obstacle, one at its edge and one in the open."""
    error = {}
    for weighting in "area", "offset-fold", "hit-count", "gather-fold":
        options = MigrateOptions(
            offset_bins=(150, 600, 150), grid=(-200, 200, 200, 0, 0, 1), weighting=weighting
        )
        gathers = migrate_traces(land, FIELD, options)
        ratio = gathers.image[..., 25] / land_survey.reflectivity(gathers.offset)[:, None]
        scale = 1 if weighting == "area" else ratio.mean()  # the others promise no absolute scale
        error[weighting] = 100 * np.sqrt(np.mean((ratio / scale - 1) ** 2))
    assert list(error) == sorted(error, key=error.get)
    # Fold is blind to where in the Fresnel zone the traces are missing, so each such weighting
    # errs by about the share that is missing. Area weighting errs only by the phase across a tile.
    assert error["area"] < 5
    assert 3 * error["area"] < error["offset-fold"]


def test_offsets_on_every_second_cdp_leave_no_stripes():
    time = 0.004 * np.arange(220, 330)
    data = line(np.arange(-700, 1500, 25), 262 + 25 * np.arange(12), time, [(0, 1.0)])
    for bins, classes in (None, 6), ((250, 550, 25), 12), ((250, 550, 150), 2):
        gathers = migrate_traces(data, FIELD, MigrateOptions(offset_bins=bins, aperture=700))
        assert_array_equal(gathers.cdp, np.unique(data.geometry.cdp))
        inside = np.abs(gathers.coordinates[:, 0] - 200) < 300
        assert len(gathers.offset) == classes
        assert_allclose(gathers.image[:, inside, 30], 0.1, rtol=0.005)


@pytest.fixture(scope="module")
def short_line():
    time = 0.004 * np.arange(150, 280)
    return line(np.arange(-900, 1300, 25), [200, 400, 600], time, [(10, 0.8)])


def test_dead_traces_give_their_ground_to_their_neighbours(short_line):
    dead = np.random.default_rng(0).random(len(short_line)) < 0.15
    data = replace(short_line, traces=short_line.traces * ~dead[:, None])
    gathers = migrate_traces(data, FIELD, MigrateOptions(grid=(0, 0, 1, 0, 0, 1)))
    assert_allclose(gathers.image[:, 0, 50], 0.1, rtol=0.03)


def test_samples_with_an_angle_are_right_up_to_the_ends_and_few_more_are_given_up():
    time = 0.004 * np.arange(150, 280)
    gathers = migrate_traces(line(np.arange(-900, 1300, 25), [200, 600], time, [(0, 0.8)]), FIELD)
    for image, angles, offset in zip(gathers.image, gathers.angles, gathers.offset, strict=True):
        trusted, wrong = angles[:, 50] >= 0, np.abs(image[:, 50] / 0.1 - 1) > 0.03
        assert image[:, 50].max() > 0.105  # the overshoot beside an edge
        assert not (trusted & wrong).any()
        assert trusted.sum() > 0.85 * (~wrong).sum()
        assert (angles[:, np.hypot(time, offset / V) > time[-1] - 0.04] == -1).all()


@pytest.mark.parametrize("velocity", [FIELD, DepthModel(np.full((1, 2), V), np.array([0, 1100]))])
def test_tiles_give_the_same_image(short_line, velocity, monkeypatch):
    options = MigrateOptions(aperture=600, grid=(-200, 200, 12.5, 0, 0, 1))
    whole = migrate_traces(short_line, velocity, options)
    monkeypatch.setattr(planning, "TILE_BYTES", 12 * 6 * len(whole.vertical) * 24)
    live = short_line.geometry.live
    plan = planning.MigrationPlan(short_line.geometry, live, short_line.time, velocity, options)
    assert len(plan.tiles) > 1
    tiled = migrate_traces(short_line, velocity, options)
    assert_allclose(tiled.image, whole.image, atol=2e-5)
    assert_allclose(tiled.angles, whole.angles, atol=0.02)


def test_a_line_may_run_in_any_direction_and_be_numbered_backwards(short_line):
    geometry = short_line.geometry
    ends = (
        np.outer(end[:, 0], [-0.6, 0.8]) + np.array([4e5, 6e6])
        for end in (geometry.source, geometry.receiver)
    )
    turned = Geometry.from_coordinates(*ends, cdp=1000 - geometry.cdp)
    images = (
        migrate_traces(replace(short_line, geometry=g), FIELD).image for g in (geometry, turned)
    )
    assert_allclose(next(images), next(images)[:, ::-1], atol=2e-4)


def test_angles_survive_a_polarity_reversal_and_fall_back_to_flat_layers():
    flat = np.broadcast_to(np.array([10.0, 20, 30, 40])[:, None, None], (4, 1, 200))
    sine2, wavelet = 0.7 * np.sin(np.radians(flat)) ** 2, ricker(0.004 * (np.arange(200) - 50))
    image = np.array([1.0, 0.5, 1e-3, -0.6])[:, None, None] * wavelet
    angles = reflection_angles(image, sine2 * image + 1e-3 * wavelet, flat, 7)
    assert_allclose(angles[..., 50], np.degrees(np.arcsin(np.sqrt(sine2[..., 50]))), atol=0.4)
    assert_allclose(angles[..., 150], flat[..., 150], atol=0.01)
    assert_allclose(reflection_angles(0 * image, 0 * image, flat, 7), flat)


def turned_land(land, degrees, **labels):
    turn = np.radians(degrees)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    ends = land.geometry.source @ rotation, land.geometry.receiver @ rotation
    return Geometry.from_coordinates(*ends, **labels), rotation


def test_the_default_grid_follows_a_rotated_survey(land):
    geometry, rotation = turned_land(land, 30)
    bins = ImageGrid.of_survey(geometry)[0]
    assert bins.cell == pytest.approx(625, rel=0.02)
    assert_allclose((bins.coordinates[1] - bins.coordinates[0]) @ rotation.T, [25, 0], atol=0.5)
    assert (
        np.hypot(*(bins.coordinates[bins.nearest(geometry.midpoint)] - geometry.midpoint).T).max()
        < 20
    )


def test_the_default_grid_keeps_the_files_own_numbers(land):
    crossline, inline = (
        np.rint(land.geometry.midpoint.T / [[50], [100]]).astype(int) + np.c_[[300, 40]]
    )
    labels = {"inline": 2 * inline, "crossline": crossline, "cdp": 1000 * inline + crossline}
    bins = ImageGrid.of_survey(turned_land(land, -50, **labels)[0])[0]
    assert bins.cell == pytest.approx(5000, rel=0.05)
    assert_array_equal(bins.cdp, 500 * bins.inline + bins.crossline)


def test_a_rotated_grid_on_a_rotated_survey_gives_the_same_image(land):
    geometry, rotation = turned_land(land, 30)
    options = MigrateOptions(
        offset_bins=(300, 450, 150), grid=(0, 200, 100, 0, 100, 100), antialias=0, aperture=600
    )
    plain = migrate_traces(land, FIELD, options)
    turned = migrate_traces(
        replace(land, geometry=geometry), FIELD, replace(options, grid_rotation=30)
    )
    assert_allclose(turned.coordinates, plain.coordinates @ rotation, atol=1e-6)
    assert_allclose(turned.image, plain.image, atol=1e-3)


@pytest.mark.parametrize("most", [1, 7, 40, 10_000])
def test_tiles_hold_every_column_once(land, most):
    grid = ImageGrid.of_survey(land.geometry)[0].regridded((0, 220, 10, 0, 100, 10), 0)
    tiles = grid.tiles(most)
    assert max(map(len, tiles)) <= most
    assert_array_equal(np.sort(np.concatenate(tiles)), np.arange(23 * 11))


def test_3d_velocity_is_interpolated_on_the_map_and_not_by_cdp_number(land):
    geometry, bins = land.geometry, ImageGrid.of_survey(land.geometry)[0]
    corners = np.array([[-400, -400], [400, -400], [-400, 400], [400, 400]])
    picked = [geometry.cdp[np.hypot(*(geometry.midpoint - c).T).argmin()] for c in corners]
    field = VelocityField(np.zeros(4), [2000, 3000, 2000, 3000], picked)
    points = np.array([[-400.0, 0], [0, 0], [400, 0]])
    rays = InTime.of(field, land.time, geometry, bins).rays(points, 1, points)
    velocity = 500 / np.tan(np.radians(rays.flat_angles([500])[0, :, 25]))
    assert_allclose(velocity, [2100, 2500, 2900], atol=100)
    with pytest.raises(InputError, match="none of the CDPs"):
        InTime.of(VelocityField([0, 0], [V, V], [-1, -2]), land.time, geometry, bins)


def test_least_squares_heals_a_gap_in_one_class_better_than_area_weighting():
    time = 0.004 * np.arange(135, 185)
    data = line(np.arange(-600, 801, 25), [100, 200, 300], time, [(0, 0.6)])
    data = data[(data.offset != -200) | (np.abs(data.geometry.midpoint[:, 0]) > 160)]
    x, member = np.arange(-1000, 1001, 25.0), (-data.offset / 100 - 1).astype(int)
    ends = data.geometry.source[:, 0], data.geometry.receiver[:, 0]
    K = Kirchhoff(time, *ends, TimeRays(time, x, V), member, aperture=600)
    area = K.inverse(tile_sizes(data.geometry.midpoint[:, 0], member)) @ data.traces
    fit = least_squares_migration(K, data.traces, x0=area, iterations=20)
    before, after = (np.abs(m[:, np.abs(x) < 300, 15] / 0.1 - 1).max() for m in (area, fit.model))
    assert before > 1
    assert after < 0.03


def test_a_nan_is_refused_rather_than_smeared(short_line):
    traces = short_line.traces.copy()
    traces[40, 7] = np.nan
    with pytest.raises(InputError, match="NaN"):
        migrate_traces(replace(short_line, traces=traces), FIELD)


def test_masked_traces_are_refused():
    time = 0.004 * np.arange(20)
    K = Kirchhoff(time, [0.0, 10], [50.0, 60], TimeRays(time, [20.0, 30], 2000.0))
    with pytest.raises(InputError, match="traces holds masked values"):
        least_squares_migration(K, np.ma.masked_equal(np.eye(2, 20), 1))


@pytest.mark.parametrize(("traces", "bins"), [(25, 25), (25, 100), (80, 80)])
def test_a_narrow_3d_survey_gives_the_true_amplitude_or_no_angle(traces, bins):
    """It is 1 km wide, so a deep Fresnel zone spans most of it, and a shallow one few traces."""
    time, peaks, offset = 0.004 * np.arange(420), [100, 200, 380], 600.0
    midpoint = np.mgrid[0:1001:traces, 0:1001:traces].reshape(2, -1).T
    half = np.array([offset / 2, 0])
    lines = 1 + (midpoint + bins // 2) // bins
    geometry = Geometry.from_coordinates(midpoint - half, midpoint + half, cdp=lines @ [100, 1])
    geometry = replace(geometry, inline=lines[:, 0], crossline=lines[:, 1])
    path = np.hypot(V * time[peaks], offset)[:, None]
    trace = (0.1 * ricker(time - path / V) / path).sum(axis=0).astype(np.float32)
    data = Traces(np.tile(trace, (len(midpoint), 1)), time, geometry)
    gathers = migrate_traces(data, FIELD, MigrateOptions(grid=(500, 500, 25, 0, 1000, 25)))
    image, trusted = gathers.image[0][:, peaks], gathers.angles[0][:, peaks] >= 0
    assert np.abs(image / 0.1 - 1).max() > 0.3
    assert_allclose(image[trusted], 0.1, rtol=0.05)
    assert trusted[20].tolist() == [traces == 25, traces == 25, True]

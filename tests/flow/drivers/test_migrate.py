"""`avoinv migrate`, from files to files."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv import Geometry, Traces
from avoinv.flow.drivers.migrate import migrate_file
from avoinv.flow.runners.local import Runner
from avoinv.io import read_table
from avoinv.operators import trace_rays
from avoinv.steps import MigrateOptions
from avoinv.synthetic.closed_form import LinearGradient
from avoinv.synthetic.land_survey import obstacle_survey
from avoinv.synthetic.wavelets import ricker

EARTH, ANGLES, PEAK = LinearGradient(1600.0, 0.6), np.array([8.0, 20, 35]), 200
REFLECTIVITY = 0.1 - 0.2 * np.sin(np.radians(ANGLES)) ** 2
DEPTH = 1600 / 0.6 * np.expm1(0.3 * 0.8)


@pytest.fixture
def line(run):
    """A flat reflector at 0.8 s under a gradient, on CDPs 101 to 181, and its velocities."""
    offset, traveltime, spreading = EARTH.reflection(0.8, ANGLES)
    time, (cdp, k) = 0.004 * np.arange(300), np.indices((81, 3)).reshape(2, -1)
    gather = (REFLECTIVITY / spreading)[:, None] * ricker(time - traveltime[:, None])
    geometry = Geometry.from_midpoints(5000 + 20.0 * cdp, offset[k], cdp=101 + cdp)
    data = Traces(gather[k], time, geometry)
    avoinv.write("in.sgy", data)
    picks = np.column_stack(list(EARTH.velocity_field(1.3).picks().values()))
    np.savetxt("v.csv", picks, "%.8g", ",", header="time,velocity", comments="")
    return data


def write_model(path, geometry, scale=1.0, step=20.0):
    velocity = np.tile(scale * (1600 + 0.6 * 20.0 * np.arange(50)), (len(geometry), 1))
    avoinv.write(path, Traces(velocity, step / 1000 * np.arange(50), geometry))


def test_the_command_writes_gathers_angles_stack_fold_and_a_plot(run, line):
    extras = "--angles a.su --stack s.sgy --fold f.csv --plot p.png --offset-bins 0,1200,400"
    outcome = run("migrate", "in.sgy", "out.sgy", "--velocity", "v.csv", *extras.split())
    assert outcome.status == 0, outcome.err
    assert "2.5-D time migration, area weighting: 243 traces" in outcome.out
    image, angles, stack = map(avoinv.read, ("out.sgy", "a.su", "s.sgy"))
    assert_array_equal(image.geometry.cdp, line.geometry.cdp)
    assert_allclose(image.geometry.midpoint, line.geometry.midpoint, atol=0.1)
    assert_allclose(image.offset, line.offset, atol=0.5)
    assert_allclose(image.time, line.time)
    assert_allclose(image.traces[120:123, PEAK], REFLECTIVITY, rtol=0.01)
    assert_allclose(angles.traces[120:123, PEAK], ANGLES, atol=0.2)
    assert stack.traces[40, PEAK] == pytest.approx(REFLECTIVITY.mean(), rel=0.01)
    assert (angles.traces[122, :50] == -1).all()
    assert not image.traces[122, :30].any()
    assert_array_equal(read_table("f.csv", ["cdp", "fold"])["fold"], np.ones(243))
    assert Path("p.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("geometry", "scale"),
    [
        (Geometry.from_midpoints([4000.0, 6000, 8000]), 1),
        (Geometry.from_offsets([0, 0], [1, 500]), 1e-3),
    ],
    ids=["coordinates", "CDP numbers and km/s"],
)
def test_depth_migration_puts_the_reflector_at_its_depth(run, line, geometry, scale):
    write_model("model.sgy", geometry, scale)
    flags = "--depth-model model.sgy --angles a.sgy --grid 5800,5800,20,0,0,1"
    outcome = run("migrate", "in.sgy", "out.sgy", *flags.split())
    assert outcome.status == 0, outcome.err
    image, angles = avoinv.read("out.sgy"), avoinv.read("a.sgy")
    assert_array_equal(image.geometry.cdp, 141)
    depth, peak = 1000 * image.time, image.traces[0].argmax()
    stretched = (depth - DEPTH) * 2 * np.cos(np.radians(ANGLES[:, None])) / (1600 + 0.6 * DEPTH)
    expected = REFLECTIVITY[:, None] * ricker(stretched)
    assert_allclose(
        image.traces[:, peak - 8 : peak + 9], expected[:, peak - 8 : peak + 9], atol=3e-3
    )
    assert_allclose(angles.traces[:, peak], ANGLES, atol=0.3)


def test_a_3d_survey_gets_inlines_crosslines_and_fold_maps(run):
    avoinv.write("in.sgy", obstacle_survey())
    flags = "--velocity 2500 --grid 100,200,50,0,50,50 --offset-bins 300,600,150 --plot p.png"
    outcome = run("migrate", "in.sgy", "out.sgy", "--aperture", 600, *flags.split())
    assert "image: 2 x 3 gathers" in outcome.out, outcome.err
    image = avoinv.read("out.sgy")
    assert_array_equal(image.geometry.inline, np.repeat([1, 2], 6))
    assert_array_equal(image.geometry.crossline[::2], [1, 2, 3, 1, 2, 3])
    assert_allclose(image.traces[:, 25], 0.1 + 0.05 * np.abs(image.offset) / 600, rtol=0.08)


class Pickling(Runner):
    def _results(self, stage, work, tasks):
        return (pickle.loads(pickle.dumps(work))(pickle.loads(pickle.dumps(t))) for t in tasks)


def test_tasks_pickle_and_the_trace_order_does_not_matter(line):
    avoinv.write("mixed.sgy", line[np.random.default_rng(0).permutation(len(line))])
    migrate_file("in.sgy", "a.sgy", velocity="v.csv")
    migrate_file("mixed.sgy", "b.sgy", velocity="v.csv", runner=Pickling())
    assert_allclose(avoinv.read("a.sgy").traces, avoinv.read("b.sgy").traces, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("in.sgy", "either --velocity"),
        ("in.sgy --velocity v.csv --depth-model model.sgy", "either --velocity"),
        ("bare.sgy --velocity v.csv", "bare.sgy: migration needs source and receiver coordinates"),
        ("dead.sgy --velocity v.csv", "dead.sgy: has no live trace"),
        ("in.sgy --velocity 2.5", "unit"),
        ("in.sgy --velocity v.csv --grid 0,900,25,0,0,25", "lies outside the survey (x 5000 to"),
        ("in.sgy --velocity v.csv --grid 5000,6000,25,0,100,25", "is a 2-D line"),
        ("in.sgy --velocity v.csv --grid 0,1e9,1,0,0,1", "coarser"),
        ("in.sgy --velocity v.csv --grid 0,900,25", "X0,X1,DX,Y0,Y1,DY"),
        ("in.sgy --velocity v.csv --grid 0,nan,1,0,0,1", "X0,X1,DX,Y0,Y1,DY"),
        ("in.sgy --velocity v.csv --grid-rotation 30", "--grid"),
        ("in.sgy --velocity v.csv --offset-bins 3000,4000,100", "none from 3000 to 4000"),
        ("in.sgy --velocity v.csv --offset-bins near,far", "list of 3 numbers"),
        ("in.sgy --velocity v.csv --weighting voronoi", "must be area, offset-fold"),
        ("in.sgy --velocity v.csv --aperture nan", "--aperture must be"),
        ("in.sgy --depth-model in.sgy", "in.sgy: "),
        ("in.sgy --depth-model model.sgy", "beyond the ends"),
        ("in.sgy --depth-model metres.sgy", "metres.sgy: would end at a depth of 0.98 m"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(run, line, arguments, words):
    bare = Geometry.from_offsets(line.offset, line.geometry.cdp)
    avoinv.write("bare.sgy", replace(line, geometry=bare))
    avoinv.write("dead.sgy", replace(line, traces=0 * line.traces))
    write_model("model.sgy", Geometry.from_midpoints([100.0, 900]))
    write_model("metres.sgy", Geometry.from_offsets([0]), step=0.02)
    before, (source, *flags) = set(Path().iterdir()), arguments.split()
    outcome = run("migrate", source, "out.sgy", "--angles", "a.sgy", *flags)
    assert outcome.status == 2
    assert words in outcome.err
    assert set(Path().iterdir()) == before


def test_a_3d_grid_outside_the_survey_is_refused(run):
    avoinv.write("in.sgy", obstacle_survey())
    outcome = run(
        "migrate", "in.sgy", "out.sgy", "--velocity", 2500, "--grid", "0,50,25,3e3,3e3,25"
    )
    assert "y 3000 to 3000) lies outside the survey" in outcome.err


def test_the_viking_section_keeps_its_flat_events_at_their_vertical_times(public_data, tmp_path):
    """Its reflectors are nearly flat, so the image must resemble the section after moveout."""
    source, picks = public_data / "field/viking_offset1737.sgy", "velocity/viking_picks.csv"
    migrate_file(source, tmp_path / "out.sgy", velocity=public_data / picks)
    data, image = avoinv.read(source), avoinv.read(tmp_path / "out.sgy")
    assert_array_equal(image.geometry.cdp, np.sort(data.geometry.cdp))
    field, time = avoinv.read_velocity(public_data / picks), data.time[450:700]
    recorded = trace_rays(time, 1737, lambda t: field.interval(t, 120)).traveltime[0]
    corrected = np.interp(recorded, data.time, data.traces[20:40].mean(axis=0)) * recorded
    assert np.corrcoef(corrected, image.traces[20:40, 450:700].mean(axis=0))[0, 1] > 0.9


@pytest.mark.parametrize(("step", "renumbered"), [(5, True), (50, False), (None, False)])
def test_new_cdp_numbers_are_announced(line, step, renumbered):
    x = np.median(line.geometry.midpoint[:, 0])
    options = MigrateOptions(grid=step and (x - 100, x + 100, step, 0, 0, 1))
    notes = migrate_file("in.sgy", "out.sgy", options, velocity="v.csv").notes
    assert any("CDP numbers of its own" in note for note in notes) == renumbered

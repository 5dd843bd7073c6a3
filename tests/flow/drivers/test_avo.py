import pickle
from pathlib import Path

import numpy as np
import pytest

import avoinv
from avoinv import Geometry, Traces, VelocityField
from avoinv.flow.drivers.avo import gathers as avo_gathers
from avoinv.flow.drivers.avo.attributes import avo_file
from avoinv.flow.runners.local import Runner
from avoinv.io import create
from avoinv.synthetic import ricker

TIME, OFFSET = 0.004 * np.arange(300), np.arange(100, 1100, 100.0)
AT = 200  # the sample of the reflector, at 0.8 s


def survey(midpoint, intercept, velocity=2000.0, **labels):
    """Raw traces, flat traces and angles for R = A (1 - 2 sin²), shuffled."""
    order = np.random.default_rng(0).permutation(len(midpoint) * len(OFFSET))
    place, offset = order // len(OFFSET), OFFSET[order % len(OFFSET), None]
    speed = np.broadcast_to(velocity, len(midpoint))[place, None]
    path = np.hypot(0.8 * speed, offset)
    strength = np.array(intercept)[place, None] * (1 - 2 * (offset / path) ** 2)
    labels = {name: np.array(values)[place] for name, values in labels.items()}
    geometry = Geometry.from_midpoints(np.array(midpoint)[place], -offset[:, 0], **labels)
    return [
        Traces(samples.astype(np.float32), TIME, geometry)
        for samples in (
            strength * ricker(TIME - path / speed) / path,
            strength * ricker(TIME - 0.8),
            np.degrees(np.arctan2(offset, speed * TIME)),
        )
    ]


@pytest.fixture
def line(tmp_path):
    parts = survey([1000.0, 1025, 1050], [0.1, -0.05, 0.2], cdp=[7, 8, 9])
    for name, traces in zip(("raw", "flat", "angles"), parts, strict=True):
        avoinv.write(tmp_path / f"{name}.sgy", traces)
    avoinv.write(tmp_path / "other.sgy", survey([1000.0], [0.1], cdp=[7])[2])
    (tmp_path / "v.csv").write_text("time,velocity\n0,2000\n")


@pytest.mark.usefixtures("line")
@pytest.mark.parametrize(
    "arguments",
    [
        "raw.sgy out --velocity v.csv --plot out/avo.png",
        "flat.sgy out --velocity v.csv --fully-corrected --robust --trend-window 0.79,0.81",
        "flat.sgy out --angles angles.sgy --terms 3 --damp 0",
    ],
)
def test_each_kind_of_gather_gives_a_trace_for_each_cdp(run, arguments):
    outcome = run("avo", *arguments.split())
    assert outcome.status == 0, outcome.err
    intercept, gradient = (avoinv.read(f"out/{name}.sgy") for name in ("intercept", "gradient"))
    np.testing.assert_allclose(intercept.traces[:, AT], [0.1, -0.05, 0.2], rtol=0.003)
    np.testing.assert_allclose(gradient.traces[:, AT], [-0.2, 0.1, -0.4], rtol=0.005)
    assert intercept.geometry.cdp.tolist() == [7, 8, 9]
    np.testing.assert_allclose(intercept.geometry.midpoint[:, 0], [1000, 1025, 1050])
    assert Path("out/avo.png").exists() == ("--plot" in arguments)
    assert Path("out/curvature.sgy").exists() == ("--terms" in arguments)
    if "--robust" in arguments:
        assert "gradient = -2 x intercept" in outcome.out


def test_correcting_the_output_of_dmo_again_gets_a_warning(run):
    flat = survey([1000.0], [0.1], cdp=[7])[1]
    with create("in.sgy", TIME, flat.geometry, step="dmo") as writer:
        writer.write(slice(None), flat.traces)
    Path("v.csv").write_text("time,velocity\n0,2000\n")
    twice = run("avo", "in.sgy", "twice", "--velocity", "v.csv")
    assert "`avoinv dmo` has corrected these gathers" in twice.out + twice.err
    assert (
        "WARNING"
        not in run("avo", "in.sgy", "once", "--velocity", "v.csv", "--fully-corrected").out
    )


class Pickling(Runner):
    def _results(self, stage, work, tasks):
        assert len(tasks) > 1 or stage != "avo"
        return map(*pickle.loads(pickle.dumps((work, tasks))))


def test_a_3d_survey_with_varying_velocity_and_a_dead_cdp_streams(tmp_path, monkeypatch):
    monkeypatch.setattr(avo_gathers, "_BATCH_SAMPLES", 20_000)
    cdp = np.arange(1, 17)
    inline, crossline = (cdp + 3) // 4, (cdp - 1) % 4 + 1
    speed, true = 2000.0 + 20 * cdp, 0.01 * cdp
    labels = {"cdp": cdp, "inline": inline, "crossline": crossline, "live": cdp != 6}
    raw = survey(25.0 * np.c_[crossline, inline], true, speed, **labels)[0]
    avoinv.write(tmp_path / "in.sgy", raw)
    velocity = VelocityField([0] * 4, speed[[0, 3, 12, 15]], [1, 4, 13, 16])  # the corners
    avo_file(tmp_path / "in.sgy", tmp_path, velocity=velocity, runner=Pickling())
    found = avoinv.read(tmp_path / "intercept.sgy")
    np.testing.assert_allclose(found.traces[:, AT], true * (cdp != 6), rtol=0.003)
    np.testing.assert_array_equal(found.geometry.inline, inline)
    np.testing.assert_array_equal(found.geometry.crossline, crossline)


def test_an_anomaly_leaves_the_trend_of_its_neighbours(tmp_path):
    _, flat, angles = survey(25.0 * np.arange(1, 10), [-0.1] * 9, cdp=np.arange(1, 10))
    gas = flat.geometry.cdp == 4
    flat.traces[gas] -= 0.4 * np.sin(np.radians(angles.traces[gas])) ** 2 * ricker(TIME - 0.8)
    for name, traces in ("in.sgy", flat), ("angles.sgy", angles):
        avoinv.write(tmp_path / name, traces)
    summary = avo_file(tmp_path / "in.sgy", tmp_path, angles=tmp_path / "angles.sgy")
    assert summary.trend.slope == pytest.approx(-2, rel=0.02)
    kinds, deviation = (avoinv.read(tmp_path / f"{n}.sgy").traces for n in ("class", "deviation"))
    assert kinds[:, AT].tolist() == [0, 0, 0, 3, 0, 0, 0, 0, 0]
    assert deviation[3, AT] == pytest.approx(-0.4 / 5**0.5, rel=0.02)


@pytest.mark.usefixtures("line")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("raw.sgy out", "either --velocity"),
        ("flat.sgy out --velocity v.csv --angles angles.sgy", "either --velocity"),
        ("flat.sgy out --angles other.sgy", "other.sgy: its CDPs and offsets"),
        ("angles.sgy out --angles flat.sgy", "in degrees"),
        ("flat.sgy out --angles angles.sgy --source-depth 6", "fully corrected"),
        ("raw.sgy v.csv --velocity v.csv", "is a file"),
        ("raw.sgy out --velocity v.csv --trend-window 2", "START,END"),
        ("raw.sgy out --velocity v.csv --trend-window 800,900", "runs from 0 to 1.196 s"),
        ("raw.sgy out --velocity v.csv --plot-cdp 1", "from 7 to 9"),
    ],
)
def test_refusals_leave_nothing_behind(run, arguments, cause):
    outcome = run("avo", *arguments.split())
    assert outcome.status == 2
    assert cause in outcome.err
    assert not Path("out").exists()

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import avoinv
from avoinv.flow.drivers import dmo as flow
from avoinv.flow.runners.local import Runner
from avoinv.synthetic.closed_form import LinearGradient, plane_path
from avoinv.synthetic.wavelets import ricker
from tests.gradient import PlaneUnderGradient

TIME, V = 0.004 * np.arange(300), 2400.0


def marine_line():
    """A 20° plane under a streamer, so that each offset falls on alternate CDPs."""
    source, offset = (
        a.ravel() for a in np.meshgrid(25.0 * np.arange(90), 25.0 * np.arange(16, 22))
    )
    midpoint = source - offset / 2
    path = plane_path(V * 0.4 + (midpoint - 900) * np.sin(np.radians(20)), 20, offset)[:, None]
    cdp = 1000 + np.rint(midpoint / 12.5)
    geometry = avoinv.Geometry.from_midpoints(midpoint + 5000, -offset, cdp=cdp)
    return avoinv.Traces(0.1 * ricker(TIME - path / V) / path, TIME, geometry)


@pytest.fixture
def line(tmp_path):
    data = marine_line()
    data.traces[::17] = 0
    avoinv.write(tmp_path / "in.sgy", data)
    return tmp_path / "in.sgy"


@pytest.mark.parametrize("method", ["kirchhoff", "fk"])
def test_the_command_writes_flat_gathers_of_reflectivity(run, line, method):
    outcome = run("dmo", line, "out.sgy", "--velocity", V, "--method", method)
    assert outcome.status == 0
    assert "Used 508 traces, and left out 32" in outcome.out
    out = avoinv.read("out.sgy")
    assert_array_equal(out.geometry.cdp, np.repeat(np.unique(marine_line().geometry.cdp), 3))
    assert_allclose(out.offset[:3], [412.5, 462.5, 512.5], atol=0.5)
    assert_allclose(out.geometry.midpoint[:, 0], 5000 + 12.5 * (out.geometry.cdp - 1000), atol=0.02)
    assert_allclose(out.traces[out.geometry.cdp == 1072, 200], 0.1, rtol=0.015)


def test_offset_bins_and_the_plot(run, line, tmp_path):
    flags = "--velocity", V, "--offset-bins", "0,900,300", "--plot", "dmo.png"
    assert run("dmo", line, "out.sgy", *flags).status == 0
    out = avoinv.read("out.sgy")
    assert_allclose(out.traces[out.geometry.cdp == 1072, 200], [0, 0.1, 0], rtol=0.015)
    assert (tmp_path / "dmo.png").read_bytes().startswith(b"\x89PNG")


def test_short_tasks_sent_as_pickles_leave_no_seams(line, tmp_path, monkeypatch):
    class Remote(Runner):
        def _results(self, stage, work, tasks):
            assert len(tasks) > 3 or stage != "dmo"
            return map(*pickle.loads(pickle.dumps((work, tasks))))

    flow.dmo_file(line, tmp_path / "whole.sgy", velocity=V)
    monkeypatch.setattr(flow, "_TASK_SAMPLES", 1)
    monkeypatch.setattr(flow, "_FEWEST_CDPS", 50)
    flow.dmo_file(line, tmp_path / "parts.sgy", velocity=V, runner=Remote())
    whole, parts = (avoinv.read(tmp_path / name).traces for name in ("whole.sgy", "parts.sgy"))
    assert_allclose(parts, whole, atol=2e-4)


def with_offsets(data, offset):
    geometry = data.geometry
    return replace(
        data, geometry=avoinv.Geometry.from_midpoints(geometry.midpoint, offset, cdp=geometry.cdp)
    )


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (lambda d: d, ["--offset-bins", "3000,4000,100"], "outside --offset-bins"),
        (lambda d: d, ["--offset-bins", "wide"], "FIRST,LAST,WIDTH"),
        (lambda d: d, ["--max-stretch", "0.001"], "nothing is left"),
        (lambda d: replace(d, traces=0 * d.traces), [], "nothing is left"),
        (lambda d: with_offsets(d, 90_000), [], "check the offsets"),
        (lambda d: replace(d, time=TIME - 2), [], "time zero"),
    ],
)
def test_refusals_leave_nothing_behind(run, tmp_path, spoil, flags, message):
    avoinv.write("in.sgy", spoil(marine_line()))
    outcome = run("dmo", "in.sgy", "out.sgy", "--velocity", V, *flags)
    assert outcome.status == 2
    assert message in " ".join(outcome.err.split())
    assert [path.name for path in tmp_path.iterdir()] == ["in.sgy"]


def test_the_viking_section_keeps_its_flat_events(run, public_data):
    """Its geology is nearly flat, so the two flows must agree in shape but not in level."""
    source = public_data / "field" / "viking_offset1737.sgy"
    velocity, sections = public_data / "velocity" / "viking_picks.csv", []
    for method in "kirchhoff", "fk":
        flags = "--velocity", velocity, "--method", method
        assert run("dmo", source, f"{method}.sgy", *flags).status == 0
        out = avoinv.read(f"{method}.sgy")
        assert_array_equal(out.geometry.cdp, np.sort(avoinv.read(source).geometry.cdp))
        sections.append(out.traces[:, 400:800].ravel())
    assert np.corrcoef(sections)[0, 1] > 0.98
    assert 1 < np.linalg.norm(sections[0]) / np.linalg.norm(sections[1]) < 1.15


@pytest.mark.parametrize("dip", [5, 40])
def test_the_summary_warns_once_of_steep_dips_under_a_gradient(run, dip):
    x, plane = 12.5 * np.arange(120), PlaneUnderGradient(1600, 0.6, 700, dip)
    time = 0.004 * np.arange(450)
    traces = np.vstack([plane.section(time, x, offset) for offset in (200, 600)])
    geometry = avoinv.Geometry.from_midpoints(np.tile(x, 2), np.repeat([200, 600], len(x)))
    avoinv.write("in.sgy", avoinv.Traces(traces, time, geometry))
    picks = np.c_[time, LinearGradient(1600, 0.6).velocity_field(2).rms(time)][::10]
    np.savetxt("v.csv", picks, "%g", ",", header="time,velocity", comments="")
    outcome = run("dmo", "in.sgy", "out.sgy", "--velocity", "v.csv")
    assert outcome.status == 0
    assert (outcome.out + outcome.err).count("WARNING: DMO assumes") == (dip == 40)


def test_the_illumination_keeps_the_ends_of_the_line_out_of_the_avo(run):
    """A 15° plane with no AVO. Each offset ends at another midpoint, and weakens beside its end."""
    source, offset = (
        a.ravel() for a in np.meshgrid(25.0 * np.arange(110), 100.0 * np.arange(1, 13))
    )
    midpoint = source - offset / 2
    path = plane_path(1000 + (midpoint - 1000) * np.sin(np.radians(15)), 15, offset)[:, None]
    geometry = avoinv.Geometry.from_midpoints(midpoint, -offset, cdp=100 + midpoint / 25)
    time = 0.004 * np.arange(360)
    avoinv.write("in.sgy", avoinv.Traces(0.1 * ricker(time - path / V) / path, time, geometry))
    run("dmo", "in.sgy", "flat.sgy", "--velocity", V, "--illumination", "lit.sgy")
    worst = {}
    for name, flags in ("all", ()), ("lit", ("--illumination", "lit.sgy")):
        run("avo", "flat.sgy", name, "--velocity", V, "--fully-corrected", *flags)
        intercept, gradient = (
            avoinv.read(f"{name}/{n}.sgy").traces for n in ("intercept", "gradient")
        )
        found = np.flatnonzero(intercept.max(axis=1) > 0.05)
        worst[name] = np.abs(gradient[found, intercept[found].argmax(axis=1)]).max()
        assert len(found) > 60
    assert worst["lit"] < 0.5 * worst["all"]
    assert (avoinv.read("lit/left_out.sgy").traces[[0, -1], 200] == 4).all()

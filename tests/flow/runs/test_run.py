"""Whole flows: here and on a cluster, stopped and resumed, and their reports."""

import html
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest

import avoinv
from avoinv import InputError
from avoinv.flow import run_flow
from avoinv.flow.runners.cluster import DaskRunner
from avoinv.synthetic import LayeredEarth, ray_synthetic

FLOW = """\
input = "line.sgy"
[balance]
[velocity]
[demultiple]
[transmission]
start-at = [30, 0.86]
[migrate]
aperture = 700
[avo]
flatten = true
"""
EARTH = LayeredEarth(
    [450, 208, 200], [1500, 1600, 1800, 1750], [0, 400, 600, 650], [1000, 2000, 2200, 2050]
)


def write_line(path):
    """60 uneven shots over flat layers."""
    times, offset = 0.004 * np.arange(330), 75.0 * np.arange(1, 13)
    shot, channel = np.indices((60, len(offset))).reshape(2, -1)
    source = 2000 + 37.5 * shot
    geometry = avoinv.Geometry.from_coordinates(
        source, source - offset[channel], shot=shot + 1, channel=channel + 1
    )
    gain = np.exp(0.1 * (-1) ** shot)[:, None]
    traces = gain * ray_synthetic(EARTH, times, offset, transmission_loss=False)[channel]
    avoinv.write(path, avoinv.Traces(traces.astype(np.float32), times, geometry))


def project(folder, text=FLOW):
    write_line(folder / "line.sgy")
    (folder / "flow.toml").write_text(text)
    return folder / "flow.toml"


def outputs(run):
    """The samples or bytes of each data file. Text headers are left out, as they name paths."""
    return {
        str(path.relative_to(run)): avoinv.read(path).traces.tobytes()
        if path.suffix == ".sgy"
        else path.read_bytes()
        for path in run.glob("*/*")
        if path.suffix in (".sgy", ".csv")
    }


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    flow = project(tmp_path_factory.mktemp("local"))
    return run_flow(flow).report.parent


def test_the_chain_recovers_the_reflectivity(local):
    intercept = avoinv.read(local / "avo" / "intercept.sgy")
    middle = intercept.traces[len(intercept) // 2 + 3]
    assert middle[215] == pytest.approx((1800 * 2200 - 3.2e6) / (1800 * 2200 + 3.2e6), rel=0.03)


def test_only_the_steps_that_a_change_reaches_run_again(local, tmp_path):
    moved = shutil.copytree(local.parent, tmp_path / "moved") / "flow.toml"

    def made():
        return [name for name, step in run_flow(moved).steps.items() if not step.reused]

    assert made() == []
    moved.write_text(moved.read_text() + "threshold = 3\n")
    assert made() == ["avo"]

    whole = moved.read_text()
    moved.write_text(whole[: whole.index("[avo]")])
    made()
    assert not (moved.parent / "flow-run" / "avo").exists()
    moved.write_text(whole)
    assert "avo" not in made()


def test_a_cluster_gives_the_same_bits_although_a_worker_is_killed(
    local, cluster, tmp_path, monkeypatch
):
    results, victims = DaskRunner._results, []

    def with_a_kill(self, stage, work, tasks):
        for result in results(self, stage, work, tasks):
            if stage == "demultiple" and not victims:
                victims.append(min(self.client.run(os.getpid).values()))
                os.kill(victims[0], 9)
            yield result

    monkeypatch.setattr(DaskRunner, "_results", with_a_kill)
    done = run_flow(project(tmp_path), scheduler=cluster.scheduler_address)
    assert len(victims) == 1
    assert len(outputs(local)) > 20
    assert outputs(done.report.parent) == outputs(local)


def test_a_killed_run_leaves_nothing_half_made_and_resumes_within_the_step(local, tmp_path):
    text = FLOW[: FLOW.index("[transmission]")]
    flow, run = project(tmp_path, text), tmp_path / "flow-run"
    script = (
        "import os, sys; from avoinv.flow import run_flow\n"
        "def kill(stage, done, total):\n"
        "    if stage == 'demultiple: demultiple' and done == 2: os._exit(9)\n"
        "run_flow(sys.argv[1], progress=kill)"
    )
    assert subprocess.run([sys.executable, "-c", script, flow], check=False).returncode == 9
    assert {path.parts[-2] for path in run.glob("*/step.json")} == {"input", "balance", "velocity"}
    assert not (run / "demultiple").exists()
    assert not (run / "report.html").exists()

    kept = {path: path.stat().st_mtime_ns for path in run.glob(".unfinished/demultiple/*/*/*.npz")}
    unchanged = []

    def watch(stage, done, total):
        if stage == "demultiple: demultiple" and done == total:
            unchanged.extend(path.stat().st_mtime_ns == made for path, made in kept.items())

    assert run_flow(flow, progress=watch).steps["velocity"].reused
    assert unchanged == [True, True]
    assert outputs(run).items() <= outputs(local).items()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]


def test_the_report_stands_alone_and_has_a_figure_for_each_step(local):
    addresses = Page((local / "report.html").read_text("utf-8")).addresses
    images = [address for address in addresses if not address.startswith("#")]
    assert len(images) == len(list(local.glob("*/*.png"))) == 12
    assert all(image.startswith("data:image/png;base64,") for image in images)


def test_without_avo_the_report_opens_with_the_last_sections(tmp_path, drawn):
    run = run_flow(project(tmp_path, 'input = "line.sgy"\nvelocity = 1550\n[balance]\n[dmo]\n'))
    assert {path.name for path in run.report.parent.glob("answer/*.png")} == {
        "stack.png",
        "hci.png",
    }
    assert "the flow has no [avo] step" in run.report.read_text("utf-8")
    titles = [text.get_text().split(",")[0] for figure in drawn for text in figure.texts]
    assert titles == [
        "Balancing of line.sgy",
        "True-amplitude Kirchhoff DMO of the gathers after balancing",
    ]


def test_the_users_text_stays_text(tmp_path):
    name, remark = "a&b $x^$.sgy", "<script>alert(1)</script>"
    write_line(tmp_path / name)
    (tmp_path / "f.toml").write_text(f"# {remark}\ninput = '{name}'\n[balance]\n")
    text = run_flow(tmp_path / "f.toml").report.read_text("utf-8")
    assert "script" not in Page(text).tags
    assert html.escape(remark) in text
    assert html.escape(name) in text


def test_the_starter_file_suits_the_survey_and_runs(run, tmp_path):
    write_line(tmp_path / "line.sgy")
    near = avoinv.read("line.sgy")
    avoinv.write("near.sgy", near[near.offset == -75])
    assert (
        "balance, velocity, demultiple, transmission, migrate, avo"
        in run("init", "line.sgy", "all.toml").out
    )
    assert "flow.toml: migrate\n" in run("init", "near.sgy", "--velocity", 1800).out
    assert "# Off: no CDP has 8 different offsets." in (tmp_path / "flow.toml").read_text()
    assert "report.html" in run("run", "flow.toml").out
    assert "migrate: up to date" in run("run", "flow.toml").out
    assert run("init", "near.sgy").status == 2


def test_reading_overrides_reach_the_input_once(tmp_path):
    text = 'input = "line.sgy"\nvelocity = 2000\n[reading]\nunits = "ft"\n[balance]\n[dmo]\n'
    folder = run_flow(project(tmp_path, text)).steps["dmo"].folder
    assert avoinv.read(folder / "gathers.sgy").offset.max() == pytest.approx(900 * 0.3048, abs=10)


def test_a_time_outside_the_record_is_refused_before_any_step(tmp_path):
    with pytest.raises(InputError, match="trend-window within"):
        run_flow(project(tmp_path, FLOW + "trend-window = [500, 1000]\n"))
    assert not (tmp_path / "flow-run").exists()


@pytest.mark.parametrize("command", ["velocity", "dmo", "migrate", "init"])
def test_migrated_gathers_taken_as_raw_get_a_warning(run, local, command):
    velocity = () if command == "velocity" else ("--velocity", 1600)
    done = run(command, local / "migrate" / "gathers.sgy", "out", *velocity)
    assert "`avoinv migrate` has corrected these gathers" in done.out
    assert ("look moveout-corrected" in done.out) == (command == "velocity")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_that_is_not_utf8_can_be_drawn_but_not_written_in_a_flow(run, tmp_path):
    name = os.fsdecode(b"caf\xe9.sgy")
    write_line(tmp_path / name)
    assert run("balance", name, "out.sgy", "--plot", "out.png").status == 0
    assert "not UTF-8: rename it" in run("init", name).err

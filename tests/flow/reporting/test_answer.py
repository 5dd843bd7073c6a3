"""What the report opens with, for the kinds of flow that users have."""

import html
import re

import numpy as np
import pytest
from matplotlib.text import Text

import avoinv
from avoinv.flow import run_flow
from avoinv.flow.drivers.avo.anomalies import search
from avoinv.flow.reporting.anomaly_table import read_anomalies
from avoinv.synthetic import ricker

TIME = 0.004 * np.arange(250)


def stacks(folder, angles, *, inlines=1, gas=True, beds=0.05, tables="[avo]\n"):
    """A flow from noisy angle stacks, with gas at 0.5 s on 15 traces of the first 3 inlines."""
    rng = np.random.default_rng(0)
    inline, crossline = np.indices((inlines, 40)).reshape(2, -1) + 1
    lines = {"inline": 100 + 2 * inline, "crossline": crossline} if inlines > 1 else {}
    geometry = avoinv.Geometry.from_midpoints(
        25.0 * np.c_[crossline, inline], cdp=100 * (inline - 1) + crossline, **lines
    )
    background = beds * rng.normal(size=10) @ ricker(TIME - 0.05 - 0.1 * np.arange(10)[:, None])
    sand = np.outer(gas & (inline <= 3) & (np.abs(crossline - 18) <= 7), ricker(TIME - 0.5))
    for angle in angles:
        sin2, noise = np.sin(np.radians(angle)) ** 2, rng.normal(size=sand.shape)
        traces = background * (1 - sin2) - sand * (0.06 + 0.2 * sin2)
        traces += 0.0005 * noise @ ricker(TIME - TIME[:, None])
        avoinv.write(folder / f"{angle}.sgy", avoinv.Traces(traces, TIME, geometry))
    names = [f"{angle}.sgy" for angle in angles]
    (folder / "f.toml").write_text(f"input = {names}\n[merge-stacks]\nangles = {angles}\n{tables}")
    return folder / "f.toml"


def chapters(report):
    """The text of each chapter, by its title."""
    parts = re.findall(r"<h2>(.*?)</h2>(.*?)</section>", report.read_text("utf-8"), re.DOTALL)
    return {title: html.unescape(re.sub("<[^>]*>", " ", text)) for title, text in parts}


def words(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize("angles", [[8, 32], [8, 20, 32]], ids=["two", "three"])
def test_the_answer_comes_first_and_marks_the_anomaly(tmp_path, drawn, angles):
    said = chapters(run_flow(stacks(tmp_path, angles)).report)
    assert list(said)[:3] == ["The answer", "What not to trust", "Input"]
    assert "It is a class 3 top at 0.500 s, on CDPs 11 to 25" in said["The answer"]
    assert ("± unknown" in said["The answer"]) == (len(angles) == 2)
    assert ("errors are unknown" in said["What not to trust"]) == (len(angles) == 2)
    assert "No well is tied" in said["What not to trust"]
    assert "not migrated" not in said["What not to trust"]

    avo, *sections = drawn
    assert {"its event at 0.500 s", "AVO of the gathers after merge-stacks"} <= set(words(avo))
    assert len(sections) == 2
    for figure in sections:
        (outline,) = figure.axes[0].lines
        assert outline.get_bbox().extents == pytest.approx([11, 0.485, 25, 0.515], rel=0.03)


@pytest.mark.parametrize("beds", [0, 0.05])
def test_a_survey_without_an_anomaly_says_so(tmp_path, drawn, beds):
    report = run_flow(stacks(tmp_path, [8, 20, 32], gas=False, beds=beds)).report
    assert "No reflector lies off the background trend" in chapters(report)["The answer"]
    assert "<table>" not in report.read_text("utf-8")
    assert not any(figure.axes[0].lines for figure in drawn[1:])


def test_in_3d_the_sections_pass_through_the_anomaly_and_a_map_shows_it(tmp_path, drawn):
    summary = run_flow(stacks(tmp_path, [8, 16, 24, 32], inlines=9))
    assert "inlines 102 to 106 and crosslines 11 to 25" in chapters(summary.report)["The answer"]
    assert "crossline, on inline 104" in words(drawn[1])
    assert len(drawn[-1].axes[0].lines[0].get_xdata()) == 3 * 15

    files = {path.stem: path for path in summary.steps["avo"].folder.glob("*.sgy")}
    thinned = search(files, None, 9 * 40 * len(TIME) // 4)
    assert (thinned.every, [len(anomaly.rows) for anomaly in thinned.anomalies]) == (2, [2 * 8])


def test_the_search_keeps_to_the_window_of_the_trend(tmp_path, drawn):
    report = run_flow(stacks(tmp_path, [8, 32], tables="[avo]\ntrend-window = [0.6, 1]")).report
    assert read_anomalies(report.with_name("answer")) == []
    assert "from 0.6 s to 0.996 s" in chapters(report)["The answer"]


def test_a_run_that_changes_nothing_draws_nothing_and_a_dropped_step_leaves_no_answer(
    tmp_path, drawn
):
    flow = stacks(tmp_path, [8, 32])
    first, count = run_flow(flow).report.read_bytes(), len(drawn)
    assert (run_flow(flow).report.read_bytes(), len(drawn)) == (first, count)

    flow.write_text(flow.read_text().replace("[avo]", ""))
    said = chapters(run_flow(flow).report)["The answer"]
    assert all(part in said for part in ("has no [avo] step", "The flow makes no section"))
    assert "class 3" not in said


def test_warnings_are_gathered_once_and_stay_text(tmp_path, drawn):
    flow = stacks(tmp_path, [8, 32])
    for step in run_flow(flow).steps.values():
        step.record.summary.append("note WARNING: <b>.sgy is odd")
        (step.folder / "step.json").write_text(step.record.model_dump_json())
    report = run_flow(flow).report
    said = chapters(report)
    assert "The steps gave a warning" in said["The answer"]
    assert said["What not to trust"].count("odd") == 1
    assert "input, merge-stacks, avo: <b>.sgy is odd." in said["What not to trust"]
    assert "<b>" not in report.read_text("utf-8")

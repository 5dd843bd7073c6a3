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


def stacks(
    folder, angles, *, inlines=1, gas=(0.06, 0.2), beds=0.05, muted=0, floor=0, tables="[avo]\n"
):
    """A flow from noisy angle stacks, with gas at 0.5 s on 15 traces of the first 3 inlines."""
    rng = np.random.default_rng(0)
    inline, crossline = np.indices((inlines, 40)).reshape(2, -1) + 1
    lines = {"inline": 100 + 2 * inline, "crossline": crossline} if inlines > 1 else {}
    geometry = avoinv.Geometry.from_midpoints(
        25.0 * np.c_[crossline, inline], cdp=100 * (inline - 1) + crossline, **lines
    )
    background = beds * rng.normal(size=10) @ ricker(TIME - 0.05 - 0.1 * np.arange(10)[:, None])
    sand = np.outer((inline <= 3) & (np.abs(crossline - 18) <= 7), ricker(TIME - 0.5))
    for angle in angles:
        sin2, noise = np.sin(np.radians(angle)) ** 2, rng.normal(size=sand.shape)
        traces = background * (1 - sin2) - sand * (gas[0] + gas[1] * sin2)
        traces += 0.0005 * noise @ ricker(TIME - TIME[:, None])
        traces += floor * ricker(TIME - 0.05)
        traces *= (angle == angles[0]) | (muted <= TIME)
        avoinv.write(folder / f"{angle}.sgy", avoinv.Traces(traces, TIME, geometry), overwrite=True)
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


@pytest.mark.parametrize(
    ("settings", "verdict", "share"),
    [
        ({}, "No reflector lies off the background trend", "100%"),
        ({"beds": 0}, "cannot tell", "100%"),
        ({"beds": 0.005}, "cannot tell", "100%"),
        ({"muted": 0.9}, "cannot tell", "10%"),
    ],
    ids=["clear", "only noise", "noisy", "mostly muted"],
)
def test_only_data_that_would_show_an_anomaly_give_the_all_clear(
    tmp_path, drawn, settings, verdict, share
):
    report = run_flow(stacks(tmp_path, [8, 20, 32], gas=(0, 0), **settings)).report
    said = chapters(report)["The answer"]
    assert verdict in said
    assert ("No reflector lies" in said) != ("cannot tell" in said)
    assert abs(int(re.search(r"(\d+)% of the section", said)[1]) - int(share[:-1])) <= 3
    assert re.search(r"off by under [\d.]+ could have been missed", said)
    assert "<table>" not in report.read_text("utf-8")
    assert not any(figure.axes[0].lines for figure in drawn[1:])


def test_the_stated_limit_is_about_what_gets_listed(tmp_path, drawn):
    answer = run_flow(stacks(tmp_path, [8, 20, 32], gas=(0, 0))).report.with_name("answer")
    files = {path.stem: path for path in answer.with_name("avo").glob("*.sgy")}
    limit = search(files, None, 10**9).least
    for size in 0.5, 2:
        flow = stacks(tmp_path, [8, 20, 32], gas=(0, size * limit))
        assert len(read_anomalies(run_flow(flow).report.with_name("answer"))) == (size > 1)


def test_the_sea_floor_sets_no_colour_scale(tmp_path, drawn):
    limits = []
    for floor in 0, 1:
        drawn.clear()
        said = chapters(run_flow(stacks(tmp_path, [8, 20, 32], floor=floor)).report)["The answer"]
        assert "One reflector lies off" in said
        assert ("below the sea floor" in said) == bool(floor)
        images = [image for figure in drawn for axes in figure.axes for image in axes.images]
        limits.append([image.get_clim()[1] for image in images[:6] + images[-2:]])
    assert limits[1] == pytest.approx(limits[0], rel=0.25)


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

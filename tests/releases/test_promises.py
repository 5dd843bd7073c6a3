"""Programs that were written for a release keep working, and what it stored opens."""

import json
import tarfile
from pathlib import Path

import pytest

from avoinv.flow import run_flow
from avoinv.flow.runs.stages import read_stage
from tests.releases.store import surface

HERE = Path(__file__).parent
RELEASES = sorted(path.stem for path in HERE.glob("*.json"))


def still_takes(then, now):
    """Whether every call that suited the first list of arguments suits the second."""
    ordered, kept = ([a.rstrip("=") for a in some if a[0] != "*"] for some in (then, now))
    names, required = (
        [{a.strip("*=") for a in some if not (must and a[-1] == "=")} for some in (then, now)]
        for must in (False, True)
    )
    return kept[: len(ordered)] == ordered and names[0] <= names[1] and required[1] <= required[0]


@pytest.mark.parametrize(
    ("now", "works"),
    [
        ("a b= c= *d= *e=", True),
        ("a b *d=", False),
        ("b= a *d=", False),
        ("a *b= *d=", False),
        ("a b=", False),
        ("a b= *d= *e", False),
    ],
)
def test_the_comparison_itself(now, works):
    assert still_takes(["a", "b=", "*d="], now.split()) == works


@pytest.mark.parametrize("release", RELEASES)
def test_names_arguments_and_flags_are_kept(release):
    then, now = json.loads((HERE / f"{release}.json").read_text()), surface()
    assert [n for n in then if n not in now or not still_takes(then[n].split(), now[n])] == []


@pytest.mark.parametrize("release", RELEASES)
def test_its_run_folder_opens_and_keeps_its_files(release, tmp_path):
    with tarfile.open(HERE / f"{release}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    run = tmp_path / "survey" / "run"
    stored = {path: path.read_bytes() for path in run.glob("*/*") if path.name != "step.json"}
    summary = run_flow(run.with_name("flow.toml"))
    assert len(summary.steps) == 8
    assert all(step.reused for step in summary.steps.values())
    assert all(path.read_bytes() == content for path, content in stored.items())
    assert "off the background trend" in summary.report.read_text("utf-8")
    assert read_stage(run / "stages", "migrate").attributes["intercept"].any()

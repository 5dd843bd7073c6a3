"""Programs that follow a release's manual keep working, and what it stored opens whole."""

import re
import tarfile
from pathlib import Path

import pytest

from avoinv import InputError
from avoinv.flow import run_flow
from avoinv.flow.runs.stages import read_stage
from tests import manual

HERE = Path(__file__).parent
RELEASES = sorted(path.stem for path in HERE.glob("*.md"))


def pages():
    for release in RELEASES:
        _, *parts = re.split(r"^## (\S+)$", (HERE / f"{release}.md").read_text("utf-8"), flags=re.M)
        for name, text in zip(parts[::2], parts[1::2], strict=True):
            yield pytest.param(text, id=f"{release}-{name}")


@pytest.mark.parametrize("text", list(pages()))
def test_its_samples_commands_and_flows_still_work(text, sample_files, tmp_path, monkeypatch):
    manual.run_samples(text, "sample", sample_files, tmp_path, monkeypatch)
    manual.parse_commands(text)
    manual.parse_flows(text, tmp_path)


def stored_run(release, folder):
    """The run folder, and the content of each file of its steps."""
    with tarfile.open(HERE / f"{release}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    run = folder / "survey" / "run"
    (run / "report.html").write_text("the report of the release")
    files = [run / "report.html", *(path for path in run.glob("*/*") if path.name != "step.json")]
    return run, {path.relative_to(run): path.read_bytes() for path in files}


@pytest.mark.parametrize("release", RELEASES)
def test_without_an_update_its_run_folder_opens_as_it_is(release, tmp_path):
    run, stored = stored_run(release, tmp_path)
    del stored[Path("report.html")]
    summary = run_flow(run.with_name("flow.toml"), update=False)
    assert len(summary.steps) == 8
    assert all(step.reused for step in summary.steps.values())
    assert all((run / path).read_bytes() == content for path, content in stored.items())
    assert "out of date" in summary.report.read_text("utf-8")
    assert read_stage(run / "stages", "migrate").attributes["intercept"].any()


@pytest.mark.parametrize("release", RELEASES)
def test_an_update_loses_none_of_its_files_even_if_it_stops(release, tmp_path):
    run, stored = stored_run(release, tmp_path)
    flow, aside = run.with_name("flow.toml"), run / "superseded" / f"avoinv-{release}"
    if release == "0.1.0":  # its survey has too little fold for today's picker
        with pytest.raises(InputError, match="velocity picks are trusted"):
            run_flow(flow)
    else:
        assert "out of date" not in run_flow(flow).report.read_text("utf-8")
    assert (aside / "balance" / "step.json").exists()
    for path, content in stored.items():
        assert (aside / path if (aside / path).exists() else run / path).read_bytes() == content

import errno
import json
import os

import numpy as np
import pytest

from avoinv.errors import InputError
from avoinv.flow.runners.local import LOCAL
from avoinv.flow.runs.folder import open_run
from avoinv.flow.runs.records import Recipe


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.txt").write_text("abc")
    return tmp_path / "in.txt"


def chain(source, times=2):
    """Upper-case the source, then repeat it. Returns the steps that ran."""

    def upper(folder, runner):
        (folder / "out.txt").write_text(source.read_text().upper())
        return [f"wrote {folder / 'out.txt'}"]

    def repeat(folder, runner):
        (folder / "out.txt").write_text(text.read_text() * times)
        return []

    steps = []
    with open_run(source.parent / "run", LOCAL, steps.append) as run:
        text = run.step("upper", Recipe({"traces": source}), upper).folder / "out.txt"
        run.step("repeat", Recipe({"traces": text}, {"times": times, "pair": (1, 2)}), repeat)
    print(*(step.lines() for step in steps))
    return [step.record.step for step in steps if not step.reused]


def test_a_step_runs_again_only_if_its_input_or_options_changed(source):
    assert chain(source) == ["upper", "repeat"]
    assert chain(source) == []
    os.utime(source, (1, 1))
    assert chain(source) == []
    assert chain(source, times=3) == ["repeat"]
    source.write_text("ABc")
    assert chain(source, times=3) == ["upper"]
    source.write_text("xyz")
    assert chain(source, times=3) == ["upper", "repeat"]
    assert (source.parent / "run/repeat/out.txt").read_text() == "XYZXYZXYZ"
    assert not (source.parent / "run/edited").exists()


def test_an_input_that_keeps_its_size_and_date_is_known_by_its_content(source):
    chain(source)
    before = source.stat()
    source.write_text("xyz")
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert chain(source) == ["upper", "repeat"]


def test_a_step_whose_input_changes_under_it_is_not_recorded(source):
    def meddle(folder, runner):
        source.write_text("xyz")
        return []

    with open_run(source.parent / "run", LOCAL) as run, pytest.raises(InputError, match="changed"):
        run.step("read", Recipe({"traces": source}), meddle)
    assert not (source.parent / "run/read").exists()


def test_the_record_names_version_input_and_options(source):
    chain(source)
    record = json.loads((source.parent / "run/upper/step.json").read_text())
    assert record["version"]
    assert record["inputs"]["traces"]["path"] == str(source)
    assert record["inputs"]["traces"]["sha256"].startswith("ba7816bf")
    assert record["summary"] == [f"wrote upper{os.sep}out.txt"]
    assert json.loads((source.parent / "run/repeat/step.json").read_text())["options"]["times"] == 2


def test_a_deleted_output_is_made_again_and_an_edited_one_is_kept_aside(source, capsys):
    chain(source)
    output = source.parent / "run/upper/out.txt"
    output.unlink()
    assert chain(source) == ["upper"]
    output.write_text("my own edit")
    assert chain(source) == ["upper"]
    assert "your changes to this step's files were not used" in capsys.readouterr().out
    assert output.read_text() == "ABC"
    assert [p.read_text() for p in source.parent.glob("run/edited/*/out.txt")] == ["my own edit"]


def test_a_full_disk_leaves_nothing_finished_and_the_tasks_are_kept(tmp_path):
    calls = []

    def attempt(room, scale=1):
        def work(task):
            calls.append(task)
            return {"value": np.array(scale * task)}

        def make(folder, runner):
            with (folder / "out.txt").open("w") as file:
                for k, result in enumerate(runner.map("count", work, range(4))):
                    if k == room:
                        raise OSError(errno.ENOSPC, "No space left on device")
                    file.write(str(result["value"]))
            return []

        with open_run(tmp_path, LOCAL) as run:
            return (
                run.step("count", Recipe(options={"scale": scale}), make).folder / "out.txt"
            ).read_text()

    with pytest.raises(InputError, match="No space left on device"):
        attempt(room=2)
    assert not (tmp_path / "count").exists()
    calls.clear()
    assert attempt(room=9) == "0123"
    assert calls == [3]
    with pytest.raises(InputError):
        attempt(room=2, scale=2)
    assert attempt(room=9, scale=3) == "0369"
    assert not (tmp_path / ".unfinished").exists()


def test_other_folders_newer_formats_and_second_runs_are_refused(source):
    with pytest.raises(InputError, match="not a run's folder"), open_run(source.parent, LOCAL):
        pass
    folder = source.parent / "run"
    with open_run(folder, LOCAL), pytest.raises(InputError, match="in use by another run"):
        chain(source)
    (folder / "run.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="format 2"):
        chain(source)

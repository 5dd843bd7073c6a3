import os
import shutil

import numpy as np
import pytest

from avoinv import InputError
from avoinv.flow.runners import stamps
from avoinv.flow.runners.resuming import ResumingRunner
from avoinv.flow.runners.stamps import Stamps


@pytest.fixture
def twins(tmp_path):
    """Two files of one size and date."""
    for name in "abc", "xyz":
        (tmp_path / name).write_text(name)
        os.utime(tmp_path / name, (1000, 1000))
    return tmp_path / "abc", tmp_path / "xyz"


@pytest.mark.parametrize("swap", [shutil.copy2, os.replace])
@pytest.mark.parametrize("tick", [0, 10**10])
def test_other_content_of_the_same_size_and_date_is_seen(twins, swap, tick, monkeypatch):
    monkeypatch.setattr(stamps, "_CLOCK_TICK", tick)
    before, later = Stamps().of(twins[0]), Stamps()
    later.remember(before)
    while not tick and twins[1].stat().st_ctime_ns <= twins[0].stat().st_ctime_ns:
        os.utime(twins[1], (1000, 1000))  # until the file system's clock has moved on
    swap(twins[1], twins[0])
    after = later.of(twins[0])
    assert (after.size, after.modified) == (before.size, before.modified)
    assert after.sha256 != before.sha256


def test_a_file_whose_status_is_known_is_not_read(twins, monkeypatch):
    known = Stamps()
    known.remember(stamp := Stamps().of(twins[0], ours=True))
    monkeypatch.setattr(stamps, "_digest", None)
    assert known.of(twins[0], ours=True) == stamp


def test_each_task_confirms_that_it_sees_the_same_files(twins, tmp_path):
    def attempt(seen):
        """As on a worker that finds the file `seen` at the input's path."""
        stamp = Stamps().of(twins[0]).model_copy(update={"path": str(seen)})
        runner = ResumingRunner(folder=tmp_path / f"tasks-{seen.name}", inputs=(stamp,))
        return list(runner.map("stage", lambda task: {"done": np.array(task)}, [1]))

    assert attempt(shutil.copy(twins[0], tmp_path / "copy")) == [{"done": 1}]
    with pytest.raises(InputError, match="not the file that this step began with"):
        attempt(twins[1])
    with pytest.raises(InputError, match="cannot see"):
        attempt(tmp_path / "absent")

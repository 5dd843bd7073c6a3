import itertools
from functools import partial

import numpy as np
import pytest

import avoinv
from avoinv.flow.runners.local import LOCAL
from avoinv.flow.runners.resuming import ResumingRunner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import create

ROWS = [np.array([k, k + 4]) for k in range(4)]  # the ninth trace is no task's


def constant(calls, task):
    calls.append(task)
    return {"out": np.full((2, 5000), task + 1.0), "note": np.array(task)}


def added(parts):
    return {name: sum(part[name] for part in parts) for name in parts[0]}


def written(path, runner, stop=None, grouped=False):
    """The file, and the tasks that ran. With `stop`, the run is cut off after so many results."""
    calls, tasks, finish = [], range(8 if grouped else 4), [added] * 4 if grouped else None
    geometry = avoinv.Geometry.from_offsets(np.arange(9))
    with create(path, np.arange(5000) / 500, geometry, overwrite=True) as writer:
        results = write_traces(
            runner, "stage", partial(constant, calls), tasks, ROWS, {"out": writer}, finish
        )
        assert all(list(result) == ["note"] for result in itertools.islice(results, stop))
    return path.read_bytes(), sorted(calls)


@pytest.mark.parametrize("grouped", [False, True])
def test_tasks_that_write_for_themselves_make_the_same_file_and_resume(tmp_path, grouped):
    expected = written(tmp_path / "local.sgy", LOCAL, grouped=grouped)[0]
    levels = [3, 7, 11, 15] if grouped else [1, 2, 3, 4]
    assert avoinv.read(tmp_path / "local.sgy").traces[:, 9].tolist() == [*levels, *levels, 0]

    runner, path = ResumingRunner(folder=tmp_path / "tasks"), tmp_path / "flow.sgy"
    written(path, runner, stop=3, grouped=grouped)
    assert written(path, runner, grouped=grouped) == (expected, [] if grouped else [3])
    assert sum(kept.stat().st_size for kept in tmp_path.rglob("*.npz")) < 5000  # and no traces


def test_kept_results_are_dropped_if_their_traces_are_gone(tmp_path):
    runner, path = ResumingRunner(folder=tmp_path / "tasks"), tmp_path / "flow.sgy"
    whole = written(path, runner)
    next(tmp_path.rglob("*.traces")).unlink()
    assert written(path, runner) == whole

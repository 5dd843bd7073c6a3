import itertools

import numpy as np
import pytest

from avoinv.flow.runners.resuming import ResumingRunner


class Squares:
    def __init__(self):
        self.calls = []

    def __call__(self, task):
        self.calls.append(task)
        return {"file": np.full(500, task**2, np.float32)}


def squares(folder, tasks, stage="square", stop=None):
    work = Squares()
    results = ResumingRunner(folder=folder).map(stage, work, tasks)
    return [result["file"][0] for result in itertools.islice(results, stop)], sorted(work.calls)


def test_only_unfinished_tasks_run_again(tmp_path):
    squares(tmp_path, range(6), stop=4)
    assert squares(tmp_path, range(6)) == ([0, 1, 4, 9, 16, 25], [4, 5])


def test_results_of_other_tasks_or_stages_are_not_taken(tmp_path):
    squares(tmp_path, [1, 2])
    assert squares(tmp_path, [1, 3]) == ([1, 9], [3])
    assert squares(tmp_path, [1, 2], stage="other")[1] == [1, 2]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-5], lambda b: b[:900], lambda b: b[:500] + bytes(512) + b[1012:]],
)
def test_a_damaged_result_is_made_again(tmp_path, damage):
    squares(tmp_path, [3])
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert squares(tmp_path, [3]) == ([9], [3])

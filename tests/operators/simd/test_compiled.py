import itertools

import numba
import numpy as np
import pytest

from avoinv.operators.simd.compiled import over_rows, thread_count, threaded_map


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)


def test_each_row_is_visited_once_and_a_threads_error_is_raised():
    visits = np.zeros(10)

    def visit(first, stop, step):
        visits[first:stop] += 1
        return 1 / (stop - step)

    over_rows(visit, 10, 0, work=1e9)
    assert visits.tolist() == [1] * 10
    with pytest.raises(ZeroDivisionError):
        over_rows(visit, 10, 10, work=1e9)


def test_a_map_keeps_its_order_takes_items_lazily_and_starts_no_threads_inside():
    results = threaded_map(lambda k: (k, thread_count()), itertools.count())
    assert list(itertools.islice(results, 8)) == [(k, 1) for k in range(8)]
    assert list(threaded_map(lambda _: thread_count(), [0])) == [3]


@pytest.mark.parametrize("rows", [1, 5, 100])
def test_pieces_cover_every_row_once(monkeypatch, rows):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    seen = []
    over_rows(lambda first, stop: seen.extend(range(first, stop)), rows, work=1e9, pieces=8)
    assert sorted(seen) == list(range(rows))

import numpy as np

from avoinv.flow.runners.local import Runner


def test_results_come_in_order_and_progress_counts_them():
    reports = []
    runner = Runner(lambda *report: reports.append(report))
    results = runner.map("square", lambda k: {"square": np.array(k * k)}, range(5))
    assert [result["square"] for result in results] == [0, 1, 4, 9, 16]
    assert reports == [("square", done, 5) for done in range(6)]

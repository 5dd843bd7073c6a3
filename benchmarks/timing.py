"""How the benchmarks time things."""

import os
import time

# PyLops' kernels use threads only if this is set before it is imported.
os.environ.setdefault("NUMBA_NUM_THREADS", str(os.cpu_count()))


def best_time(work, repeats=5):
    """The shortest of several runs, in seconds, after one run that compiles and warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)

"""How the benchmarks measure things. Import it first: it sets the number of threads."""

import os
import subprocess
import sys
import time
import tracemalloc
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

# PyLops' kernels use threads only if this is set before it is imported.
os.environ.setdefault("NUMBA_NUM_THREADS", str(os.cpu_count()))

# A child's peak starts from the size of its parent, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    memory: float | None = None
    """The peak in bytes."""

    def per(self, count):
        return Cost(self.seconds / count, self.memory)


class Row(NamedTuple):
    work: str
    ours: Cost
    baseline: str
    theirs: Cost

    def __str__(self):
        ratio = self.theirs.seconds / self.ours.seconds
        verdict = f"{ratio:.3g} × faster" if ratio >= 1 else f"{1 / ratio:.3g} × as long"
        cells = self.work, *_cells(self.ours), self.baseline, *_cells(self.theirs), verdict
        return f"| {' | '.join(cells)} |"


HEADING = """\
| Work | Time | Peak MB | Beside | Time | Peak MB | Ratio |
|---|---:|---:|---|---:|---:|---|"""


def _cells(cost):
    seconds = f"{cost.seconds:.3g} s" if cost.seconds >= 0.9995 else f"{1e3 * cost.seconds:.3g} ms"
    return seconds, "" if cost.memory is None else f"{cost.memory / 1e6:.0f}"


def race(*contestants, repeats=7):
    """The `Cost` of each: a function that sets up, and returns the work to time.

    Memory is what set-up and one run allocate. Time is the shortest of several runs, taken in
    turns so that a busy spell of the machine slows all alike. A turn is two runs, because
    PyLops' threads keep a core busy for some ms after their work, at the cost of whatever follows.
    """
    works, peaks = [], []
    for set_up in contestants:
        set_up()()  # compiles
        tracemalloc.start()
        works.append(set_up())
        works[-1]()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    rounds = [[min(seconds(work), seconds(work)) for work in works] for _ in range(repeats)]
    return [Cost(min(t), peak) for *t, peak in zip(*rounds, peaks, strict=True)]


def ready(work, *arguments):
    """A contestant that needs no set-up."""
    return lambda: lambda: work(*arguments)


def on_threads(count, set_up):
    """The contestant, held to this many threads."""

    def limited():
        work = set_up()

        def run():
            with _threads(count):
                work()

        return run

    return limited


def second_thread(name, set_up, repeats=15):
    two, one = race(on_threads(2, set_up), on_threads(1, set_up), repeats=repeats)
    return Row(f"{name}, two threads", two, "one thread", one)


def command(*arguments, **settings):
    """The cost of `avoinv ARGUMENTS`."""
    return process(Path(sys.executable).with_name("avoinv"), *arguments, **settings)


def process(program, *arguments, repeats=1, **environment):
    """The cost of a whole process. Memory is its resident set."""
    meter = [sys.executable, "-c", _METER, program, *map(str, arguments)]
    outputs = (subprocess.check_output(meter, env=os.environ | environment) for _ in range(repeats))
    seconds, peak = min(tuple(map(float, output.split())) for output in outputs)
    return Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024))


@contextmanager
def _threads(count):
    from numba import config

    before, config.NUMBA_NUM_THREADS = config.NUMBA_NUM_THREADS, count
    try:
        yield
    finally:
        config.NUMBA_NUM_THREADS = before


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start

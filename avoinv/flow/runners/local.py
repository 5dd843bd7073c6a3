"""Where the tasks of a step run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import threaded_map
from avoinv.progress import Progress, silent

Task = TypeVar("Task")
Result: TypeAlias = dict[str, Array]
"""Plain arrays, so that a runner can store a result without pickling it."""


@dataclass(frozen=True)
class Runner:
    """Runs tasks on this machine's cores.

    A step hands all its heavy work to `map` and writes what comes back, so a subclass can resume
    or distribute any step. For that, `work` and each task must pickle and hold paths and indices
    rather than traces, and `work` must write nothing and give the same result each time.
    """

    progress: Progress = silent

    def map(
        self, stage: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        """`work(task)` for each task, in order. `stage` names the work, uniquely within a step."""
        self.progress(stage, 0, len(tasks))
        for done, result in enumerate(self._results(stage, work, tasks), 1):
            self.progress(stage, done, len(tasks))
            yield result

    def _results(
        self, stage: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        return threaded_map(work, tasks)


LOCAL = Runner()

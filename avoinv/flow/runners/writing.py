"""Tasks whose results are traces of an output file.

In a flow each task writes its own traces, wherever it runs, so they are written once and pass
through no other process. Any other runner hands them back, and they are written here.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from avoinv.arrays import Indices
from avoinv.flow.runners.local import Result, Runner, Task
from avoinv.flow.runners.resuming import Job, ResumingRunner, load, name_of, store
from avoinv.io.traces.trace_writer import TraceWriter

Rows: TypeAlias = Indices | slice | Mapping[str, Indices]
"""Which traces a result holds: the same in every file, or in each by its name."""
Finish: TypeAlias = Callable[[list[Result]], Result]


def write_traces(
    runner: Runner,
    stage: str,
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    rows: Sequence[Rows],
    writers: Mapping[str, TraceWriter],
    finish: Sequence[Finish] | None = None,
) -> Iterator[Result]:
    """`runner.map`, with each result's array of each writer's name written, and taken out of it.

    With `finish`, the tasks form as many equal groups as there are `rows`, and each of these
    functions makes one result from those of its group.
    """
    size = len(tasks) // max(len(rows), 1)
    if not isinstance(runner, ResumingRunner):
        results = runner.map(stage, work, tasks)
        for k, where in enumerate(rows):
            result = dict(finish[k](list(islice(results, size))) if finish else next(results))
            for name, writer in writers.items():
                writer.write(_of(where, name), result.pop(name))
            yield result
        next(results, None)  # lets the runner finish
        return

    runner = replace(runner, folder=runner.folder / name_of(stage, len(tasks), sorted(writers)))
    files = {name: runner.folder / f"{name}.traces" for name in writers}
    if not all(path.exists() for path in files.values()):  # no kept result is true without them
        shutil.rmtree(runner.folder, ignore_errors=True)
        runner.folder.mkdir(parents=True)
        for path in files.values():
            path.touch()
    shares = [{n: w.share(_of(where, n), files[n]) for n, w in writers.items()} for where in rows]
    if finish:
        parts = [runner.folder / f"{k}.part" for k in range(len(tasks))]
        list(runner.map(stage, partial(_store, work), list(map(Job, tasks, parts))))
        groups = [(f, parts[k * size : (k + 1) * size]) for k, f in enumerate(finish)]
        jobs = [Job(k, means) for k, means in enumerate(zip(groups, shares, strict=True))]
        yield from runner.map(f"{stage}, putting together", _finish, jobs)
    else:
        yield from runner.map(stage, partial(_write, work), list(map(Job, tasks, shares)))
    for name, writer in writers.items():
        writer.adopt(files[name])


def _of(rows: Rows, name: str) -> Indices | slice:
    return rows[name] if isinstance(rows, Mapping) else rows


def _write(work: Callable[[Task], Result], job: Job) -> Result:
    result = dict(work(job.task))
    for name, share in job.means.items():
        share.write(result.pop(name))
    return result


def _store(work: Callable[[Task], Result], job: Job) -> Result:
    """By a rename, as a worker that was given up for dead may still finish the same task."""
    scratch: Path = job.means.with_suffix(f".{os.urandom(4).hex()}")
    store(scratch, work(job.task))
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    scratch.replace(job.means)
    return {}


def _finish(job: Job) -> Result:
    (finish, parts), shares = job.means
    return _write(finish, Job([load(path) for path in parts], shares))

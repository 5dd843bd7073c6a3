"""A runner that keeps each task's result on disk, so that an interrupted step carries on."""

import hashlib
import io
import pickle
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from avoinv.flow.runners.local import LOCAL, Result, Runner, Task
from avoinv.flow.runners.stamps import Stamp, confirm

_WHOLE = b"avoinv task result, format 1"


@dataclass(frozen=True, kw_only=True)
class ResumingRunner(Runner):
    """Hands `runner` only the tasks whose results are not yet in `folder`.

    A result is known by its stage and its task, so `folder` must belong to one step with one set
    of inputs and options.
    """

    folder: Path
    runner: Runner = LOCAL
    inputs: tuple[Stamp, ...] = ()
    """The files that each task must find as they are here, wherever it runs."""

    def _results(
        self, stage: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        self.folder.mkdir(parents=True, exist_ok=True)
        paths = [
            self.folder / f"{name_of(stage, k, len(tasks), _known_as(task))}.npz"
            for k, task in enumerate(tasks)
        ]
        kept = [_is_whole(path) for path in paths]
        missing = [task for task, done in zip(tasks, kept, strict=True) if not done]
        fresh = self.runner.map(stage, partial(_checked, self.inputs, work), missing)
        for path, done in zip(paths, kept, strict=True):
            if done:
                result = load(path)
            else:
                result = next(fresh)
                store(path, result)
            yield result


class Job(NamedTuple):
    """A task with what it needs to put its result in place, which does not change what it is."""

    task: Any
    means: Any


def _known_as(task: object) -> object:
    return task.task if isinstance(task, Job) else task


def _checked(inputs: tuple[Stamp, ...], work: Callable[[Task], Result], task: Task) -> Result:
    for stamp in inputs:
        confirm(stamp)
    result = work(task)
    for stamp in inputs:
        confirm(stamp)
    return result


def name_of(*identity: object) -> str:
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer, protocol=5)
    pickler.fast = True  # no back-references, which would make equal tasks pickle differently
    pickler.dump(identity)
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:32]


def load(path: Path) -> Result:
    with np.load(path) as stored:
        return dict(stored)


def store(path: Path, result: Result) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for key, array in result.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
        archive.comment = _WHOLE


def _is_whole(path: Path) -> bool:
    """The comment is written last, and checksums expose blocks that a power cut lost."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _WHOLE and archive.testzip() is None
    except (OSError, EOFError, zipfile.BadZipFile):
        return False

"""A runner that sends tasks to a dask.distributed cluster over a shared file system."""

import itertools
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from avoinv.errors import InputError
from avoinv.flow.runners.local import Result, Runner, Task
from avoinv.operators.simd.compiled import _WORKER
from avoinv.progress import Progress, silent


@dataclass(frozen=True, kw_only=True)
class DaskRunner(Runner):
    """Runs tasks through a `distributed.Client`, one to each worker thread.

    Only two tasks a thread are in flight, so results never pile up on the workers. The scheduler
    repeats the tasks of a worker that dies.
    """

    client: Any

    def _results(
        self, stage: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        # Sent once, as a task rather than as scattered data, which would die with its worker.
        shared = self.client.submit(pickle.loads, pickle.dumps(work), pure=False)
        waiting = iter(tasks)
        running: deque[Any] = deque()
        try:
            while True:
                room = 2 * max(sum(self.client.nthreads().values()), 1) - len(running)
                for task in itertools.islice(waiting, max(room, 0)):
                    running.append(self.client.submit(_run, shared, pickle.dumps(task), pure=False))
                if not running:
                    return
                yield running.popleft().result()
        finally:
            for future in (*running, shared):
                future.release()


def _run(work: Callable[[Any], Result], task: bytes) -> Result:
    """Kernels start no threads from a thread of this name: the worker already fills its cores."""
    with ThreadPoolExecutor(1, _WORKER) as thread:
        return thread.submit(work, pickle.loads(task)).result()


@contextmanager
def connect(
    address: str, shared: Sequence[Path] = (), wait: float = 30.0, progress: Progress = silent
) -> Iterator[DaskRunner]:
    """A runner on the scheduler at `address`, once a worker is there and sees the `shared` paths.

    It waits `wait` seconds for the scheduler, and as long again for the first worker.
    """
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'avoinv[dask]'") from None
    try:
        client = distributed.Client(address, timeout=wait, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}): start one with `dask scheduler`, "
            "and give the address that it prints"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=wait)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no workers: start one with `dask worker {address}`"
            ) from None
        _check_workers(client, shared)
        try:
            yield DaskRunner(progress, client=client)
        except distributed.KilledWorker:
            raise InputError(
                f"one task killed several workers of {address}: give them more memory for each "
                "thread, and run again to resume"
            ) from None
        except distributed.client.FutureCancelledError:
            raise InputError(
                f"the scheduler at {address} was lost: start it, and run again to resume"
            ) from None


def _check_workers(client: Any, shared: Sequence[Path]) -> None:
    ours = version("avoinv")
    for worker, theirs in client.run(version, "avoinv", on_error="return").items():
        if theirs != ours:
            found = f"avoinv {theirs}" if isinstance(theirs, str) else "no avoinv"
            raise InputError(f"worker {worker} has {found}: install version {ours} there")
    for path in shared:
        for worker, seen in client.run(Path.exists, path, on_error="ignore").items():
            if not seen:
                raise InputError(
                    f"worker {worker} cannot see {path}: put it on a file system that every "
                    "worker mounts at the same path"
                )

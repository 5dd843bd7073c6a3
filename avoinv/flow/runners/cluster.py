"""A runner that sends tasks to a dask.distributed cluster over a shared file system."""

import functools
import itertools
import logging
import pickle
import socket
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from avoinv.errors import InputError
from avoinv.flow.runners.local import Result, Runner, Task
from avoinv.operators.simd.compiled import _WORKER
from avoinv.progress import Progress, silent
from avoinv.release import code_identity

SCHEDULER_WAIT = 5.0  # s
WORKER_WAIT = 120.0  # s: time for a nanny, or a queue with free nodes, to start a worker
_POLL = 0.5  # s
_CODE = code_identity()  # read on import, as a worker may outlive an upgrade of its files


@dataclass(frozen=True, kw_only=True)
class DaskRunner(Runner):
    """Runs tasks through a `distributed.Client`, one to each worker thread.

    Only two tasks a thread are in flight, so results never pile up on the workers. The scheduler
    repeats the tasks of a worker that dies.
    """

    client: Any
    address: str

    def _results(
        self, stage: str, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[Result]:
        import distributed

        waiting, code = iter(tasks), _CODE
        running: deque[Any] = deque()
        try:
            # Sent once, as a task rather than as scattered data, which would die with its worker.
            shared = self.client.submit(bytes, pickle.dumps(work), pure=False)
            while True:
                room = 2 * self.threads() - len(running)
                for task in itertools.islice(waiting, max(room, 0)):
                    running.append(
                        self.client.submit(_run, code, shared, pickle.dumps(task), pure=False)
                    )
                if not running:
                    return
                with suppress(TimeoutError):
                    running[0].exception(timeout=_POLL)
                while running and running[0].done():
                    yield running.popleft().result()
        except distributed.KilledWorker:
            raise InputError(
                f"one task killed several workers of {self.address}: give them more memory for "
                "each thread, and run again to resume"
            ) from None
        except Exception as error:
            # Dask tells of a lost scheduler in many ways, depending on what it was doing.
            gone = CancelledError, distributed.comm.CommClosedError
            if isinstance(error, gone) or self.client.status != "running":
                raise InputError(
                    f"the scheduler at {self.address} was lost: start it, and run again to resume"
                ) from None
            if isinstance(error, ImportError):
                raise InputError(
                    f"a worker lacks {error.name}: install avoinv {code} there"
                ) from None
            raise
        finally:
            for future in running:
                future.release()

    def threads(self) -> int:
        """How many the workers have. Without any, it says so and waits for a while."""
        deadline = None
        while not (threads := sum(self.client.nthreads().values())):
            if deadline is None:
                deadline = time.monotonic() + WORKER_WAIT
                notice = f"{self.address} has no workers: waiting up to {WORKER_WAIT:g} s for one"
                warnings.warn(notice, stacklevel=1)
            elif time.monotonic() > deadline:
                raise InputError(
                    f"the scheduler at {self.address} has had no workers for {WORKER_WAIT:g} s: "
                    f"start one with `dask worker {self.address}`, and run again to resume"
                )
            time.sleep(_POLL)
        return int(threads)


@functools.lru_cache(1)
def _unpickled(work: bytes) -> Any:
    return pickle.loads(work)


def _run(code: str, work: bytes, task: bytes) -> Result:
    """Each task checks its worker's code, since workers may join at any time."""
    if code != _CODE:
        raise InputError(
            f"a worker on {socket.gethostname()} has avoinv {_CODE}, and this is {code}: "
            "install the same there, and start its workers again"
        )
    # Kernels start no threads from a thread of this name: the worker already fills its cores.
    with ThreadPoolExecutor(1, _WORKER) as thread:
        result: Result = thread.submit(_unpickled(work), pickle.loads(task)).result()
    return result


@contextmanager
def connect(address: str, progress: Progress = silent) -> Iterator[DaskRunner]:
    """A runner on the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    with _without_tracebacks():
        try:
            client = distributed.Client(address, timeout=SCHEDULER_WAIT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}): start one with "
                "`dask scheduler`, and give the address that it prints"
            ) from None
        try:
            yield DaskRunner(progress, client=client, address=address)
        finally:
            with suppress(OSError):
                client.close()


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs a lost connection with a traceback, and we give it one message."""
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)

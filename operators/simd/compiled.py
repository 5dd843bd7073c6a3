"""How kernels are compiled and spread over threads.

Kernels release the GIL and run under ordinary Python threads that last for one call. Numba's own
`parallel=True` can abort the process when it is entered from two threads, or after a fork.
"""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

from .cache import SourceCache

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_WORKER = "avoinv-worker"
_WORTH_A_THREAD = 200_000  # inner-loop steps: fewer take less time than starting one


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk if any cache folder is writable.

    The NumPy error model drops the check for division by zero, which would stop vectorisation.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):
        compiled._cache = SourceCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A part of a kernel, pasted into its caller so that constant arguments stay constant."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def thread_count() -> int:
    """NUMBA_NUM_THREADS, which defaults to the cores we may use; 1 inside one of our threads."""
    if threading.current_thread().name.startswith(_WORKER):
        return 1
    return int(numba.config.NUMBA_NUM_THREADS)


def over_rows(
    function: Callable[..., None], rows: int, *arguments: Any, work: float, pieces: int = 1
) -> None:
    """Call `function(first, stop, *arguments)` on shares of `range(rows)`, in all threads.

    Each call writes only its own output rows, so the result does not depend on the thread count.
    `work` is roughly the number of inner-loop steps in all. With several `pieces` for each thread,
    a core that is slowed by other work takes fewer of them.
    """
    threads = int(max(1, min(thread_count(), rows, work // _WORTH_A_THREAD)))
    if threads == 1:
        function(0, rows, *arguments)
        return
    count = min(threads * pieces, rows)
    waiting = deque((rows * k // count, rows * (k + 1) // count) for k in range(count))

    def take_shares() -> None:
        while True:
            try:
                share = waiting.popleft()
            except IndexError:
                return
            function(*share, *arguments)

    with ThreadPoolExecutor(threads - 1, _WORKER) as pool:
        others = [pool.submit(take_shares) for _ in range(threads - 1)]
        take_shares()
        for other in others:
            other.result()


def threaded_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` over threads, in order, taking items only as threads come free.

    Kernels inside `function` stay on its thread, unless there is only one item.
    """
    threads, items = thread_count(), iter(items)
    head = list(itertools.islice(items, 2))
    if threads == 1 or len(head) < 2:
        yield from map(function, itertools.chain(head, items))
        return
    pool = ThreadPoolExecutor(threads, _WORKER)
    running: deque[Future[Result]] = deque()
    try:
        for item in itertools.chain(head, items):
            running.append(pool.submit(function, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)

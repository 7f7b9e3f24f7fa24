"""Helpers for worker threads, which suit what NumPy and the C core do without the GIL, and processes."""

import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

_MOST_THREADS = 8


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def exit_with_parent() -> None:
    """For a worker process, so that it does not work on after the command has been killed."""
    if parent := multiprocessing.parent_process():

        def watch() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def script_hidden() -> Iterator[None]:
    """Processes that are spawned in the block do not import the user's script, which would run it again."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """For work that brings its own threads. Torch's would spin on the same cores."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def thread_map(function: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """Like `map`, in order, and never far ahead of the reader, so that results do not pile up."""
    threads = min(usable_cores(), _MOST_THREADS)
    pending: deque[Future[U]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

"""Long work within one prediction: a progress bar, and threads where no folds compete for cores."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
_threads: ContextVar[int] = ContextVar("threads", default=0)


class _Bar(tqdm):
    """With no thread of its own, and no lock that a forked worker would share."""

    monitor_interval = 0
    _lock = threading.RLock()


def progress(label: str, total: int, done: int = 0) -> tqdm:
    """A bar that shows only on long work, and seldom where standard error is a file."""
    live, in_worker = sys.stderr.isatty(), multiprocessing.parent_process() is not None
    interval = 0.2 if live else 15
    return _Bar(
        desc=label,
        total=total,
        initial=done,
        delay=2,
        mininterval=interval,
        miniters=1,
        leave=not live,
        disable=in_worker,
    )


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def for_each(label: str, work: Callable[[T], None], parts: Sequence[T]) -> None:
    """In any order. Only within `using_threads` does it take threads, and show a bar."""
    if not _threads.get() or len(parts) < 2:
        for part in parts:
            work(part)
        return
    with progress(label, len(parts)) as bar, ThreadPoolExecutor(_threads.get()) as pool:
        try:
            for _ in pool.map(work, parts):
                bar.update()
        finally:
            pool.shutdown(cancel_futures=True)  # or Ctrl-C would wait for all the rest

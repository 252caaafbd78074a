"""Workers that begin as copies of this process, and so need not import everything again."""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from runner.digests.code_digest import has_met_plug_ins
from runner.digests.typed_code import pickled
from runner.utilities.process import is_own_process

_HARMLESS_THREADS = {"jemalloc_bg_thd"}  # Arrow's allocator, which prepares for a fork


def can_fork() -> bool:
    """A copy has no other threads, so any lock that those hold would stay shut. It would also
    share a GPU's driver, and whatever a plug-in has opened."""
    if not is_own_process() or sys.platform != "linux":
        return False
    if "torch" in sys.modules or has_met_plug_ins():
        return False
    with suppress(OSError):
        others = [own for own in Path("/proc/self/task").iterdir() if int(own.name) != os.getpid()]
        return {(own / "comm").read_text().strip() for own in others} <= _HARMLESS_THREADS
    return False


class ForkedPool:
    """All its workers start at once, before this process gains a thread."""

    def __init__(self, size: int, initializer: Callable[[], None]) -> None:
        before = set(multiprocessing.active_children())
        context = multiprocessing.get_context("fork")
        self._executor = ProcessPoolExecutor(size, context, _begin, (initializer,))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # it counts harmless threads
                self._executor.submit(int)
            self._workers = set(multiprocessing.active_children()) - before
        except BaseException:  # after a Ctrl-C here, the command would wait for them for ever
            for worker in set(multiprocessing.active_children()) - before:
                worker.kill()
            raise

    def run(self, calls: Sequence[Callable[[], Any]]) -> Iterator[Any]:
        """The results as they finish."""
        futures = (self._executor.submit(_call, pickled(call)) for call in calls)
        for future in as_completed(futures):
            yield pickle.loads(future.result())

    def close(self) -> None:
        """Unfinished work is dropped."""
        for worker in self._workers:
            worker.kill()
        self._executor.shutdown(cancel_futures=True)


def _begin(initializer: Callable[[], None]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    logging.getLogger("runner").setLevel(logging.WARNING)  # the parent tells of progress
    initializer()


def _call(call: bytes) -> bytes:
    with threadpool_limits(1):
        return pickled(pickle.loads(call)())

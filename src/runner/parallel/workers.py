"""Run folds in this process, or in a pool that lives as long as the command."""

import functools
import logging
import os
import shutil
import signal
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_limits

from runner.parallel.forked import ForkedPool, can_fork
from runner.storage.blobs import read_blob, write_blob
from runner.utilities.process import collect_seldom

log = logging.getLogger(__name__)
T = TypeVar("T")

_POOL_START_S, _FORK_S = 2.0, 0.2
_PROBE_FROM_TASKS = 8
_RESTARTS = 2


class Workers:
    """Every task runs on one thread wherever it runs, so that results never depend on `n_jobs`."""

    def __init__(self, n_jobs: int) -> None:
        self.n_jobs = joblib.effective_n_jobs(n_jobs)
        self._pool_size = 0
        self._forked: ForkedPool | None = None
        self._serial_s = 0.0
        self._spent: list[Path] = []
        self._scratch = Path(tempfile.gettempdir()) / f"biosignal-runner-{uuid.uuid4().hex}"

    def map(
        self,
        function: Callable[[Any, Any], T],
        shared: Any,
        tasks: Sequence[Any],
        may_be_cheap: bool = True,
    ) -> Iterator[tuple[int, T]]:
        """The index and the result of `function(shared, task)` for each task, as they finish."""
        pending = dict(enumerate(tasks))
        if may_be_cheap:
            yield from self._while_cheap(function, shared, pending)
        if not pending:
            return
        # One mapped file serves all workers, however many folds read it.
        self._scratch.mkdir(mode=0o700, exist_ok=True)
        path = self._scratch / uuid.uuid4().hex
        write_blob(shared, path)
        try:
            for restarts_left in range(_RESTARTS, -1, -1):
                try:
                    yield from self._in_pool(function, path, pending)
                    return
                except BrokenExecutor as error:
                    if not restarts_left:
                        raise OSError(
                            "Workers keep dying, probably for lack of memory. Lower n_jobs."
                        ) from error
                    log.warning("A worker died. Starting its unfinished work again.")
        finally:
            self._spent.append(path)
            self._spent = [own for own in self._spent if not _deleted(own)]

    def close(self) -> None:
        self._end_forked()
        if not all(map(_deleted, self._spent)):
            get_reusable_executor(reuse=True).shutdown()  # workers map a file until they end
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _while_cheap(
        self, function: Callable[[Any, Any], T], shared: Any, pending: dict[int, Any]
    ) -> Iterator[tuple[int, T]]:
        """Work here for as long as that is quicker than starting a pool."""
        alone = self.n_jobs == 1 or len(pending) == 1
        if not pending or not (
            alone or (len(pending) >= _PROBE_FROM_TASKS and not self._pool_size)
        ):
            return
        with threadpool_limits(1):
            for done, index in enumerate(list(pending)):
                started = time.perf_counter()
                result = function(shared, pending.pop(index))
                seconds = time.perf_counter() - started
                self._serial_s += seconds
                yield index, result
                is_telling = done or seconds > _POOL_START_S / 2  # the first pays for imports
                expected_s = self._serial_s + seconds * len(pending)
                start_s = _FORK_S if can_fork() else _POOL_START_S
                if not alone and is_telling and expected_s > 2 * start_s:
                    return

    def _in_pool(
        self, function: Callable[[Any, Any], T], path: Path, pending: dict[int, Any]
    ) -> Iterator[tuple[int, T]]:
        size = max(self._pool_size, min(self.n_jobs, len(pending)), 2)
        begin = functools.partial(_follow_parent, os.getpid(), self._scratch)
        calls = [functools.partial(_call, function, path, *item) for item in pending.items()]
        try:
            if size > self._pool_size:
                self._end_forked()
                self._forked = ForkedPool(size, begin) if can_fork() else None
            self._pool_size = size
            results = self._forked.run(calls) if self._forked else _spawned(size, begin, calls)
            for index, result in results:
                del pending[index]
                yield index, result
        finally:
            if pending:
                self._end_forked()

    def _end_forked(self) -> None:
        if self._forked is not None:
            self._forked.close()
            self._forked = None


def _spawned(
    size: int, begin: functools.partial[None], calls: Sequence[Callable[[], Any]]
) -> Iterator[Any]:
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        pool = joblib.Parallel(
            size,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch="all",
            max_nbytes=None,
            initializer=begin.func,  # loky keeps its workers only while these compare equal
            initargs=begin.args,
        )
        yield from pool([joblib.delayed(call)() for call in calls])


def _deleted(path: Path) -> bool:
    """Windows refuses while a worker maps the file, which it does until it opens the next."""
    with suppress(PermissionError):
        path.unlink(missing_ok=True)
    return not path.exists()


def _call(function: Callable[[Any, Any], T], path: Path, index: int, task: Any) -> tuple[int, T]:
    return index, function(_open_shared(path), task)


@functools.lru_cache(maxsize=1)
def _open_shared(path: Path) -> Any:
    return read_blob(path, verify=False)


def _follow_parent(parent: int, scratch: Path) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    if os.name == "posix":  # elsewhere a launcher stands between the two processes
        threading.Thread(target=watch, daemon=True).start()

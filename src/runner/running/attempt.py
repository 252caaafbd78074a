"""One try at a run: its folder's lock, and what becomes of the folder if the try fails."""

import logging
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from filelock import FileLock, Timeout

from runner.core.errors import UserError
from runner.running.resources import Resources
from runner.storage.claiming import require_free, start_run
from runner.storage.files import write_text
from runner.storage.run_folder import Record, Run, find_run

log = logging.getLogger(__name__)

Outcome = tuple[Run, Exception | None]


class Attempt:
    """A context that holds the folder. An error inside it is recorded, logged and put in `outcome`.

    Steps given to `afterwards` run on the writer's thread, while the next job's folds are fitted.
    """

    outcome: Future[Outcome]

    def __init__(
        self, folder: Path, record: Record, config: dict[str, Any], resources: Resources
    ) -> None:
        self.folder, self.record = folder, record
        self.earlier: Run | None = None
        """What the folder held before."""
        self._config, self._resources = config, resources
        self._run: Run | None = None
        self._steps: list[Callable[[], None]] = []
        self._lock = FileLock(folder / ".lock", thread_local=False)

    def __enter__(self) -> Self:
        require_free(self.folder, self.record.identity)
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            log.info("Waiting for another process that is writing %s", self.folder)
            self._lock.acquire()
        try:
            require_free(self.folder, self.record.identity)
            self.earlier = find_run(self.folder)
            if not self._has_result:
                self._resources.tracker.warm_up()
        except BaseException:
            self._lock.release()
            raise
        self.record.started = time.time()
        return self

    def begin(self, is_keyed: bool = True) -> Run:
        """Make the folder this run's. Unless `is_keyed`, equal keys do not mean equal results."""
        self._resources.tracker.warm_up()
        self._run = start_run(self.folder, self.record, self._config, is_keyed)
        return self._run

    def keep_earlier(self) -> Run:
        """Let the earlier result stand as this run's."""
        assert self.earlier is not None
        self._run = self.earlier
        return self._run

    def afterwards(self, step: Callable[..., None], *arguments: Any) -> None:
        self._steps.append(lambda: step(*arguments))

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.record.seconds[stage] = time.perf_counter() - started

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if error is not None and not isinstance(error, Exception):  # Ctrl-C
            self._lock.release()
            return False
        self.outcome = self._resources.writer.submit(self._conclude, error)
        return True

    @property
    def _has_result(self) -> bool:
        return self.earlier is not None and self.earlier.finished

    def _conclude(self, error: Exception | None) -> Outcome:
        try:
            try:
                while self._steps and error is None:
                    self._steps.pop(0)()
            except Exception as late:
                error = late
            run = self._run if error is None else self._failed(error)
            assert run is not None
            return Run(run.folder, run.record), error  # a fresh one holds no tables in memory
        finally:
            self._lock.release()

    def _failed(self, error: Exception) -> Run:
        run = self._run
        if run is None or run is self.earlier:
            # A finished result stays in place if, say, its data is merely unplugged.
            folder = self.folder / "failed_attempt" if self._has_result else self.folder
            run = start_run(folder, self.record, self._config)
        kind = "" if isinstance(error, UserError) else f"{type(error).__name__}: "
        run.record.status, run.record.error = "failed", f"{kind}{error}"
        run.record.ended = time.time()
        with suppress(OSError):  # on a full disk it stays marked as running: also unfinished
            run.save_record()
            write_text(run.folder / "error.txt", "".join(traceback.format_exception(error)))
        self._resources.tracker.log_run(run)
        return run

"""Get files from whichever mirror has them, on several connections and through passing faults."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import TypeVar

from runner.datasets.fetching.mirror import CONNECTIONS, Mirror, Refusal

log = logging.getLogger(__name__)
T = TypeVar("T")
Progress = Callable[[int], object]

_MISSES_TO_COME_LAST = 3
_PAUSE_TO_MENTION_S = 2


class DownloadError(Exception):
    """No mirror could give a file."""


def _unseen(_count: int) -> None:
    """Progress that nobody watches."""


class Client:
    """`urls` are the project's folder on each mirror, the preferred one first."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._mirrors = [Mirror(url) for url in urls]
        self._stopped = threading.Event()

    def get(
        self,
        name: str,
        target: Path,
        check: Callable[[Path], object],
        span: range | None = None,
        on_bytes: Progress = _unseen,
    ) -> None:
        """The file, or a `span` of its bytes. `check` rejects what came by a ValueError."""
        partial = target.with_name(f"{target.name}.part")
        headers = {"Range": f"bytes={span.start}-{span.stop - 1}"} if span else None

        def receive(mirror: Mirror) -> None:
            with mirror.request("GET", name, headers) as response, partial.open("wb") as file:
                if span and response.status_code != 206:
                    raise Refusal("it sends no parts of files")
                for chunk in response.iter_content(2**16):
                    self._wait(0)
                    on_bytes(file.write(chunk))
            try:
                check(partial)
            except ValueError as error:
                raise Refusal(str(error), tries=2) from error

        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._ask(name, receive)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def size_of(self, name: str) -> tuple[int, bool]:
        """Its bytes, or 0 if they are not told, and whether it can be had in parts."""

        def head(mirror: Mirror) -> tuple[int, bool]:
            with mirror.request("HEAD", name) as response:
                length = response.headers.get("Content-Length", "")
                size = int(length) if length.isdecimal() else 0
                return size, size > 0 and response.headers.get("Accept-Ranges") == "bytes"

        return self._ask(name, head)

    def each(
        self, work: Callable[[T], None], items: Iterable[T], on_done: Progress = _unseen
    ) -> None:
        """Several at a time. The first failure, or Ctrl-C, stops the rest."""
        pool = ThreadPoolExecutor(CONNECTIONS, "download")
        try:
            for future in as_completed([pool.submit(work, item) for item in items]):
                future.result()
                on_done(1)
        finally:
            self._stopped.set()
            pool.shutdown(cancel_futures=True)
            self._stopped.clear()

    def close(self) -> None:
        for mirror in self._mirrors:
            mirror.close()

    def _ask(self, name: str, action: Callable[[Mirror], T]) -> T:
        left, reasons = list(self._mirrors), []
        tries: Counter[Mirror] = Counter()
        served = {mirror: mirror.served for mirror in left}
        while left:
            mirror = min(left, key=lambda own: (own.misses >= _MISSES_TO_COME_LAST, own.wait_s))
            while self._wait(mirror.wait_s):  # another connection may prolong the pause
                pass
            try:
                result = action(mirror)
            except Refusal as refusal:
                # A server that says when to come back, and serves others, is only setting a pace.
                is_paced = refusal.retry_after_s is not None and mirror.served > served[mirror]
                served[mirror] = mirror.served
                tries[mirror] += not is_paced
                if tries[mirror] >= refusal.tries:
                    left.remove(mirror)
                    mirror.misses += 1
                    reasons.append(f"{mirror.host}: {refusal}")
                elif mirror.pause(tries[mirror], refusal.retry_after_s):
                    _mention_pause(mirror, refusal)
            else:
                mirror.succeeded()
                return result
        raise DownloadError(f"{name}, from {'; '.join(reasons) or 'no mirror'}")

    def _wait(self, seconds: float) -> bool:
        if self._stopped.wait(seconds):
            raise DownloadError("stopped")
        return seconds > 0


def _mention_pause(mirror: Mirror, refusal: Refusal) -> None:
    if mirror.wait_s > _PAUSE_TO_MENTION_S:
        log.info("%s: %s. Asking it again in %.0f s.", mirror.host, refusal, mirror.wait_s)

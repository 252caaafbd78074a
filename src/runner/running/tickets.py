"""One launch of one job, as files on the storage that the machines share.

A launcher is handed only the ticket's place, so what it sends does not grow with the sweep. The
files also tell what a launcher that has failed cannot: which jobs began, and how they ended.
"""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from runner.parallel.portable import PortablePickle
from runner.storage.files import replacing


@dataclass(frozen=True)
class Ticket:
    folder: Path
    number: int

    def issue(self, call: Callable[[], Any]) -> None:
        self._write("job", PortablePickle(call))

    def redeem(self) -> Any:
        """Make the call, unless the ticket was withdrawn while the job waited in a queue."""
        if not self._path("job").exists():
            return None
        with FileLock(self._path("lock")):
            if (call := self._read("job")) is None:
                return None
            self._path("began").touch()
            result = call.open()()
            self._write("result", result)
        return result

    def withdraw(self) -> Any:
        """The result, or None. A call that is under way is waited for, and none begins later."""
        with FileLock(self._path("lock")):
            self._path("job").unlink(missing_ok=True)
            return self._read("result")

    @property
    def began(self) -> bool:
        return self._path("began").exists()

    def _path(self, kind: str) -> Path:
        return self.folder / f"{self.number}.{kind}"

    def _write(self, kind: str, content: Any) -> None:
        with replacing(self._path(kind)) as temporary:
            temporary.write_bytes(pickle.dumps(content))

    def _read(self, kind: str) -> Any:
        try:
            return pickle.loads(self._path(kind).read_bytes())
        except FileNotFoundError:
            return None


@dataclass(frozen=True)
class Redeem:
    """The task function of a launcher whose jobs have the one override `+job=NUMBER`."""

    folder: Path

    def __call__(self, config: Any) -> Any:
        return Ticket(self.folder, config.job).redeem()

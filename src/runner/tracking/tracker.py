"""Hands finished folders to the one process that talks to MLflow.

MLflow takes seconds to import and to write, so it runs beside the command, not in its way.
"""

import json
import logging
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from runner.storage.files import read_json
from runner.storage.run_folder import RECEIPT, Run
from runner.storage.sweep_folder import Sweep
from runner.tracking.local_store import holds_run
from runner.tracking.store_address import sqlite_file, without_password

log = logging.getLogger(__name__)


def receipt_for(uri: str, experiment: str, content: str) -> dict[str, Any]:
    """What a folder's mlflow.json says once this content is in this store."""
    file = sqlite_file(uri)
    store = file.stat().st_ino if file is not None and file.exists() else None
    return {
        "uri": without_password(uri),
        "store": store,
        "experiment": experiment,
        "content": content,
    }


def run_content(run: Run, sweep_id: str) -> str:
    return f"{run.record.id}-{sweep_id}" if sweep_id else run.record.id


def sweep_content(sweep: Sweep) -> str:
    return f"{sweep.id}-{sweep.summary_key}"


class Tracker:
    def __init__(
        self, uri: str, experiment: str, enabled: bool = True, artifacts: str | None = None
    ) -> None:
        self.uri, self.experiment, self.enabled = uri, experiment, enabled
        self.artifacts = artifacts
        self.sweep: Sweep | None = None
        """The parent of the runs that are logged."""
        self._has_logged_a_run = False
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.Lock()

    def warm_up(self) -> None:
        with self._lock:
            if self.enabled and self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-m", "runner.tracking.logging_process"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    text=True,
                    start_new_session=True,  # Ctrl-C must not stop it halfway through a run
                )
                # Not as arguments: other users could read a password in the list of processes.
                self._send(
                    {"uri": self.uri, "experiment": self.experiment, "artifacts": self.artifacts}
                )

    def log_run(self, run: Run) -> None:
        content = run_content(run, self.sweep.id if self.sweep else "")
        parent = str(self.sweep.folder.resolve()) if self.sweep else None
        if self.enabled and not self._is_logged(run.folder, content):
            self._has_logged_a_run = True
            self._log({"run": str(run.folder.resolve()), "sweep": parent})

    def log_sweep(self, sweep: Sweep) -> None:
        # Logging a job opens its parent again, which must then be concluded.
        reopened, self._has_logged_a_run = self._has_logged_a_run, False
        if self.enabled and (reopened or not self._is_logged(sweep.folder, sweep_content(sweep))):
            self._log({"sweep": str(sweep.folder.resolve())})

    def close(self) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(BrokenPipeError):
                self._process.stdin.close()
            if self._process.wait():
                log.warning(
                    "The results are on disk, but not all of them reached MLflow. "
                    "To log them later: python -m runner log FOLDER"
                )
            self._process = None

    def _log(self, message: dict[str, Any]) -> None:
        self.warm_up()
        with self._lock:
            self._send(message)

    def _is_logged(self, folder: Path, content: str) -> bool:
        """A receipt outlives a run that is deleted in MLflow. Only MLflow can ask a server."""
        receipt, file = read_json(folder / RECEIPT), sqlite_file(self.uri)
        expected = receipt_for(self.uri, self.experiment, content)
        if file is None or not expected.items() <= receipt.items():
            return False
        runs = [receipt.get("run_id"), *([receipt["parent_id"]] if "parent_id" in receipt else [])]
        return all(holds_run(file, run_id) for run_id in runs)

    def _send(self, message: dict[str, Any]) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(BrokenPipeError):  # reported by `close`
                print(json.dumps(message), file=self._process.stdin, flush=True)

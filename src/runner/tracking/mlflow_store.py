"""Open the MLflow store."""

import logging
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from runner.compatibility.old_imports import moved_from
from runner.tracking.local_store import ARTIFACTS, follow_move
from runner.tracking.store_address import escaped_uri, require_usable, sqlite_file

if TYPE_CHECKING:
    from mlflow import MlflowClient

__getattr__ = moved_from(__name__)

QUIET_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default MLflow retries a server that is gone for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}


def artifact_root(uri: str) -> Path | None:
    """Beside a SQLite file, and not in whatever the working folder is. A server has its own."""
    file = sqlite_file(uri)
    return None if file is None else file.parent / ARTIFACTS


def open_client(uri: str) -> "MlflowClient":
    require_usable(uri)
    for name, value in QUIET_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    logging.getLogger("urllib3").setLevel(logging.ERROR)
    address, file = escaped_uri(uri), sqlite_file(uri)
    if file is not None and file.exists():
        follow_move(file)
    elif file is not None:
        file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{file}.lock"):  # parallel runs would race in MLflow's migrations
            if not file.exists():
                _create(file)
    return MlflowClient(address)


def _create(file: Path) -> None:
    """Built under another name first: a store whose creation was cut short cannot be opened."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".mlflow-") as folder:
        draft = Path(folder) / file.name
        root = (file.parent / ARTIFACTS).as_uri()
        SqlAlchemyStore(escaped_uri(f"sqlite:///{draft.as_posix()}"), root).engine.dispose()
        draft.replace(file)

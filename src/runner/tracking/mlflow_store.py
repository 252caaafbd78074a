"""Open the MLflow store."""

import logging
import os
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock
from platformdirs import user_data_path

from runner.compatibility.old_imports import moved_from
from runner.core.errors import ConfigError
from runner.tracking.local_store import ARTIFACTS, follow_move
from runner.tracking.store_address import escaped_uri, is_database, require_usable, sqlite_file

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
_DRIVER_PACKAGES = {
    "psycopg": '"psycopg[binary]"',
    "psycopg2": "psycopg2-binary",
    "mysqldb": "mysqlclient",
    "mysqlconnector": "mysql-connector-python",
}
"""By SQLAlchemy's name for the driver, where the package has another."""


def artifact_root(uri: str) -> Path | None:
    """A folder that does not depend on the working folder. A tracking server has its own."""
    if (file := sqlite_file(uri)) is not None:
        return file.parent / ARTIFACTS
    return user_data_path("biosignal-runner") / ARTIFACTS if is_database(uri) else None


def artifact_location(uri: str, chosen: str | None = None) -> str | None:
    """Where a new experiment keeps its files. `chosen` is `tracking.artifacts`."""
    if chosen and re.match(r"[\w+-]{2,}:/", chosen):  # one letter would be a Windows drive
        return chosen
    root = Path(chosen).expanduser().resolve() if chosen else artifact_root(uri)
    return None if root is None else root.as_uri()


def open_client(uri: str) -> "MlflowClient":
    require_usable(uri)
    for name, value in QUIET_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    logging.getLogger("urllib3").setLevel(logging.ERROR)
    address, file = escaped_uri(uri), sqlite_file(uri)
    if file is None and is_database(uri):
        _require_driver(uri)
    elif file is not None and file.exists():
        follow_move(file)
    elif file is not None:
        file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{file}.lock"):  # parallel runs would race in MLflow's migrations
            if not file.exists():
                _create(file)
    return MlflowClient(address)


def _require_driver(uri: str) -> None:
    from sqlalchemy import make_url

    address = make_url(uri)
    dialect, driver = address.get_dialect(), address.get_driver_name()
    try:
        dialect.import_dbapi()
    except ImportError as error:
        raise ConfigError(
            f"This database needs the driver {driver}, which cannot be imported. Install it with: "
            f"pip install {_DRIVER_PACKAGES.get(driver, driver)}. To use another driver, start "
            f"tracking.uri with {address.get_backend_name()}+DRIVER://"
        ) from error


def _create(file: Path) -> None:
    """Built under another name first: a store whose creation was cut short cannot be opened."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory(dir=file.parent, prefix=".mlflow-") as folder:
        draft = Path(folder) / file.name
        root = (file.parent / ARTIFACTS).as_uri()
        SqlAlchemyStore(escaped_uri(f"sqlite:///{draft.as_posix()}"), root).engine.dispose()
        draft.replace(file)

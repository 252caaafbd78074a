"""Fetch a saved model from MLflow: a run's, a logged one, or a version in the registry."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from runner.core.errors import DataError, UserError
from runner.storage.model_folder import has_model
from runner.tracking.local_store import location_now
from runner.tracking.mlflow_store import open_client
from runner.tracking.store_address import failure_reason, sqlite_file, without_password

if TYPE_CHECKING:
    from mlflow import MlflowClient

_RUN = re.compile(r"(?:runs:/)?([0-9a-f]{32})(?:/model)?/?")
_LOGGED = re.compile(r"models:/(m-[0-9a-f]{32})/?")
_REGISTERED = re.compile(
    r"models:/(?P<name>[^/@]+)(?:/(?P<version>\d+|latest)|@(?P<alias>[^/]+))/?"
)
_ADVICE = "Check it, and set tracking.uri to the store that holds it."


def is_in_mlflow(source: str) -> bool:
    return source.startswith("models:/") or _RUN.fullmatch(source) is not None


def download_model(uri: str, run_id: str, destination: Path) -> Path:
    """`run_id` may also be a `runs:/` or `models:/` address."""
    if not any(form.fullmatch(run_id) for form in (_RUN, _LOGGED, _REGISTERED)):
        raise DataError(
            f"{run_id} does not name one model. Write models:/NAME/VERSION, models:/NAME/latest "
            "or models:/NAME@ALIAS."
        )
    what, file = f"run {run_id}" if ":" not in run_id else run_id, sqlite_file(uri)
    if file is not None and not file.exists():
        raise DataError(f"There is no MLflow store at {file} to find {what} in. {_ADVICE}")
    try:
        client = open_client(uri)
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        location = _location(client, run_id)
        # Not the client's own download, which would look for the model in the default store.
        files = get_artifact_repository(
            location_now(location, file) if file else location, client.tracking_uri
        )
        present = bool(files.list_artifacts(""))
        folder = Path(files.download_artifacts("", str(destination))) if present else None
    except UserError:
        raise
    except Exception as error:  # MLflow, its database and its HTTP client share no error type
        raise DataError(
            f"Cannot get {what} from {without_password(uri)}: {failure_reason(error)}. {_ADVICE}"
        ) from error
    if folder is None or not has_model(folder):
        raise DataError(
            f"There is no saved model of {what} in {without_password(location)}. Run again with "
            "save_model=true; or, if the store was moved, put mlartifacts/ beside it."
        )
    return folder


def _location(client: "MlflowClient", source: str) -> str:
    if run := _RUN.fullmatch(source):
        return f"{client.get_run(run[1]).info.artifact_uri}/model"
    if logged := _LOGGED.fullmatch(source):
        return str(client.get_logged_model(logged[1]).artifact_location)
    if not (registered := _REGISTERED.fullmatch(source)):
        return source
    name, version = registered["name"], registered["version"]
    if registered["alias"]:
        version = client.get_model_version_by_alias(name, registered["alias"]).version
    elif version == "latest":
        if not (newest := client.get_registered_model(name).latest_versions):
            raise DataError(f"The registered model '{name}' has no version yet.")
        version = max(int(own.version) for own in newest)
    return _location(client, client.get_model_version_download_uri(name, str(version)))

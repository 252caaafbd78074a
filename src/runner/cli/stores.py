"""Commands on the MLflow store and the cache."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runner.cli.arguments import Arguments
from runner.config.settings import RunOptions, read_options
from runner.core.errors import UserError, suggest
from runner.reporting.text_tables import terminal
from runner.storage.cache import Cache
from runner.storage.run_folder import Run, find_run
from runner.storage.sweep_folder import Sweep, find_sweep
from runner.tracking.mlflow_store import QUIET_ENVIRONMENT, artifact_location, open_client
from runner.tracking.store_address import (
    escaped_uri,
    failure_reason,
    require_usable,
    without_password,
)

_LOOPBACK = "127.0.0.1"
_HAS_EXEC = os.name == "posix"
_SHUTDOWN_S = 10


def ui(arguments: Arguments) -> int:
    port = arguments.take("port") or "5000"
    tracking = _settings(arguments, arguments.words).tracking
    require_usable(uri := tracking.uri)
    if uri.startswith(("http://", "https://")):
        print(f"This store has a UI of its own: {without_password(uri)}")
        return 0
    try:
        socket.create_server((_LOOPBACK, int(port))).close()
    except (OSError, ValueError, OverflowError) as error:
        raise UserError(f"Cannot use port {port} ({error}). Choose another: port=5001") from error
    with _store_errors():
        found = open_client(uri).get_experiment_by_name(tracking.experiment)
    # MLflow would otherwise open on its view for language models, which hides training runs.
    page = (
        f"/#/experiments/{found.experiment_id}/runs?workflowType=machine_learning" if found else ""
    )
    command = [sys.executable, "-m", "mlflow", "server"]
    command += ["--host", _LOOPBACK, "--port", port, "--workers", "1", "--no-serve-artifacts"]
    if location := artifact_location(uri, tracking.artifacts):
        command += ["--default-artifact-root", location]
    print(f"MLflow UI at http://{_LOOPBACK}:{port}{page} in a moment. Ctrl-C stops it.", flush=True)
    # The job runners serve features that are not used here, and take a gigabyte.
    environment = QUIET_ENVIRONMENT | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    # Not as an argument: other users could read a password in the list of processes.
    store = {"MLFLOW_BACKEND_STORE_URI": escaped_uri(uri), "MLFLOW_TRACKING_URI": escaped_uri(uri)}
    return _run_in_foreground(command, environment | dict(os.environ) | store)


def _run_in_foreground(command: list[str], environment: dict[str, str]) -> int:
    """On Windows, `exec` starts another process and ends this one, which frees the prompt."""
    if _HAS_EXEC:
        return os.execve(command[0], command, environment)
    server = subprocess.Popen(command, env=environment)
    try:
        return server.wait()
    except KeyboardInterrupt:  # the server has received it too, and needs a moment to stop
        try:
            server.wait(_SHUTDOWN_S)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            server.kill()
        raise


def log(arguments: Arguments) -> int:
    from runner.tracking.mlflow_log import MlflowLog

    overrides = [word for word in arguments.words if "=" in word and not Path(word).exists()]
    folders = [Path(word).expanduser() for word in arguments.words if word not in overrides]
    tracking = _settings(arguments, overrides).tracking
    if not folders:
        raise UserError("Name the folders to log: python -m runner log FOLDER...")
    results = []
    for folder in folders:
        if not (found := list(_results_in(folder))):
            raise UserError(f"There is no run or sweep in {folder}.")
        results += found
    for result in results:
        for run in [result] if isinstance(result, Run) else result.runs:
            if run.finished:
                run.require_undamaged()
    with _store_errors():
        store = MlflowLog(tracking.uri, tracking.experiment, tracking.artifacts)
        for result in results:
            if isinstance(result, Run):
                print(store.log_run(result), result.folder)
                continue
            for run in result.runs:
                if run.record.status != "running":
                    print(store.log_run(run, result), run.folder)
            print(store.log_sweep(result), result.folder)
    return 0


def cache(arguments: Arguments) -> int:
    action, *stages = [word for word in arguments.words if "=" not in word] or ["show"]
    settings = _settings(arguments, [word for word in arguments.words if "=" in word])
    if action not in ("show", "clear"):
        raise UserError(
            f"There is no cache command '{action}'. {suggest(action, ['show', 'clear'])}"
        )
    if settings.cache_dir is None:
        raise UserError("cache_dir is null, so there is no cache.")
    store = Cache(Path(settings.cache_dir).expanduser(), settings.cache.max_gb)
    usage = store.usage()
    if action == "clear":
        if unknown := set(stages) - set(usage["stage"]):
            stage = unknown.pop()
            raise UserError(f"The cache has no stage '{stage}'. {suggest(stage, usage['stage'])}")
        count = sum(map(store.clear, stages)) if stages else store.clear()
        print(f"Deleted {count} entries from {store.folder}")
    else:
        print(f"{store.folder}: {usage['megabytes'].sum() / 1e3:.2f} of {store.max_gb:g} GB")
        print(terminal(usage))
    return 0


@contextmanager
def _store_errors() -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except Exception as error:  # MLflow, its database and its HTTP client share no error type
        raise UserError(f"MLflow failed: {failure_reason(error)}. Check tracking.uri.") from error


def _settings(arguments: Arguments, overrides: list[str]) -> RunOptions:
    return read_options(arguments.composer().compose(overrides))


def _results_in(folder: Path) -> Iterator[Run | Sweep]:
    """The folder's run or sweep, or else those below it. Unfinished runs have nothing to log."""
    result = find_sweep(folder) or find_run(folder)
    if result is None and folder.is_dir():
        for inner in sorted(path for path in folder.iterdir() if path.is_dir()):
            if inner.name != "mlartifacts" and not inner.is_symlink():
                yield from _results_in(inner)
    elif isinstance(result, Sweep) or (result is not None and result.record.status != "running"):
        yield result

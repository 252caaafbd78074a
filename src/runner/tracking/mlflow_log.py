"""Log run and sweep folders to MLflow. Logging the same folder twice changes nothing."""

import hashlib
import logging
import math
import re
import socket
import tempfile
import time
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from runner.storage.extra_files import extras_in
from runner.storage.files import write_json, write_text
from runner.storage.mlflow_files import DESCRIPTION
from runner.storage.run_folder import RECEIPT, RECORD, RESULTS, Run
from runner.storage.sweep_folder import SUMMARY, Sweep
from runner.tracking.mlflow_store import artifact_location, open_client
from runner.tracking.run_inputs import dataset_input
from runner.tracking.store_address import sqlite_file, without_password
from runner.tracking.tracker import receipt_for, run_content, sweep_content
from runner.utilities.text import safe_name

_LONGEST_VALUE = 500  # the whole config is among the artifacts
_PARENT = "mlflow.parentRunId"
_LOCAL_ARTIFACTS = (
    "The new MLflow experiment '%s' keeps its files in %s, on this machine. To share them, set "
    "tracking.artifacts to a shared folder or bucket, with a new tracking.experiment."
)
_FIXED_ARTIFACTS = (
    "tracking.artifacts is not used: the MLflow experiment '%s' already keeps its files in %s. "
    "Set a new tracking.experiment to use another place."
)

log = logging.getLogger(__name__)


class MlflowLog:
    def __init__(self, uri: str, experiment: str, artifacts: str | None = None) -> None:
        self.uri, self.experiment, self.artifacts = uri, experiment, artifacts
        self.client = open_client(uri)
        self.experiment_id = self._experiment_id()
        self._open_sweeps: dict[str, str] = {}

    def log_run(self, run: Run, sweep: Sweep | None = None) -> str:
        from mlflow.entities import Metric, Param

        record, content = run.record, run_content(run, sweep.id if sweep else "")
        parent = self._parent(sweep) if sweep else None
        tags = {
            "dataset": record.dataset,
            "classes": ", ".join(record.classes)[:4000],
            "simulated": str(record.simulated).lower(),
            "data_fingerprint": record.data_fingerprint,
            "mlflow.source.git.commit": record.git_commit,
            _PARENT: parent,
            "error": record.error[:4000],
            "mlflow.note.content": "Simulated data: not evidence." if record.simulated else None,
        }
        name = record.name + (" (simulated)" if record.simulated else "")
        run_id, done = self._find_or_create(content, run.folder, name, record.started, tags)
        if not done:
            stamp = _milliseconds(record.ended)
            metrics = [
                Metric(_key(key), float(value), stamp, step)
                for key, value, step in (_metrics(run) if run.finished else ())
                if math.isfinite(value)
            ]
            params = [Param(_key(k), str(v)[:_LONGEST_VALUE]) for k, v in _parameters(run.config)]
            self.client.log_batch(run_id, metrics, params, synchronous=True)
            if record.data_fingerprint:  # a run may fail before it has data
                self.client.log_inputs(run_id, [dataset_input(run)])
            self._log_files(run_id, run.folder, (*RESULTS, *extras_in(run.folder), RECORD))
            if run.finished and (run.folder / "model").is_dir():
                self._register_model(run_id, run.folder / "model")
            status = {"finished": "FINISHED", "failed": "FAILED"}.get(record.status, "KILLED")
            self.client.set_terminated(run_id, status, stamp)
        self._leave_receipt(run.folder, content, run_id, parent)
        return run_id

    def log_sweep(self, sweep: Sweep) -> str:
        run_id = self._parent(sweep)
        self._log_files(run_id, sweep.folder, SUMMARY)
        failures = "; ".join(f"{run.record.name}: {run.record.error}" for run in sweep.failures)
        tags = {
            "jobs": len(sweep.runs),
            "failed_jobs": len(sweep.failures),
            "error": failures[:4000],
        }
        tags["simulated"] = str(any(run.record.simulated for run in sweep.runs)).lower()
        for name, value in tags.items():
            self.client.set_tag(run_id, name, value)
        status = "KILLED" if not sweep.finished else "FAILED" if failures else "FINISHED"
        self.client.set_terminated(run_id, status)
        del self._open_sweeps[sweep.id]
        self._leave_receipt(sweep.folder, sweep_content(sweep), run_id)
        return run_id

    def close(self) -> None:
        """A sweep that was not concluded has been stopped."""
        for run_id in self._open_sweeps.values():
            self.client.set_terminated(run_id, "KILLED")

    def _experiment_id(self) -> str:
        from mlflow.exceptions import MlflowException

        location = artifact_location(self.uri, self.artifacts)
        if self.client.get_experiment_by_name(self.experiment) is None:
            kind = {"mlflow.experimentKind": "custom_model_development"}  # opens on the runs
            with suppress(MlflowException):  # another run has just created it
                self.client.create_experiment(self.experiment, location, kind)
                if location and not self.artifacts and sqlite_file(self.uri) is None:
                    log.warning(_LOCAL_ARTIFACTS, self.experiment, location)
        found = self.client.get_experiment_by_name(self.experiment)
        if found is None or found.lifecycle_stage != "active":
            raise ValueError(
                f"the experiment '{self.experiment}' is deleted or cannot be created. "
                "Restore it, or set tracking.experiment."
            )
        kept_in = found.artifact_location
        if self.artifacts and location and kept_in.rstrip("/") != location.rstrip("/"):
            log.warning(_FIXED_ARTIFACTS, self.experiment, without_password(kept_in))
        return str(found.experiment_id)

    def _parent(self, sweep: Sweep) -> str:
        if sweep.id not in self._open_sweeps:
            run_id, done = self._find_or_create(sweep.id, sweep.folder, sweep.name, None, {})
            if done:
                self.client.update_run(run_id, status="RUNNING")
            self._open_sweeps[sweep.id] = run_id
        return self._open_sweeps[sweep.id]

    def _find_or_create(
        self, content: str, folder: Path, name: str, started: float | None, tags: dict[str, Any]
    ) -> tuple[str, bool]:
        """The MLflow run with this content, and whether it is complete."""
        digest, place = _digest(content), _digest(f"{socket.gethostname()}:{folder.resolve()}")
        tags = tags | {"runner.content": digest, "runner.place": place, "folder": folder.resolve()}
        text_tags = {key: str(value) for key, value in tags.items() if value}
        for found in self._search(f"tags.`runner.content` = '{digest}'"):
            for key in text_tags.keys() & {_PARENT, "runner.place", "folder"}:
                # The parent may have been deleted and logged anew, or the folder moved.
                if found.data.tags.get(key) != text_tags[key]:
                    self.client.set_tag(found.info.run_id, key, text_tags[key])
            return found.info.run_id, found.info.status != "RUNNING"
        for stale in self._search(f"tags.`runner.place` = '{place}' AND status = 'RUNNING'"):
            self.client.set_terminated(stale.info.run_id, "KILLED")
        created = self.client.create_run(
            self.experiment_id, _milliseconds(started), text_tags, name[:250]
        )
        return created.info.run_id, False

    def _search(self, condition: str) -> list[Any]:
        return list(self.client.search_runs([self.experiment_id], condition))

    def _log_files(self, run_id: str, folder: Path, names: tuple[str, ...]) -> None:
        for path in (folder / name for name in names):
            if path.is_dir():
                self.client.log_artifacts(run_id, str(path), path.name)
            elif path.is_file():
                self.client.log_artifact(run_id, str(path))

    def _register_model(self, run_id: str, folder: Path) -> None:
        from mlflow.entities import LoggedModelOutput

        model = self.client.create_logged_model(self.experiment_id, "model", run_id)
        self.client.log_model_artifacts(model.model_id, str(folder))
        description = yaml.safe_load((folder / DESCRIPTION).read_text(encoding="utf-8"))
        with tempfile.TemporaryDirectory() as scratch:  # the logged copy knows where it is from
            origin = {"run_id": run_id, "model_id": model.model_id}
            write_text(Path(scratch, DESCRIPTION), yaml.safe_dump(description | origin))
            self.client.log_model_artifacts(model.model_id, scratch)
        self.client.finalize_logged_model(model.model_id, "READY")
        self.client.log_outputs(run_id, [LoggedModelOutput(model.model_id, 0)])

    def _leave_receipt(
        self, folder: Path, content: str, run_id: str, parent_id: str | None = None
    ) -> None:
        with suppress(OSError):  # a folder that is only being imported may be read-only
            receipt = receipt_for(self.uri, self.experiment, content) | {"run_id": run_id}
            write_json(folder / RECEIPT, receipt | ({"parent_id": parent_id} if parent_id else {}))


def _metrics(run: Run) -> Iterator[tuple[str, float, int]]:
    """Pooled metrics; `fold/<metric>` with the fold as its step; loss curves by epoch."""
    yield from ((name, value, 0) for name, value in run.metrics.items())
    if (per_fold := run.table("per_fold")) is not None:
        for name, values in per_fold.set_index("fold").items():
            if f"{name}_ci_low" in run.metrics or name == run.record.objective:
                yield from ((f"fold/{name}", value, fold) for fold, value in values.items())
    if (curves := run.table("loss_curve")) is not None:
        for row in curves.to_dict("records"):
            stage = f"{row['stage']}_" if isinstance(row.get("stage"), str) else ""
            for name in {"train_loss", "val_loss"} & row.keys():
                yield f"{stage}{name}/fold_{row['fold']}", row[name], int(row["epoch"])


def _parameters(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(node, dict):
        yield key, node
        return
    for name, value in node.items():
        if key or name not in ("sweep", "tracking", "cache"):
            # The option chosen in a group is logged as `model`, beside its `model.C`.
            yield from _parameters(value, f"{key}.{name}" if key not in ("", "choices") else name)


def _key(text: str) -> str:
    """MLflow reads a slash as a folder, which only the runner's own prefixes may use."""
    head, slash, tail = text.partition("/")
    if slash and (head == "fold" or head.endswith(("train_loss", "val_loss"))):
        return f"{_name(head, 120)}/{_name(tail, 120)}"
    return _name(text, 200)


def _name(text: str, longest: int) -> str:
    """MLflow takes the letters of any script, but no marks apart from their letter."""
    text = unicodedata.normalize("NFC", text)
    return safe_name(text, keep=" " + "".join(re.findall(r"\w", text)), longest=longest)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _milliseconds(seconds: float | None) -> int:
    return int(1000 * (seconds or time.time()))

"""A log of the seals that were opened. Each look at sealed people makes the next less honest."""

import json
import time
import uuid
from pathlib import Path
from typing import Any

from filelock import FileLock

from runner.storage.run_folder import Run

LOG = "seals.jsonl"
_SHARED_FOLDER = Path("outputs")


def openings_of(run: Run) -> list[dict[str, Any]]:
    """Every opening that tested any of this run's sealed people, from whichever run."""
    sealed, found = set(run.record.sealed_subjects), {}
    for path in _logs(run):
        for line in path.read_text(encoding="utf-8").splitlines() if path.is_file() else ():
            try:
                entry = json.loads(line)
            except ValueError:  # a line that a crash cut short
                continue
            if entry["dataset"] == run.record.dataset and sealed & set(entry["subjects"]):
                found[entry["id"]] = entry
    return list(found.values())


def log_opening(run: Run) -> None:
    record = run.record
    entry = {"id": uuid.uuid4().hex, "time": time.time(), "run": record.name}
    entry |= {
        "design": record.identity,
        "dataset": record.dataset,
        "subjects": record.sealed_subjects,
    }
    for path in _logs(run):
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{LOG}.lock")), path.open("a", encoding="utf-8") as file:
            print(json.dumps(entry), file=file)


def _logs(run: Run) -> set[Path]:
    """The working folder's log joins the runs of a project; a run's own travels with it."""
    return {(folder / LOG).resolve() for folder in (_SHARED_FOLDER, run.folder)}

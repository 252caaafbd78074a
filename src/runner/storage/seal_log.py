"""A log of seals, and of each look at their subjects, which makes the next one less honest."""

import hashlib
import json
import time
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from filelock import FileLock

from runner.core.recording import Recording
from runner.storage.run_folder import Record, Run

LOG = "seals.jsonl"
_SHARED_FOLDER = Path("outputs")
_FEWEST_VALUES, _MOST_DIGESTS = 20, 32

Event = Literal["sealed", "opened", "used"]
"""A run set subjects aside, `unseal` tested them, or a run without the seal included them."""
Entry = dict[str, Any]
Signals = Mapping[str, Collection[str]]
"""Digests of each subject's signals, by which they are known under any file name or ID."""


def signals_of(recordings: Iterable[Recording]) -> dict[str, set[str]]:
    signals: dict[str, set[str]] = {}
    for recording in recordings:
        digests = signals.setdefault(recording.subject, set())
        for channel in recording.signal.T:
            values = channel[np.isfinite(channel)].astype(np.float32)
            steps = np.diff(values)
            # A flat channel or a counter can be the same in unrelated data.
            if len(values) >= _FEWEST_VALUES and steps.min() < 0 < steps.max():
                digests.add(hashlib.sha256(values.tobytes()).hexdigest()[:16])
    return signals


def subjects_in(entry: Entry, dataset: str, signals: Signals) -> set[str]:
    """Those of these subjects that an entry is about: by their signals, or by name and dataset."""
    logged = set(entry.get("signals", ()))
    named = set(entry["subjects"]) if entry["dataset"] == dataset else set()
    return {s for s, digests in signals.items() if s in named or not logged.isdisjoint(digests)}


def entries(folder: Path | None = None) -> list[Entry]:
    """Those of the working folder's log, and of a run's own."""
    by_id = {entry["id"]: entry for path in _logs(folder) for entry in _read(path)}
    return [{"event": "opened"} | entry for entry in by_id.values()]


def openings_of(run: Run, signals: Signals | None = None) -> list[Entry]:
    """Every look at any of this run's sealed subjects, from whichever run."""
    signals = signals or dict.fromkeys(run.record.sealed_subjects, ())
    return [
        entry
        for entry in entries(run.folder)
        if entry["event"] != "sealed" and subjects_in(entry, run.record.dataset, signals)
    ]


def log_opening(run: Run, signals: Signals | None = None) -> None:
    signals = signals or dict.fromkeys(run.record.sealed_subjects, ())
    _append(_entry("opened", run.record, signals, uuid.uuid4().hex), run.folder)


def log_once(event: Event, record: Record, signals: Signals) -> None:
    """A seal is logged once for its subjects, and their use once for each design."""
    entry = _entry(event, record, signals, "")
    facts = [entry[key] for key in ("event", "dataset", "subjects", "signals")]
    text = json.dumps([facts, record.identity if event == "used" else ""])
    entry["id"] = hashlib.sha256(text.encode()).hexdigest()[:32]
    if entry["id"] not in {earlier["id"] for earlier in entries()}:
        _append(entry, None)


def _entry(event: Event, record: Record, signals: Signals, entry_id: str) -> Entry:
    return {
        "id": entry_id,
        "event": event,
        "time": time.time(),
        "run": record.name,
        "design": record.identity,
        "dataset": record.dataset,
        "subjects": sorted(signals),
        "signals": sorted(d for ds in signals.values() for d in sorted(ds)[:_MOST_DIGESTS]),
    }


def _read(path: Path) -> Iterator[Entry]:
    for line in path.read_text("utf-8", "replace").splitlines() if path.is_file() else ():
        try:
            yield json.loads(line)
        except ValueError:  # a line that a crash cut short
            continue


def _append(entry: Entry, folder: Path | None) -> None:
    for path in _logs(folder):
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{LOG}.lock")), path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            lead = b"" if file.read() in (b"", b"\n") else b"\n"  # after a line that was cut short
            file.write(lead + json.dumps(entry).encode() + b"\n")


def _logs(folder: Path | None) -> set[Path]:
    """The working folder's log joins the runs of a project; a run's own travels with it."""
    return {(place / LOG).resolve() for place in (_SHARED_FOLDER, folder) if place}

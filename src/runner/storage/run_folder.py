"""The files of a run. `run.json` says how it ended, and is written last."""

import csv
import json
import math
import re
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
import yaml

from runner.compatibility.old_imports import moved_from
from runner.core.errors import DataError
from runner.storage.checksums import checksums_of, damage_error, is_damaged
from runner.storage.extra_files import EVENTS, copy_events, extras_in
from runner.storage.files import read_json, write_json, write_text
from runner.storage.provenance import git_commit, package_versions
from runner.storage.tables import numeric_answers, read_table, write_table
from runner.utilities.display import summary_html

__getattr__ = moved_from(__name__)

FORMAT_VERSION = 1
RECORD = "run.json"
RECEIPT = "mlflow.json"
SEALED = "sealed"
_ESSENTIAL = ("metrics.json", "config.yaml", "predictions.csv", "folds.csv", "report.html")
RESULTS = (*_ESSENTIAL, "figures", "tables", "model", "error.txt")
PREVIOUS = "previous"


@dataclass
class Record:
    """The content of run.json."""

    name: str
    identity: str
    """A digest of the settings that decide the result."""
    status: Literal["running", "finished", "failed"] = "running"
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    format_version: int = FORMAT_VERSION
    key: str = ""
    """A digest of settings, data and code. While it holds, the run need not be repeated."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The values that its sweep varied."""
    task: str = ""
    objective: str = ""
    dataset: str = ""
    data_fingerprint: str = ""
    simulated: bool = False
    classes: list[str] = field(default_factory=list)
    question: str = ""
    caveats: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """The caveats that also stand at the head of the result, and in the terminal."""
    notes: list[str] = field(default_factory=list)
    sealed_subjects: list[str] = field(default_factory=list)
    overrides: list[str] | None = None
    """What was typed, for this one run."""
    config_dirs: list[str] = field(default_factory=list)
    config_name: str | None = None
    config_path: str | None = None
    command: str = ""
    code: dict[str, str] = field(default_factory=dict)
    """A digest of each module behind the result, with all that it imports."""
    error: str = ""
    started: float = field(default_factory=time.time)
    ended: float | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    git_commit: str | None = field(default_factory=git_commit)
    versions: dict[str, str] = field(default_factory=package_versions)
    device: str = ""
    """What its networks trained on, such as "cuda: NVIDIA L4"; "cpu" also if it has none."""
    processor: dict[str, str] = field(default_factory=dict)
    """The BLAS kernels and vector instructions of the machine that started the run."""
    tested_fingerprint: str = ""
    score_notes: list[str] = field(default_factory=list)
    """What the score relies on and how sure it is. They are printed below it."""
    numeric_answers: list[str] = field(default_factory=list)
    """The columns of predictions.csv, such as `truth`, that hold numbers and not class names."""
    checksums: dict[str, str] = field(default_factory=dict)
    """Of each file of a finished run, but for its model's. Earlier releases stored none."""

    @property
    def tested_data(self) -> str:
        """Runs that agree in this can be paired, whatever extra corpora they learned from."""
        return self.tested_fingerprint or self.data_fingerprint


@dataclass(eq=False)
class Run:
    """A run on disk. Each file is read when first asked for."""

    essential_files: ClassVar[tuple[str, ...]] = _ESSENTIAL
    folder: Path
    record: Record
    objects: Sequence[Any] = ()
    """The Python objects that it was made from, for as long as this process holds them."""

    def __repr__(self) -> str:
        objective = self.record.objective
        outcome = (
            f"{objective} {self.metrics[objective]:.3f}" if self.finished else self.record.status
        )
        name = self.record.name + " (simulated)" * self.record.simulated
        return f"<Run {name}: {outcome}, in {self.folder}>"

    def _repr_html_(self) -> str:
        record = self.record
        if not self.finished:
            return summary_html(record.name, f"{record.status}. {record.error}", [], [], False)
        metrics = self.metrics
        names = [n for n in metrics if f"{n}_ci_low" in metrics or n == record.objective]
        columns = {"score": "{}", "95% from": "{}_ci_low", "to": "{}_ci_high"}
        columns |= {f"{kind} baseline": f"baseline_{kind}_{{}}" for kind in self.baselines}
        table = pd.DataFrame(
            {"metric": name}
            | {c: metrics.get(key.format(name), math.nan) for c, key in columns.items()}
            for name in names
        )
        lead = (
            f"On {record.question}. {record.dataset}: {metrics['n_subjects']} subjects, "
            f"{metrics['n_samples']:,} predictions."
        )
        remarks = [*dict.fromkeys([*record.caveats, *record.score_notes]), *record.notes]
        remarks.append(f"Report: {self.folder / 'report.html'}")
        return summary_html(
            record.name, lead, [table.dropna(axis=1, how="all")], remarks, record.simulated
        )

    @property
    def finished(self) -> bool:
        return self.record.status == "finished"

    @property
    def checksums(self) -> dict[str, str]:
        return self.record.checksums

    @property
    def current_folder(self) -> Path:
        """Where its files are now. A later run in the same folder moves them to `previous/`."""
        moved = self.folder / PREVIOUS / self.record.id[:8]
        return moved if moved.is_dir() else self.folder

    @property
    def classes(self) -> list[str]:
        return self.record.classes

    @property
    def baselines(self) -> list[str]:
        """The names of its baselines, whose scores are the metrics `baseline_NAME_METRIC`."""
        pattern = re.compile(rf"baseline_(.+)_{re.escape(self.record.objective)}")
        names = [match[1] for match in map(pattern.fullmatch, self.metrics) if match]
        # With the objective `accuracy`, `majority_balanced` is no baseline of its own.
        return [name for name in names if not name.startswith(tuple(f"{n}_" for n in names))]

    @cached_property
    def config(self) -> dict[str, Any]:
        with self._reading("config.yaml") as path:
            config = yaml.safe_load(path.read_text(encoding="utf-8"))
        if not self.checksums and not _is_whole_config(config):
            raise self._damage("config.yaml")
        return dict(config)

    @cached_property
    def metrics(self) -> dict[str, float]:
        with self._reading("metrics.json") as path:
            stored = dict(json.loads(path.read_text(encoding="utf-8")))
        return {name: math.nan if value is None else value for name, value in stored.items()}

    @cached_property
    def predictions(self) -> pd.DataFrame:
        table = self._table("predictions.csv", self.record.numeric_answers)
        is_countable = not self.checksums and (self.current_folder / "metrics.json").is_file()
        if is_countable and len(table) < self.metrics.get("n_samples", 0):
            raise self._damage("predictions.csv")
        return table

    @cached_property
    def folds(self) -> pd.DataFrame:
        return self._table("folds.csv")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {Path(name).stem: self._table(name) for name in self._table_files()}

    def table(self, name: str) -> pd.DataFrame | None:
        """One of `tables`, without reading the others."""
        if "tables" in vars(self):
            return self.tables.get(name)
        file = f"tables/{name}.csv"
        return self._table(file) if (self.current_folder / file).is_file() else None

    def require_undamaged(self) -> None:
        """Refuse a run whose results are not as written. A file may be absent until it is read."""
        readers = {"metrics.json": "metrics", "config.yaml": "config", "folds.csv": "folds"}
        readers["predictions.csv"] = "predictions"
        for name in (*readers, *self._table_files()):
            if (self.current_folder / name).is_file():
                self._file(name)
                if name in readers and not self.checksums:  # then only its content can tell
                    getattr(Run(self.folder, self.record), readers[name])

    def save_record(self) -> None:
        write_json(self.folder / RECORD, asdict(self.record))

    def save_config(self) -> None:
        text = yaml.safe_dump(self.config, sort_keys=False, allow_unicode=True)
        write_text(self.folder / "config.yaml", text)

    def save_results(self) -> None:
        """Predictions, folds, tables and, last, the metrics."""
        self.record.numeric_answers = numeric_answers(self.predictions)
        write_table(self.predictions, self.folder / "predictions.csv")
        write_table(self.folds, self.folder / "folds.csv")
        self.save_tables(self.tables)
        if EVENTS in self.tables:
            copy_events(self.folder)
        write_json(self.folder / "metrics.json", self.metrics)

    def save_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        for name, table in tables.items():
            write_table(table, self.folder / "tables" / f"{name}.csv")

    def finish(self) -> None:
        if not (self.folder / "metrics.json").exists():
            self.save_results()
        # The model has its own checksums.
        names = [name for name in (*RESULTS, *extras_in(self.folder)) if name != "model"]
        self.record.checksums = checksums_of(self.folder, names)
        self.record.status, self.record.ended = "finished", time.time()
        self.save_record()

    def _table_files(self) -> list[str]:
        return [f"tables/{path.name}" for path in sorted(self.current_folder.glob("tables/*.csv"))]

    def _table(self, name: str, numbers: Sequence[str] = ()) -> pd.DataFrame:
        with self._reading(name) as path:
            return read_table(path, numbers)

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        path = self._file(name)
        try:
            yield path
        except (ValueError, TypeError, csv.Error, yaml.YAMLError) as error:
            raise self._damage(name) from error

    def _file(self, name: str) -> Path:
        folder = self.current_folder
        if not (folder / name).is_file():
            raise DataError(f"The run in {folder} lacks {name}. Run its command again.")
        if is_damaged(folder, name, self.checksums):
            raise self._damage(name)
        return folder / name

    def _damage(self, name: str) -> DataError:
        return damage_error("run", self.current_folder, name)


def _is_whole_config(config: Any) -> bool:
    """`choices` is written last, so a file that was cut at the end of a line lacks it."""
    choices = config.get("choices") if isinstance(config, dict) else None
    return isinstance(choices, dict) and {"dataset", "extra_data"} <= choices.keys()


def find_run(folder: Path) -> Run | None:
    stored = read_json(folder / RECORD)
    if not {"format_version", "identity", "name"} <= stored.keys():
        return None
    require_known_format(stored["format_version"], FORMAT_VERSION, folder)
    return Run(
        folder, Record(**{f.name: stored[f.name] for f in fields(Record) if f.name in stored})
    )


def load_run(folder: str | Path) -> Run:
    """Open a finished run. It is refused if any of its results is damaged."""
    run = finished_run(Path(folder))
    run.require_undamaged()
    return run


def finished_run(folder: Path) -> Run:
    """As `load_run`, but each file is checked only when it is read."""
    run = find_run(folder)
    if has_damaged_record(folder):
        raise damage_error("run", folder, RECORD)
    if run is None:
        raise DataError(f"{folder} is not the folder of a run: it has no readable {RECORD}.")
    if not run.finished:
        reason = f" It failed: {run.record.error}" if run.record.error else ""
        raise DataError(f"The run in {folder} did not finish.{reason} Run its command again.")
    return run


def has_damaged_record(folder: Path) -> bool:
    """Whether run.json is unreadable, although the folder is plainly a run's."""
    if not (folder / RECORD).is_file() or find_run(folder) is not None:
        return False
    config = folder / "config.yaml"
    return config.is_file() and b"\nchoices:" in config.read_bytes()


def require_known_format(version: object, newest: int, folder: Path) -> None:
    if not isinstance(version, int) or not 1 <= version <= newest:
        raise DataError(
            f"{folder} has format version {version}, and this release reads up to {newest}. "
            "Upgrade biosignal-runner."
        )

"""The files of a run. `run.json` says how it ended, and is written last."""

import logging
import math
import re
import shutil
import time
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd
import yaml

from runner.core.errors import DataError, UserError
from runner.storage.files import read_json, write_json, write_text
from runner.storage.provenance import git_commit, package_versions
from runner.storage.tables import numeric_answers, read_table, write_table
from runner.utilities.display import summary_html

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
RECORD = "run.json"
RECEIPT = "mlflow.json"
SEALED = "sealed"
_ESSENTIAL = ("metrics.json", "config.yaml", "predictions.csv", "folds.csv", "report.html")
RESULTS = (*_ESSENTIAL, "figures", "tables", "model", "error.txt")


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
        return dict(yaml.safe_load(self._file("config.yaml").read_text(encoding="utf-8")))

    @cached_property
    def metrics(self) -> dict[str, float]:
        stored = read_json(self._file("metrics.json"))
        return {name: math.nan if value is None else value for name, value in stored.items()}

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return read_table(self._file("predictions.csv"), self.record.numeric_answers)

    @cached_property
    def folds(self) -> pd.DataFrame:
        return read_table(self._file("folds.csv"))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {path.stem: read_table(path) for path in sorted(self.folder.glob("tables/*.csv"))}

    def table(self, name: str) -> pd.DataFrame | None:
        """One of `tables`, without reading the others."""
        if "tables" in vars(self):
            return self.tables.get(name)
        path = self.folder / "tables" / f"{name}.csv"
        return read_table(path) if path.is_file() else None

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
        write_json(self.folder / "metrics.json", self.metrics)

    def save_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        for name, table in tables.items():
            write_table(table, self.folder / "tables" / f"{name}.csv")

    def finish(self) -> None:
        if not (self.folder / "metrics.json").exists():
            self.save_results()
        self.record.status, self.record.ended = "finished", time.time()
        self.save_record()

    def _file(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise DataError(f"The run in {self.folder} lacks {name}. Run its command again.")
        return self.folder / name


def find_run(folder: Path) -> Run | None:
    stored = read_json(folder / RECORD)
    if not {"format_version", "identity", "name"} <= stored.keys():
        return None
    require_known_format(stored["format_version"], FORMAT_VERSION, folder)
    return Run(
        folder, Record(**{f.name: stored[f.name] for f in fields(Record) if f.name in stored})
    )


def load_run(folder: str | Path) -> Run:
    """Open a finished run."""
    run = find_run(Path(folder))
    if run is None:
        raise DataError(f"{folder} is not the folder of a run: it has no readable {RECORD}.")
    if not run.finished:
        reason = f" It failed: {run.record.error}" if run.record.error else ""
        raise DataError(f"The run in {folder} did not finish.{reason} Run its command again.")
    return run


def require_known_format(version: object, newest: int, folder: Path) -> None:
    if not isinstance(version, int) or not 1 <= version <= newest:
        raise DataError(
            f"{folder} has format version {version}, and this release reads up to {newest}. "
            "Upgrade biosignal-runner."
        )


def require_free(folder: Path, identity: str) -> None:
    """Refuse a folder in which writing this run would destroy something else."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"output_dir {folder} is a file. Name a folder.")
    earlier = find_run(folder)
    if earlier is None:
        if taken := [name for name in (*RESULTS, RECORD) if (folder / name).exists()]:
            raise UserError(
                f"{folder} holds {taken[0]}, which is not part of a single run and would be "
                "overwritten. Choose another output_dir."
            )
    elif earlier.finished and earlier.record.identity != identity:
        raise UserError(
            f"{folder} holds the result of different settings. Choose another output_dir, "
            "or delete that folder."
        )


def set_aside(folder: Path, names: tuple[str, ...], label: str) -> Path:
    keep = folder / "previous" / label
    if keep.exists():
        keep = keep.with_name(f"{label}-{uuid.uuid4().hex[:4]}")
    keep.mkdir(parents=True)
    for name in names:
        if (folder / name).exists():
            (folder / name).replace(keep / name)
    return keep


def start_run(folder: Path, record: Record, config: dict[str, Any], is_keyed: bool = True) -> Run:
    """Claim the folder. An earlier result that may differ from this one moves to `previous/`."""
    earlier = find_run(folder)
    if earlier is not None and earlier.finished and earlier.record.key != record.key:
        keep = set_aside(folder, (*RESULTS, RECORD, SEALED), earlier.record.id[:8])
        is_moved = earlier.record.device not in ("", record.device)
        cause = "device" if is_moved else "data or the code"
        log.warning("The %s has changed. The earlier result is now in %s", cause, keep)
    elif earlier is not None and earlier.finished and not is_keyed:
        keep = set_aside(folder, (*RESULTS, RECORD, SEALED), earlier.record.id[:8])
        log.info("The run is computed again. The earlier result is now in %s", keep)
    run = Run(folder, record)
    run.config = config
    run.save_record()
    for path in (folder / name for name in (*RESULTS, RECEIPT)):
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    run.save_config()
    return run

"""The files of a sweep: a folder per job, and `sweep.json`, which lists them."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from runner.core.errors import DataError, UserError
from runner.storage.checksums import checksums_of, damage_error, is_damaged
from runner.storage.claiming import set_aside
from runner.storage.files import read_json, write_json
from runner.storage.run_folder import FORMAT_VERSION, Run, find_run, require_known_format
from runner.storage.tables import read_table
from runner.utilities.display import summary_html

RECORD = "sweep.json"
SUMMARY = ("summary.csv", "report.html", "figures", "tables")


@dataclass(frozen=True)
class Job:
    name: str
    settings: dict[str, Any]
    run: Run


@dataclass(eq=False)
class Sweep:
    """A sweep's folder: its runs, and the table of their settings and scores."""

    essential_files: ClassVar[tuple[str, ...]] = ("summary.csv", "report.html")
    folder: Path
    name: str
    id: str
    runs: list[Run] = field(default_factory=list)
    """Failed ones too."""
    finished: bool = False
    summary_key: str = ""
    """A digest of the runs and the code that the summary was made from."""
    command: str = ""
    checksums: dict[str, str] = field(default_factory=dict)
    """Of the summary's files. Each job has its own, and earlier releases stored none."""

    def __repr__(self) -> str:
        return f"<Sweep {self.name}: {len(self.jobs)} of {len(self.runs)} jobs, in {self.folder}>"

    def _repr_html_(self) -> str:
        tables = []
        if self.finished and self.jobs:
            summary, objective = self.summary, self.jobs[0].run.record.objective
            wanted = ["job", objective, f"{objective}_ci_low", f"{objective}_ci_high"]
            wanted += ["tied_with_best", "corrected_score"]
            tables = [
                summary[[name for name in wanted if name in summary]].dropna(axis=1, how="all")
            ]
        remarks = [f"{run.record.name} failed: {run.record.error}" for run in self.failures]
        remarks += [caveat for run in self.runs for caveat in run.record.caveats]
        return summary_html(
            self.name,
            f"{len(self.jobs)} of {len(self.runs)} jobs finished.",
            tables,
            [*remarks, f"Report: {self.folder / 'report.html'}"],
            any(run.record.simulated for run in self.runs),
        )

    def place_of(self, folder: Path) -> str:
        """A job's folder, relative to the sweep's."""
        return folder.relative_to(self.folder).as_posix()

    @property
    def jobs(self) -> list[Job]:
        """The finished runs."""
        return [Job(r.record.name, r.record.settings, r) for r in self.runs if r.finished]

    @property
    def failures(self) -> list[Run]:
        return [run for run in self.runs if not run.finished]

    @property
    def keys(self) -> list[str]:
        """The settings that vary."""
        return list(dict.fromkeys(key for run in self.runs for key in run.record.settings))

    @property
    def table(self) -> pd.DataFrame:
        """A row per finished job: its settings and all its metrics."""
        return pd.DataFrame([{"job": j.name, **j.settings, **j.run.metrics} for j in self.jobs])

    @property
    def summary(self) -> pd.DataFrame:
        name = "summary.csv"
        if not (self.folder / name).is_file():
            raise DataError(f"The sweep in {self.folder} lacks {name}. Run its command again.")
        if is_damaged(self.folder, name, self.checksums):
            raise damage_error("sweep", self.folder, name)
        try:
            table = read_table(self.folder / name)
        except (ValueError, csv.Error) as error:
            raise damage_error("sweep", self.folder, name) from error
        if not self.checksums and len(table) < len({run.folder for run in self.runs}):
            raise damage_error("sweep", self.folder, name)
        return table

    def finish(self) -> None:
        self.finished, self.checksums = True, checksums_of(self.folder, SUMMARY)
        self.save_record()

    def save_record(self) -> None:
        record = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "id": self.id,
            "finished": self.finished,
            "summary_key": self.summary_key,
            "jobs": [self.place_of(run.folder) for run in self.runs],
            "command": self.command,
            "checksums": self.checksums,
        }
        write_json(self.folder / RECORD, record)


def find_sweep(folder: Path) -> Sweep | None:
    stored = read_json(folder / RECORD)
    if "format_version" not in stored:
        return None
    require_known_format(stored["format_version"], FORMAT_VERSION, folder)
    if not {"name", "id", "jobs", "finished", "summary_key"} <= stored.keys():
        return None
    # An interrupted sweep has not listed its jobs yet.
    folders = [folder / name for name in stored["jobs"]] or sorted(folder.iterdir())
    runs = [run for run in map(find_run, folders) if run is not None]
    progress = stored["finished"], stored["summary_key"]
    added = stored.get("command", ""), stored.get("checksums", {})
    return Sweep(folder, stored["name"], stored["id"], runs, *progress, *added)


def load_sweep(folder: str | Path) -> Sweep:
    """The sweep that is stored in a folder. It is refused if any of its results is damaged."""
    folder = Path(folder)
    sweep = find_sweep(folder)
    if sweep is None and (folder / RECORD).is_file():
        raise damage_error("sweep", folder, RECORD)
    if sweep is None:
        raise DataError(f"{folder} is not the folder of a sweep: it has no readable {RECORD}.")
    for place in read_json(folder / RECORD)["jobs"]:  # or the job would be left out in silence
        if (folder / place).is_dir() and find_run(folder / place) is None:
            raise damage_error("sweep", folder, f"{place}/run.json")
    for job in sweep.jobs:
        job.run.require_undamaged()
    if sweep.finished and (folder / "summary.csv").is_file():
        _ = sweep.summary
    return sweep


def require_free_for_summary(folder: Path, marker: str) -> None:
    """Refuse a folder whose summary files were not written by the same kind of command."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"output_dir {folder} is a file. Name a folder.")
    taken = [name for name in (*SUMMARY, "run.json", RECORD) if (folder / name).exists()]
    if taken and not (folder / marker).exists():
        raise UserError(
            f"{folder} holds {taken[0]}, which would be overwritten. Choose another output_dir."
        )


def keep_summary(sweep: Sweep) -> None:
    """Move the summary of an earlier grid to `previous/`. Its jobs stay where they are."""
    set_aside(sweep.folder, (*SUMMARY, RECORD), sweep.summary_key[:8])

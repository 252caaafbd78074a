"""The QT database (Laguna et al., 1997): two leads, with selected beats marked by cardiologists."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release
from runner.datasets.marked_ecg import marked_dataset, read_record, record_headers
from runner.readers.clinical.wfdb_marks import read_wave_marks

# Excerpts of the European ST-T database that come from one person.
_SAME_PERSON = {"sele0122": "sele0121", "sele0126": "sele0124", "sele0133": "sele0129"}


@dataclass(frozen=True, kw_only=True)
class Qtdb(OpenCorpus):
    """Two-lead ECGs of 15 min, in which cardiologists marked some beats (Laguna et al., 1997)."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"marks"})
    release: ClassVar[Release] = Release(
        "qtdb/1.0.0", {"*.dat": 675, "*.hea": 0.3, "*.q1c": 1, "*.q2c": 1}, optional=["*.q2c"]
    )

    annotator: Literal["q1c", "q2c"] = "q1c"
    """The first reader marked every record; the second marked a few, and no P waves."""

    def unneeded(self) -> set[str]:
        return {"*.q1c", "*.q2c"} - {f"*.{self.annotator}"}

    def load(self) -> Dataset:
        self.fetch_required()
        headers = record_headers(self.root)
        require_files(self.root, headers, self.release.page)
        return marked_dataset("qtdb", [self._recording(header) for header in headers])

    def _recording(self, header: Path) -> Recording:
        record = read_record(header, physical=True)
        return Recording(
            _SAME_PERSON.get(header.stem, header.stem),
            header.stem,
            record.p_signal,
            record.fs,
            record.sig_name,
            marks=read_wave_marks(header, record.sig_name, record.fs, self.annotator),
        )

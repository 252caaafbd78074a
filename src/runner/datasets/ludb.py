"""The Lobachevsky University database (Kalyakulina et al., 2020), marked by cardiologists."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.datasets.download import OpenCorpus, require_files
from runner.datasets.fetching.release import Release
from runner.datasets.marked_ecg import marked_dataset, read_record, record_headers
from runner.readers.clinical.wfdb_diagnoses import attributes_in, diagnoses_in
from runner.readers.clinical.wfdb_header import read_header
from runner.readers.clinical.wfdb_marks import read_wave_marks

_STEPS_PER_MV = 1000
_MISSING = -32768


@dataclass(frozen=True, kw_only=True)
class Ludb(OpenCorpus):
    """Twelve-lead ECGs of 10 s, whose waves cardiologists marked (Kalyakulina et al., 2020)."""

    provides: ClassVar[frozenset[str] | None] = frozenset({"marks"})
    release: ClassVar[Release] = Release("ludb/1.0.1", {"*.dat": 120, "*": 0.2})

    label_sets: bool = False
    """Read the diagnoses in the headers, and not the wave marks. `target=label_set` sets this."""

    def __post_init__(self) -> None:
        if self.label_sets:
            object.__setattr__(self, "provides", frozenset({"label"}))

    def load(self) -> Dataset:
        self.fetch_required()
        headers = record_headers(self.root)
        require_files(self.root, headers, self.release.page)
        if not self.label_sets:
            return marked_dataset("ludb", [_recording(header, True) for header in headers])
        comments = {header.stem: read_header(header).comments for header in headers}
        recordings = [
            replace(_recording(header, False), label=diagnoses_in(comments[header.stem]))
            for header in headers
        ]
        attributes = {name: attributes_in(own) for name, own in comments.items()}
        return Dataset("ludb", tuple(recordings), attributes=attributes)


def _recording(header: Path, with_marks: bool) -> Recording:
    # The headers' gains scale every lead to 1.0 peak to peak; the integers keep them in proportion.
    record = read_record(header, physical=False)
    signal = np.where(record.d_signal == _MISSING, np.nan, record.d_signal / _STEPS_PER_MV)
    marks = read_wave_marks(header, record.sig_name, record.fs) if with_marks else None
    return Recording(header.stem, header.stem, signal, record.fs, record.sig_name, marks=marks)

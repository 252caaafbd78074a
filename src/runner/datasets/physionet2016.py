"""The PhysioNet/CinC Challenge 2016 heart sounds (Liu et al., 2016)."""

import re
import shutil
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from runner.cardiology.heart_states import GRADES, STATES, state_marks
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.datasets.attributes import facts_of
from runner.datasets.download import OpenCorpus
from runner.datasets.fetching.folder import RECEIPT
from runner.datasets.fetching.release import Release
from runner.readers.clinical.audio import read_audio

Source = Literal["a", "b", "c", "d", "e", "f"]
Labels = Literal["diagnosis", "severity", "none"]
_DIAGNOSES = {"-1": "normal", "1": "abnormal"}
_APPENDIX = "appendix_training"
_WITHDRAWN = "removed"
_WITHDRAWN_LIST = "annotations/*.txt"
_SOUND_KB = {"a": 131, "b": 32, "c": 198, "d": 60, "e": 93, "f": 131}


def _files_of(sources: Iterable[str]) -> dict[str, float]:
    files: dict[str, float] = {}
    for source in sources:
        files[f"training-{source}/*.wav"] = _SOUND_KB[source]
        files[f"training-{source}/REFERENCE.csv"] = 5
        files[f"annotations*/{source}[0-9]*_StateAns.mat"] = 1
    return files


@dataclass(frozen=True, kw_only=True)
class Physionet2016(OpenCorpus):
    """Normal and abnormal heart sounds from six sources (Liu et al., 2016)."""

    provides: ClassVar[frozenset[str]] = frozenset({"label", "marks"})
    release: ClassVar[Release] = Release(
        "challenge-2016/1.0.0",
        _files_of(_SOUND_KB) | {"annotations/*.csv": 30, _WITHDRAWN_LIST: 1},
        archives={"training.zip": "training-?/*", "annotations.zip": "annotations/*"},
        # A mirror may hold some of the sources alone. `load` then says which are missing.
        optional=[*_files_of(_SOUND_KB), _WITHDRAWN_LIST],
        essential=[
            *("annotations*_StateAns.mat", "annotations/*[Aa]ppendix_training*.csv"),
            *("training-?/*.wav", "training-?/REFERENCE.csv"),
        ],
    )

    sources: tuple[Source, ...] = ("a", "b", "c", "d", "e", "f")
    """The training sets to read, by their letters."""
    labels: Labels = "diagnosis"
    """`severity` grades training-c by its `Degree of disease`; no other source has one."""
    mild_up_to_degree: float = 2
    """With `labels=severity`: the highest `Degree of disease` that counts as mild."""
    group_by_origin: bool = False
    """Also treat as one subject the recordings that the appendix traces to one origin: a case
    number in training-a, or one raw record in training-e."""

    def unneeded(self) -> set[str]:
        other_sources = set(_files_of(_SOUND_KB.keys() - set(self.sources)))
        return other_sources if "e" in self.sources else other_sources | {_WITHDRAWN_LIST}

    def load(self) -> Dataset:
        self.fetch_required()
        self._unpack_annotations()
        files = sorted(path for path in self.root.rglob("*") if path.is_file())
        mark_files = {p.name.split("_")[0]: p for p in files if p.name.endswith("_StateAns.mat")}
        appendix, withdrawn = _read_appendix(files), _read_withdrawn(files)
        counts: Counter[str] = Counter()
        recordings, attributes = [], {}
        for source, path, diagnosis in self._listed(files, counts):
            facts = appendix.get(path.stem, {})
            label = self._label(diagnosis, facts)
            if path.stem in withdrawn:
                counts["left out, as the publisher withdrew them"] += 1
            elif label is None and self.labels != "none":
                counts[f"left out for want of a {self.labels} label"] += 1
            else:
                signal, rate = read_audio(path)
                subject = self._subject(source, facts)
                counts["have no subject ID, and are split by recording"] += subject is None
                attributes[subject or path.stem] = facts_of(
                    facts.get("Gender"), facts.get("Age (year)", "")
                )
                recordings.append(
                    Recording(
                        subject=subject or path.stem,
                        name=path.stem,
                        signal=signal,
                        rate=rate,
                        channels=("pcg",),
                        label=label,
                        marks=_read_marks(mark_files.get(path.stem), len(signal), rate, counts),
                        source=f"training-{source}",
                    )
                )
        notes = [f"{count} recording(s) {what}." for what, count in counts.items() if count]
        if not recordings:
            raise DataError(
                f"Found no usable training-{'/'.join(self.sources)} sounds in {self.root}. "
                f"{' '.join(notes)} Set dataset.path to the folder that holds training-a to "
                "training-f and the annotations, from physionet.org/content/challenge-2016."
            )
        if any(recording.source == "training-e" for recording in recordings):
            notes.append("In training-e each class has its own sensor, a shortcut for any model.")
        classes = GRADES if self.labels == "severity" else tuple(_DIAGNOSES.values())
        unnamed = sum(recording.subject == recording.name for recording in recordings)
        caveat = (
            f"{unnamed} of {len(recordings)} recordings have no subject ID, and each counts as a "
            "person. Some people may be on both sides of a fold."
        )
        if not appendix:
            caveat += (
                f" The publishers' table of subject IDs, 'Online Appendix_training set.csv', is "
                f"not in {self.root}. Put it there; it is part of their annotations."
            )
        return Dataset(
            "physionet2016",
            tuple(recordings),
            classes,
            notes=tuple(notes),
            caveats=(
                *[caveat] * bool(unnamed),
                *self._missing_from_download(recordings, withdrawn),
            ),
            attributes=attributes,
        )

    def _missing_from_download(
        self, recordings: list[Recording], withdrawn: Collection[str]
    ) -> list[str]:
        """A folder of the user's own may hold any subset, but a download should be whole."""
        if not (self.root / RECEIPT).is_file():
            return []
        loaded = {recording.source for recording in recordings}
        folders = [self.root / f"training-{source}" for source in self.sources]
        missing = [folder.name for folder in folders if not any(folder.glob("*.wav"))]
        if "training-e" in loaded and not withdrawn:
            missing.append("the list of withdrawn recordings")
        caveat = (
            f"The download in {self.root} lacks {', '.join(missing)}. Delete that folder, and "
            "name a complete mirror in RUNNER_PHYSIONET_URL."
        )
        return [caveat] if missing else []

    def _unpack_annotations(self) -> None:
        """The state marks and the appendix may come as an archive."""
        archive = self.root / "annotations.zip"
        if archive.is_file() and not any(self.root.rglob("*_StateAns.mat")):
            try:
                shutil.unpack_archive(archive, self.root / "annotations")
            except OSError as error:
                raise DataError(f"Cannot unpack {archive}: {error}. Unpack it by hand.") from error

    def _listed(self, files: list[Path], counts: Counter[str]) -> list[tuple[str, Path, str]]:
        """The source, file and diagnosis code of each sound."""
        listed: list[tuple[str, Path, str]] = []
        for source in sorted(set(self.sources)):
            folder = [path for path in files if path.parent.name == f"training-{source}"]
            sounds = {path.stem: path for path in folder if path.suffix == ".wav"}
            if not sounds:
                continue
            reference = next(iter(sounds.values())).with_name("REFERENCE.csv")
            if not reference.is_file():
                raise DataError(f"{reference} is missing. It holds the folder's labels.")
            rows = re.findall(r"(\w+)\s*,\s*(-?\d+)", reference.read_text(errors="replace"))
            diagnoses = dict(rows)
            counts["are listed in REFERENCE.csv but absent"] += len(diagnoses.keys() - sounds)
            listed += [(source, path, diagnoses.get(name, "")) for name, path in sounds.items()]
        return listed

    def _label(self, diagnosis: str, facts: dict[str, str]) -> str | None:
        if self.labels != "severity":
            return _DIAGNOSES.get(diagnosis) if self.labels == "diagnosis" else None
        # A degree may be a range, such as "2 to 3".
        degrees = [float(n) for n in re.findall(r"[\d.]+", facts.get("Degree of disease", ""))]
        if not degrees:
            return None
        return GRADES[(max(degrees) > 0) + (max(degrees) > self.mild_up_to_degree)]

    def _subject(self, source: str, facts: dict[str, str]) -> str | None:
        if known := facts.get("Subject ID"):
            return f"{source}-subject{known}"
        if not self.group_by_origin:
            return None
        if case := re.fullmatch(r"C(\d+)S\d+", facts.get("Original record name", "")):
            return f"{source}-case{case[1]}"
        if raw := facts.get("# Raw record"):
            # Patients and controls were numbered separately.
            return f"{source}-raw{raw}{'' if facts.get('Diagnosis') == 'Normal' else 'p'}"
        return None


def _read_appendix(files: list[Path]) -> dict[str, dict[str, str]]:
    for path in files:
        if path.suffix == ".csv" and _APPENDIX in path.name.lower() and path.name[0] != ".":
            table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="latin-1")
            table = table.rename(columns=str.strip).map(str.strip)
            return {row[table.columns[0]]: row for row in table.to_dict("records")}
    return {}


def _read_withdrawn(files: list[Path]) -> set[str]:
    lists = [path for path in files if path.suffix == ".txt" and _WITHDRAWN in path.name.lower()]
    return {name for path in lists for name in path.read_text(errors="replace").split()}


def _read_marks(
    path: Path | None, length: int, rate: float, counts: Counter[str]
) -> pd.DataFrame | None:
    """A state lasts until the next entry, if that is its successor or the start of noise."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    if path is None:
        counts["have no file of state marks"] += 1
        return None
    try:
        entries = np.atleast_2d(loadmat(path, simplify_cells=True)["state_ans"])
        start_s = (entries[:, 0].astype(float) - 1) / rate
        codes = pd.Index([*STATES, "(n"]).get_indexer([str(n).lower() for n in entries[:, 1]])
    except (MatReadError, OSError, ValueError, KeyError, IndexError):
        counts["have an unreadable file of state marks, and are used without"] += 1
        return None
    is_state, noise = (codes >= 0) & (codes < len(STATES)), len(STATES)
    end_s, following = np.append(start_s[1:], length / rate), np.append(codes[1:], noise)
    in_order = ((following == (codes + 1) % len(STATES)) | (following == noise)) & (end_s > start_s)
    counts["have state marks out of order, which are skipped"] += bool(
        (is_state & ~in_order)[:-1].any()
    )
    kept = is_state & in_order
    # The last state has no marked end, and the marking may stop well before the sound does.
    lengths = end_s - start_s
    kept[-1] &= lengths[-1] <= lengths[:-1][(kept & (codes == codes[-1]))[:-1]].max(initial=0)
    counts["have no marked state, being too noisy"] += not kept.any()
    marks = state_marks(codes[kept], start_s[kept], end_s[kept])
    return marks.sort_values("start_s", ignore_index=True) if kept.any() else None

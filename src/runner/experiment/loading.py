"""Load the dataset and any extra corpora, through the cache."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from runner.compatibility.old_imports import moved_from
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError
from runner.core.recording import EXTRA
from runner.datasets.base import Loader
from runner.datasets.corpora import Mapped, as_extra
from runner.digests.fingerprint import files_fingerprint, fingerprint
from runner.digests.memo import remember
from runner.utilities.text import some_of

__getattr__ = moved_from(__name__)


@dataclass(frozen=True, kw_only=True)
class PluggedLoader(Loader):
    """A user's function, or object with `load`, that gives a Dataset."""

    source: Callable[[], Dataset] | Any

    def load(self) -> Dataset:
        dataset = self.source.load() if hasattr(self.source, "load") else self.source()
        if not isinstance(dataset, Dataset):
            raise ConfigError(
                f"The dataset's loader returned {type(dataset).__name__}. "
                "It must return a runner.core.dataset.Dataset."
            )
        return dataset


def load_dataset(loader: Loader, extras: Mapping[str, Loader] | None = None) -> Dataset:
    dataset = _load_cached(loader)
    for name, extra in (extras or {}).items():
        corpus = _load_cached(extra)
        if isinstance(extra, Mapped):
            corpus = as_extra(corpus, name, extra, dataset)
            corpus = corpus if extra.same_subjects else replace(corpus, name=f"extra {name}")
            dataset = _with_facts_of(corpus, name, dataset)
        dataset = _with_extra(dataset, name, corpus)
    return dataset


def _load_cached(loader: Loader) -> Dataset:
    files = loader.files()
    if files is None:
        return _without_old_digests(loader.load())
    return remember("data", _load, loader, files_fingerprint(files), files_are_keyed=True)


def _without_old_digests(dataset: Dataset) -> Dataset:
    """A dataset in memory remembers its digests, but its arrays may have been edited since."""
    if not any("fingerprint" in vars(recording) for recording in dataset.recordings):
        return dataset
    return replace(dataset, recordings=tuple(map(replace, dataset.recordings)))


def _load(loader: Loader, _content_of_files: str) -> Dataset:
    dataset = loader.load()
    _ = dataset.fingerprint  # stored along with it
    return dataset


def _with_facts_of(extra: Dataset, name: str, dataset: Dataset) -> Dataset:
    """The dataset with an extra corpus's notes and attributes, and what is lost of that corpus."""
    notes, caveats = [f"{name}: {note}" for note in extra.notes], list[str]()
    if foreign := [label for label in extra.classes if label not in dataset.classes]:
        remark = (
            f"The label {some_of(foreign)} of the extra corpus '{name}' is not a class of the "
            "dataset, so most models learn nothing from it. Map it with "
            f"'extra_data.{name}.map.classes={{LABEL:CLASS,...}}'."
        )
        (caveats if len(foreign) == len(extra.classes) else notes).append(remark)
    if extra.name == dataset.name and not extra.simulated:
        if shared := [subject for subject in extra.subjects if subject in dataset.subjects]:
            caveats.append(
                f"Subject {some_of(shared)} of the extra corpus '{name}' is left out, because the "
                "dataset has the same ID. If they are different people, set "
                f"extra_data.{name}.same_subjects=false."
            )
    facts = {f"{name}/{subject}": own for subject, own in extra.attributes.items()}
    return replace(
        dataset,
        notes=(*dataset.notes, *notes),
        caveats=(*dataset.caveats, *caveats),
        attributes={**dataset.attributes, **facts},
    )


def _with_extra(dataset: Dataset, name: str, extra: Dataset) -> Dataset:
    """Anyone who is in the dataset too is left out of the extra corpus, which is never split."""
    known = {fingerprint(r.signal) for r in dataset.recordings if r.partition != EXTRA}
    shared = {r.subject for r in extra.recordings if fingerprint(r.signal) in known}
    if extra.name == dataset.name and not extra.simulated:
        shared |= set(extra.subjects) & set(dataset.subjects)
    added = [
        replace(
            r, subject=f"{name}/{r.subject}", name=f"{name}/{r.name}", source=name, partition=EXTRA
        )
        for r in extra.recordings
        if r.subject not in shared
    ]
    note = f"{len(added)} recordings of '{name}' join the training side only."
    if left_out := len(extra.recordings) - len(added):
        note += f" {left_out} more are of people in the dataset itself, and are left out."
    return replace(
        dataset,
        recordings=(*dataset.recordings, *added),
        simulated=dataset.simulated or extra.simulated,
        notes=(*dataset.notes, note),
    )


def dataset_clock(dataset: Dataset) -> pd.DataFrame | None:
    """When each recording began, which turns a prediction's `start_s` into a time of day."""
    rows = [(r.subject, r.name, r.start.isoformat()) for r in dataset.recordings if r.start]
    return pd.DataFrame(rows, columns=["subject", "recording", "start"]) if rows else None

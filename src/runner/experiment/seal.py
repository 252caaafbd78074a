"""Set people aside before anything else, so that a design can be tested on them once."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import EXTRA
from runner.evaluation.splits import Validation
from runner.experiment.copied_people import copies_in, merged, reject_copy

_FEWEST_OPEN = 2


def sealed_among(subjects: Iterable[str], share: float) -> list[str]:
    """That share of the IDs, at least one, by their hashes. A larger seal holds any smaller one."""
    ranked = sorted(set(subjects), key=lambda name: hashlib.sha256(name.encode()).digest())
    return sorted(ranked[: max(1, int(share * len(ranked) + 0.5))]) if share else []


def open_part(dataset: Dataset, validation: Validation) -> Dataset:
    """What a run may see: copies merged if asked, and no trace of the sealed people."""
    if dataset.sealed_subjects:
        return dataset
    if validation.copies == "merge":
        dataset = merged(dataset)
    if not validation.sealed:
        return dataset
    people = {r.subject for r in dataset.recordings if r.partition != EXTRA}
    sealed = set(sealed_among(people, validation.sealed))
    if len(people - sealed) < _FEWEST_OPEN:
        raise DataError(
            f"validation.sealed={validation.sealed:g} sets aside {len(sealed)} of {len(people)} "
            f"people, and at least {_FEWEST_OPEN} must stay. Lower it, or leave it out."
        )
    is_sealed = {r.name: r.subject in sealed for r in dataset.recordings}
    for copy in (copies := copies_in(dataset)):
        if len({is_sealed[name] for name in copy.recordings}) > 1:
            dataset = reject_copy(dataset, copy, copies, "the seal", validation.copies == "warn")
            break
    note = f"{len(sealed)} of {len(people)} people are sealed; `unseal` scores them."
    opened = replace(
        dataset,
        recordings=tuple(r for r in dataset.recordings if not is_sealed[r.name]),
        notes=(*dataset.notes, note),
        attributes={name: own for name, own in dataset.attributes.items() if name not in sealed},
        sealed_subjects=tuple(sorted(sealed)),
    )
    present = opened.labels_present() or dataset.classes  # a label set's names are no classes
    return replace(opened, classes=tuple(name for name in dataset.classes if name in present))

"""A person's longer recording, against which a person-relative model judges a short one."""

from dataclasses import replace

from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.utilities.text import some_of


def reference_recordings(dataset: Dataset, reference: Dataset) -> list[Recording]:
    """The reference's recordings of the dataset's people, unlabelled and with names of their own.

    If both hold one person, that is the same person, whatever the files call them.
    """
    people = dataset.subjects
    recordings = list(reference.recordings)
    if len(people) == len(reference.subjects) == 1:
        recordings = [replace(recording, subject=people[0]) for recording in recordings]
    elif lacking := [name for name in people if name not in set(reference.subjects)]:
        raise DataError(
            f"The reference has no data of {some_of(lacking)}, only of "
            f"{some_of(reference.subjects)}. Name the people alike in both, or give one person."
        )
    # Longer than any name in the dataset, and so unlike all of them.
    prefix = "reference".ljust(max(len(recording.name) for recording in dataset.recordings), "_")
    wanted = set(people)
    return [
        replace(r.blind(), name=f"{prefix}/{r.name}") for r in recordings if r.subject in wanted
    ]

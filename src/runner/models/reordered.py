"""Train on reordered copies of the recordings, so that the model never sees their order."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.bounds import PositiveInt
from runner.core.errors import DataError
from runner.core.look_ahead import LookAhead, Timing
from runner.core.recording import Recording
from runner.core.samples import UNLABELLED, Samples
from runner.features.base import FeatureSet
from runner.models.base import fit_clone
from runner.models.scaled import compact
from runner.models.wrapper import Wrapper
from runner.signal.reordering import Cut, commonest_label, reorder, rest_between_tasks
from runner.signal.windowing import Windowing
from runner.utilities.arrays import true_runs


@dataclass(eq=False, repr=False, kw_only=True)
class Reordered(Wrapper):
    """Trains its estimator on copies of the recordings whose episodes are shuffled.

    Without it, a decoder or features of the surroundings could learn what follows what.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"sequences"})
    copies: PositiveInt = 4
    """Reordered copies of each training recording."""
    cut: Cut = "rest"
    """Within runs of the commonest class (`rest`), at every change of class (`changes`), or in
    unlabelled and rest stretches where there are any and otherwise at the changes (`pauses`)."""
    windowing: Windowing | None = None
    """The pipeline's own, which cuts the copies. The runner fills it in."""
    features: FeatureSet | None = None
    """The pipeline's own, which describe the copies. The runner fills them in."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        if any(recording.labels is None for recording in samples.recordings.values()):
            raise DataError("augmentation=reorder needs labels that change within a recording.")
        assert self.windowing is not None and self.features is not None
        rows = reordered(samples, self.windowing, self.features, self.cut, self.copies, self.seed)
        self._keep(fit_clone(self.inner, rows))
        return self

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        return []  # it changes the training data alone

    def look_back(self) -> int:
        return 0


def reordered(
    samples: Samples,
    windowing: Windowing,
    features: FeatureSet,
    cut: Cut,
    copies: int,
    seed: int,
    rest: str | None = None,
) -> Samples:
    """The signal under these rows with its episodes shuffled, cut and described as they were."""
    stretches, rng = _stretches_under(samples), np.random.default_rng(seed)
    if rest is None:
        rest = commonest_label(stretches) if cut == "rest" else rest_between_tasks(stretches)
    # validation=personalized weights a person by repeating their rows.
    repeats = samples.table.value_counts(["subject", "recording", "first"])
    weights = repeats.groupby("subject").max()
    shuffled = [
        replace(reorder(stretch, cut, rest, rng), name=f"{stretch.name}/{number}")
        for stretch in stretches
        for number in range(copies * weights[stretch.subject])
    ]
    rows = windowing.as_used_for(samples).cut(shuffled)[0]
    rows = replace(rows, subject_scales=samples.subject_scales)
    # Labels that the run has hidden, such as those that only an extra corpus has, stay hidden.
    is_known = pd.Series(rows.labels).isin(set(samples.labels)).to_numpy()
    rows = rows.with_labels(np.where(is_known, rows.labels, UNLABELLED))
    values, names = features.extract(rows.blind())
    return rows.with_features(compact(values), names)


def _stretches_under(samples: Samples) -> list[Recording]:
    """Only signal under these rows: the rest of a recording may be on the fold's other side."""
    stretches = []
    first, size = samples.column("first"), samples.column("size")
    for name, rows in samples.rows_by("recording").items():
        recording = samples.recordings[name]
        depth = np.bincount(first[rows], minlength=len(recording) + 1)
        depth -= np.bincount(first[rows] + size[rows], minlength=len(recording) + 1)
        for start, stop in zip(*true_runs(np.cumsum(depth) > 0), strict=True):
            stretches.append(recording.part(start, stop))
    return stretches

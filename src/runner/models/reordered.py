"""Train on reordered copies of the recordings, so that the model never sees the script."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from runner.core.bounds import PositiveInt
from runner.core.errors import DataError
from runner.core.look_ahead import LookAhead, Timing
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.features.base import FeatureSet
from runner.models.base import fit_clone
from runner.models.wrapper import Wrapper
from runner.signal.reordering import Cut, commonest_label, reorder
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
    """Within runs of the commonest class, or at every change of class."""
    windowing: Windowing | None = None
    """The pipeline's own, which cuts the copies. The runner fills it in."""
    features: FeatureSet | None = None
    """The pipeline's own, which describe the copies. The runner fills them in."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        assert self.windowing is not None and self.features is not None
        stretches, rng = _training_stretches(samples), np.random.default_rng(self.seed)
        rest = commonest_label(stretches)
        # validation=personalized weights a person by repeating their rows.
        repeats = samples.table.value_counts(["subject", "recording", "first"])
        weights = repeats.groupby("subject").max()
        copies = [
            replace(reorder(stretch, self.cut, rest, rng), name=f"{stretch.name}/{number}")
            for stretch in stretches
            for number in range(self.copies * weights[stretch.subject])
        ]
        cut = replace(self.windowing.cut(copies)[0], subject_scales=samples.subject_scales)
        self._keep(fit_clone(self.inner, cut.with_features(*self.features.extract(cut.blind()))))
        return self

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        return []  # it changes the training data alone


def _training_stretches(samples: Samples) -> list[Recording]:
    """Only signal under these rows: the rest of a recording may be the fold's test part."""
    stretches = []
    first, size = samples.column("first"), samples.column("size")
    for name, rows in samples.rows_by("recording").items():
        recording = samples.recordings[name]
        if recording.labels is None:
            raise DataError("augmentation=reorder needs labels that change within a recording.")
        depth = np.bincount(first[rows], minlength=len(recording) + 1)
        depth -= np.bincount(first[rows] + size[rows], minlength=len(recording) + 1)
        for start, stop in zip(*true_runs(np.cumsum(depth) > 0), strict=True):
            stretches.append(recording.part(start, stop))
    return stretches

"""A quality gate before any classifier of heart sounds."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from runner.cardiology.heart_states import has_states
from runner.core.bounds import PositiveInt, Share
from runner.core.errors import ConfigError, DataError
from runner.core.outputs import QUALITY
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.base import fit_cached
from runner.models.corpora import own_rows
from runner.models.ensembles.base import joined_flags, proba_in
from runner.models.heart_sound.gate_examples import generated_pieces, heard_pieces, training_pieces
from runner.models.wrapper import Wrapper

NO_HEART = "no_heart"
"""The `flag` of a recording to which `predict` gives no class."""
POOR_SOUND = "poor_sound"
_MOSTLY = 2 / 3


@dataclass(eq=False, repr=False)
class QualityGate(Wrapper):
    """Scores how clearly each recording holds a heart, from 0 to 1, and flags those that do not.

    It learns from the training sounds, from the stretches that their state marks pass over, and
    from generated sounds without a heart. It reads no label.
    """

    poor_below: Share = 0.4
    """Under this `quality`, a recording is flagged `poor_sound`."""
    no_heart_below: Share = 0.2
    """Under this it is flagged `no_heart` instead. It then has no say in the classes of the
    patient's other recordings, and `predict` gives it none."""
    n_generated: PositiveInt = 1050
    """How many generated sounds without a heart it learns from."""
    most_recordings: PositiveInt = 400
    """Of the training recordings, evenly spread."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.no_heart_below > self.poor_below:
            raise ConfigError(
                f"gate.no_heart_below ({self.no_heart_below:g}) must not be above "
                f"gate.poor_below ({self.poor_below:g})."
            )

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset()

    def fit(self, samples: Samples) -> Self:
        # Extra corpora stay out, so that all systems on a fold share one gate in the cache.
        own = list(samples.take(own_rows(samples)).recordings.values())
        step = max(1, -(-len(own) // self.most_recordings))
        heard = [replace(recording, label=None, labels=None) for recording in own[::step]]
        self.forest_ = remember("fits", _learn, heard, self.n_generated, self.seed)
        self._keep(fit_cached(self.inner, samples))
        return self

    def quality(self, recordings: list[Recording]) -> np.ndarray:
        """The mean score of the better half of each one's pieces: a noisy start does no harm."""
        pieces = [remember("heard_pieces", heard_pieces, r.blind()) for r in recordings]
        rows = [row for own in pieces for row in own]
        scores = self.forest_.predict_proba(np.array(rows))[:, 1] if rows else np.empty(0)
        each = np.split(scores, np.cumsum([len(own) for own in pieces])[:-1])
        return np.array([np.sort(own)[len(own) // 2 :].mean() if len(own) else 0 for own in each])

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        scores = self.quality(list(samples.recordings.values())).astype(float)
        quality = scores[pd.Index(list(samples.recordings)).get_indexer(samples.table["recording"])]
        no_heart = quality < self.no_heart_below
        joins = self.estimator_.joins_recordings
        table = self.estimator_.predict_table(samples.with_rows_apart(no_heart & joins))
        flags = np.select([no_heart, quality < self.poor_below], [NO_HEART, POOR_SOUND], "")
        return table.assign(
            **joined_flags([table, pd.DataFrame({"flag": flags})]), **{QUALITY: quality}
        )

    def delivered(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """A run scores every recording, but a user gets no diagnosis of what is no heart."""
        if "flag" not in predictions:
            return predictions
        refused = predictions["flag"].fillna("").str.contains(NO_HEART, regex=False)
        answers = predictions.columns.intersection(["predicted", "alone", "undecoded"])
        return predictions.assign(**{name: predictions[name].mask(refused) for name in answers})

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return proba_in(self.predict_table(samples), self.classes_)


def _learn(recordings: list[Recording], n_generated: int, seed: int) -> Any:
    from sklearn.ensemble import ExtraTreesClassifier

    # Where marking is the rule, a recording was left without because nothing could be marked.
    marked = np.mean([has_states(recording.marks) for recording in recordings]) >= _MOSTLY
    pieces = [remember("gate_pieces", training_pieces, r, bool(marked), seed) for r in recordings]
    hearts = [row for own, _ in pieces for row in own]
    if not hearts:
        raise DataError(
            "The quality gate found no heart sound of a second or more to learn from. Give longer "
            "recordings, or use gate=none."
        )
    noise = [row for _, own in pieces for row in own]
    rows = np.array(
        [*hearts, *noise, *remember("gate_pieces", generated_pieces, n_generated, seed)]
    )
    forest = ExtraTreesClassifier(
        100, min_samples_leaf=2, max_features=0.15, class_weight="balanced", random_state=seed
    )
    return forest.fit(rows, np.arange(len(rows)) < len(hearts))

"""The tConv classifier of heart sounds, and its transfer from another corpus."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from runner.core.bounds import AtLeastTwo, PositiveInt
from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.base import Classifier, class_table, fit_cached, fit_clone
from runner.models.corpora import corpus_rows, own_rows
from runner.models.heart_sound.front_end import cut_cycles, cycle_flags
from runner.models.heart_sound.segmenter import Segmenter
from runner.models.heart_sound.tconv_design import BANDS_HZ, Design
from runner.models.inner_folds import inner_folds
from runner.models.networks.schedule import Schedule

_TRUNK = "trunk."


@dataclass(eq=False, repr=False)
class TConv(Classifier):
    """Classifies each cardiac cycle, and averages a recording's cycles (Humayun et al., 2018)."""

    needs: ClassVar[frozenset[str]] = frozenset({"recordings"})
    any_rate_and_channels: ClassVar[bool] = True

    design: Design = field(default_factory=Design)
    """The network's filters and layers."""
    schedule: Schedule = field(
        default_factory=lambda: Schedule(
            max_epochs=14, patience=6, batch_size=64, learning_rate=1.3e-3
        )
    )
    """How it is trained."""
    segmenter: Segmenter = field(default_factory=Segmenter)
    """Finds the cycles."""
    cycles_per_recording: PositiveInt | None = 16
    """The most that are trained on; None for all. Prediction uses all."""
    inner_folds: AtLeastTwo = 5
    """One of this many grouped folds of the training set is held out, to score each epoch."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        return self._fit(samples.labelled(), trunk=None)

    def _fit(self, samples: Samples, trunk: dict[str, np.ndarray] | None) -> Self:
        from runner.models.heart_sound.tconv_training import train_network

        self.classes_ = np.unique(samples.labels)
        self.segmenter_ = fit_clone(self.segmenter, samples)
        cycles, _ = cut_cycles(self.segmenter_, samples.row_recordings(), self.cycles_per_recording)
        settings = (self.design, self.schedule, self.seed)
        data = (cycles, samples.labels, self.held_out(samples), trunk)
        self.weights_, self.history_ = remember("fits", train_network, *settings, *data)
        return self

    def held_out(self, samples: Samples) -> np.ndarray:
        """A mask of the labelled rows that score each epoch: the dataset's own, if it has any.

        None are held out if that would leave a class untrained.
        """
        own = own_rows(samples)
        candidates = np.flatnonzero(own if own.any() else ~own)
        mask = np.zeros(len(samples), bool)
        if len(candidates) > 1:
            _, rows = inner_folds(samples.take(candidates), self.inner_folds, self.seed)[0]
            mask[candidates[rows]] = True
        return mask & (set(samples.labels[~mask]) == set(samples.labels))

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        from runner.models.heart_sound.tconv_training import recording_proba

        cycles, found = cut_cycles(self.segmenter_, samples.row_recordings())
        proba = recording_proba(self.design, self.weights_, len(self.classes_), cycles)
        return class_table(self.classes_, proba, flag=cycle_flags(found))

    def predict_proba(self, samples: Samples) -> np.ndarray:
        return self.predict_table(samples).iloc[:, 1 : 1 + len(self.classes_)].to_numpy(float)

    def filters(self) -> np.ndarray:
        """The learned FIR filters, as (bands, taps)."""
        free = self.weights_["trunk.filters.free"]
        mirrored = self.design.filters == "linear_phase"
        return np.hstack([free, free[:, -2::-1]]) if mirrored else free

    def tables(self) -> dict[str, pd.DataFrame]:
        history = pd.DataFrame(self.history_)
        recalls = history.filter(regex="^(epoch|recall_.*)$").melt("epoch", None, "class", "recall")
        recalls["class"] = [name.removeprefix("recall_") for name in recalls["class"]]
        filters = {
            "band": np.repeat([f"{low}-{high} Hz" for low, high in BANDS_HZ], self.design.taps),
            "tap": np.tile(np.arange(self.design.taps), len(BANDS_HZ)),
            "initial": self.design.initial_filters().ravel(),
            "learned": self.filters().ravel(),
        }
        return {
            "loss_curve": history.filter(["epoch", "train_loss", "val_loss"]),
            "recall_by_epoch": recalls,
            "tconv_filters": pd.DataFrame(filters),
        }

    def caveats(self) -> list[str]:
        return self.segmenter_.caveats()


@dataclass(eq=False, repr=False)
class Transfer(TConv):
    """A tConv network that is first trained on another corpus, and then gets a new head."""

    uses_foreign_labels: ClassVar[bool] = True

    design: Design = field(default_factory=lambda: Design(hidden=(239, 20), dropout=0.2))
    """The network's filters, and its new head."""
    schedule: Schedule = field(
        default_factory=lambda: Schedule(
            max_epochs=10, patience=6, batch_size=64, learning_rate=2.3e-4
        )
    )
    """How it is fine-tuned."""
    pretraining: TConv = field(default_factory=TConv)
    """The network that it starts from."""
    corpus: str = "physionet"
    """The part of `extra_data` to pre-train on. If it has no rows, as when that corpus is itself
    under test, the fold's own training rows are used."""
    added_class: str | None = "normal"
    """The corpus's recordings of this class that pre-training held out join the fine-tuning, if
    the dataset has the class. That is the paper's TL-Data."""

    def __post_init__(self) -> None:
        ours, theirs = self.design, self.pretraining.design
        if (ours.filters, ours.taps) != (theirs.filters, theirs.taps):
            raise ConfigError(
                "Pre-training and fine-tuning share their filters. Give design and "
                "pretraining.design the same `filters` and `taps`."
            )

    def fit(self, samples: Samples) -> Self:
        # Features are scaled per fold, and would keep the folds from sharing the pre-training.
        samples = samples.labelled()
        samples = samples.with_features(np.empty((len(samples), 0)), ())
        tuning, in_corpus = own_rows(samples).copy(), corpus_rows(samples, [self.corpus])
        self.had_corpus_ = bool(in_corpus.any())
        source = samples.take(in_corpus if self.had_corpus_ else tuning)
        pretrained = fit_cached(self.pretraining, source)
        self.pretraining_history_ = pretrained.history_
        if self.had_corpus_ and self.added_class in set(samples.labels[tuning]):
            tuning[in_corpus] = pretrained.held_out(source) & (source.labels == self.added_class)
        weights = pretrained.weights_.items()
        trunk = {k.removeprefix(_TRUNK): v for k, v in weights if k.startswith(_TRUNK)}
        return self._fit(samples.take(tuning), trunk)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = super().tables()
        before = pd.DataFrame(self.pretraining_history_).filter(["epoch", "train_loss", "val_loss"])
        stages = [before.assign(stage="pre-training"), tables["loss_curve"].assign(stage="tuning")]
        return tables | {"loss_curve": pd.concat(stages, ignore_index=True)}

    def caveats(self) -> list[str]:
        note = (
            f"extra_data gave no '{self.corpus}' recordings beyond the dataset's own, so each "
            "fold pre-trained on its own training part."
        )
        return super().caveats() + ([] if self.had_corpus_ else [note])

"""A classifier on features that autoencoders learn from unlabelled sound."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from annotated_types import Lt, MinLen

from runner.core.bounds import Positive, PositiveInt
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.base import fit_clone
from runner.models.corpora import corpus_rows, own_rows
from runner.models.networks.schedule import Schedule
from runner.models.scaled import Scaled
from runner.models.wrapper import Wrapper
from runner.signal.mel_spectrogram import MelSpectrogram, clip_below

_SHOWN_PER_CORPUS = 40


@dataclass(eq=False, repr=False)
class Autoencoded(Wrapper):
    """Classifies a sound by what recurrent autoencoders learn from its mel spectrogram.

    One autoencoder per threshold, each giving 2 x `layers` x `units` features to `estimator`.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"recordings"})
    any_rate_and_channels: ClassVar[bool] = True

    thresholds_db: Annotated[tuple[Annotated[float, Lt(0)], ...], MinLen(1)] = (-30, -45, -60, -75)
    """Each autoencoder's spectrogram is clipped this far below its peak, in dB."""
    spectrogram: MelSpectrogram = field(default_factory=MelSpectrogram)
    """Its frames and bands."""
    units: PositiveInt = 256
    """GRUs a layer."""
    layers: PositiveInt = 2
    """Layers of the encoder, and of the decoder."""
    piece_s: Positive = 4.0
    """Spectrograms are read in pieces of this length, whose features are averaged. At
    `spectrogram.longest_s` they are read whole, as in the paper."""
    schedule: Schedule = field(
        default_factory=lambda: Schedule(
            max_epochs=8,
            steps_per_epoch=20,
            batch_size=16,
            learning_rate=2e-3,
            gradient_clip=2.0,
            anneal=True,
        )
    )
    """How each autoencoder is trained."""
    unlabelled_corpora: tuple[str, ...] = ("physionet",)
    """The parts of `extra_data` that join the autoencoders' training: the paper's RL-Data."""
    labelled_corpora: tuple[str, ...] = ("physionet_c",)
    """The parts that join the classifier's: its SL-Data."""
    seed: int = 0
    with_spread: bool = False
    """Also the features' standard deviation over the pieces, which doubles their number."""

    def fit(self, samples: Samples) -> Self:
        from runner.models.heart_sound.autoencoder_network import train_autoencoder

        own = own_rows(samples)
        heard = samples.take(own | corpus_rows(samples, self.unlabelled_corpora))
        levels = self._levels(heard)
        settings = (self._piece_frames, self.units, self.layers, self.schedule, self.seed)
        trained = [
            remember("fits", train_autoencoder, [clip_below(x, db) for x in levels], *settings)
            for db in self.thresholds_db
        ]
        self.weights_ = [weights for weights, _ in trained]
        self.histories_ = [history for _, history in trained]
        self._summarize(heard, levels)
        taught = samples.take(own | corpus_rows(samples, self.labelled_corpora)).labelled()
        self._keep(fit_clone(Scaled(self.estimator), self.transform(taught)))
        return self

    def transform(self, samples: Samples) -> Samples:
        features = self._encode(self._levels(samples))
        size = features.shape[1] // len(self.thresholds_db)
        names = [f"state{i}_{db:g}db" for db in self.thresholds_db for i in range(size)]
        return samples.with_features(features, names)

    @property
    def _piece_frames(self) -> int:
        return max(1, round(self.piece_s / self.spectrogram.hop_s))

    def _levels(self, samples: Samples) -> list[np.ndarray]:
        return [
            remember("mel", _mel, self.spectrogram, r.blind()) for r in samples.row_recordings()
        ]

    def _encode(self, levels: list[np.ndarray]) -> np.ndarray:
        from runner.models.heart_sound.autoencoder_network import encode

        settings = (self._piece_frames, self.with_spread)
        parts = [
            remember("encoded", encode, w, [clip_below(x, db) for x in levels], *settings)
            for db, w in zip(self.thresholds_db, self.weights_, strict=True)
        ]
        return np.hstack(parts, dtype=float)

    def _summarize(self, heard: Samples, levels: list[np.ndarray]) -> None:
        """Each corpus's mean features, from an even sample of its recordings."""
        corpora = np.where(own_rows(heard), "tested dataset", heard.column("source"))
        self.corpus_means_ = {}
        for corpus in dict.fromkeys(corpora):
            rows = np.flatnonzero(corpora == corpus)
            shown = rows[:: -(-len(rows) // _SHOWN_PER_CORPUS)]
            self.corpus_means_[str(corpus)] = self._encode([levels[i] for i in shown]).mean(axis=0)

    def reconstructions(self, recording: Recording) -> dict[float, tuple[np.ndarray, np.ndarray]]:
        """By threshold: the recording's first piece, and the autoencoder's reconstruction."""
        from runner.models.heart_sound.autoencoder_network import reconstruct

        levels = self.spectrogram.of(recording)[: self._piece_frames]
        clipped = {db: clip_below(levels, db) for db in self.thresholds_db}
        pairs = zip(clipped.items(), self.weights_, strict=True)
        return {db: (piece, reconstruct(weights, piece)) for (db, piece), weights in pairs}

    def tables(self) -> dict[str, pd.DataFrame]:
        curves = [
            pd.DataFrame(history).assign(stage=f"{db:g} dB")
            for db, history in zip(self.thresholds_db, self.histories_, strict=True)
        ]
        means = pd.DataFrame(self.corpus_means_).rename_axis("feature").reset_index()
        means["threshold_db"] = np.repeat(self.thresholds_db, len(means) // len(curves))
        means = means.melt(["feature", "threshold_db"], None, "corpus", "mean").round({"mean": 4})
        own = {"loss_curve": pd.concat(curves, ignore_index=True), "autoencoder_means": means}
        return super().tables() | own


def _mel(spectrogram: MelSpectrogram, recording: Recording) -> np.ndarray:
    return spectrogram.of(recording)

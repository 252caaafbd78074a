"""The network of `model=marker_net`, for hearts from 30 to 220 a minute."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from runner.cardiology.wave_marks import MARKERS
from runner.core.bounds import AtLeastTwo, NonNegative, NonNegativeInt, PositiveInt
from runner.core.errors import ConfigError, suggest
from runner.core.recording import EXTRA, Recording
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.ecg.beat_examples import signal_only, training_examples
from runner.models.ecg.beat_inference import TrainedNetwork, wavelet_frames
from runner.models.ecg.beat_windows import Window, median_position
from runner.models.ecg.marked_beats import marked_recordings
from runner.models.ecg.segmenter import Placement, StripSegmenter
from runner.models.ecg.strips import Strip, Wavelets
from runner.models.networks.schedule import Schedule

_EDGE_S = 0.012
"""A marker this close to where the recording is cut may as well lie beyond it."""
_WINDOW_EDGE_S = 0.03


@dataclass(eq=False, repr=False)
class BeatNet(StripSegmenter):
    """Networks that place a beat's five markers from any leads, and say how sure they are.

    They learn from the marked beats, and from copies at other rates, PRs and QTs, with noise.
    """

    wavelets: Wavelets = field(
        default_factory=lambda: Wavelets(half_widths_ms=(4, 8, 16, 32, 64, 128), spike_ms=8)
    )
    """How a lead becomes frames."""
    width: AtLeastTwo = 32
    """The channels of the network's layers."""
    n_networks: PositiveInt = 1
    """Networks trained from different seeds, whose log-probabilities are averaged."""
    stretch: NonNegative = 0.05
    """Whole training beats are also sped up or slowed down by about this share."""
    n_retimed: NonNegativeInt = 16
    """Retimed ECGs of five beats that are made from each training recording."""
    min_recordings: PositiveInt = 24
    """Fewer are each used several times, or an epoch would be too few steps to learn from."""
    marks_like: str | None = None
    """A corpus of `extra_data` whose readers to follow; by default those of the dataset."""
    schedule: Schedule = field(
        default_factory=lambda: Schedule(
            max_epochs=2,
            batch_size=16,
            optimizer="adamw",
            learning_rate=6e-3,
            weight_decay=0.05,
            anneal=True,
        )
    )
    """How each network is trained."""
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        corpora: dict[str, list[Recording]] = {"": []}
        for recording in samples.recordings.values():
            corpus = recording.source if recording.partition == EXTRA else ""
            corpora.setdefault(corpus, []).append(recording)
        self.habits_ = list(corpora)
        if self.marks_like and self.marks_like not in corpora:
            raise ConfigError(
                f"model.marks_like={self.marks_like} is no corpus of extra_data. "
                f"{suggest(self.marks_like, self.habits_[1:])}"
            )
        marked = [marked_recordings(recordings) for recordings in corpora.values()]
        seconds = np.concatenate([own.seconds for corpus in marked for own in corpus])
        self.learned_ = np.isfinite(seconds).any(axis=0)
        uses = -(-self.min_recordings // sum(map(len, marked)))
        examples, rows = training_examples(marked, self.wavelets, self.n_retimed, uses, self.seed)
        self.weights_: list[dict[str, np.ndarray]] = []
        self.history_: list[dict[str, float | str]] = []
        for number in range(self.n_networks):
            seed = self.seed * self.n_networks + number
            member = replace(self, n_networks=1, marks_like=None, seed=seed)
            weights, history = remember("fits", _train, member, examples, rows, len(corpora))
            self.weights_.append(weights)
            self.history_ += [{"stage": f"network {number + 1}", **row} for row in history]
        return self

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"loss_curve": pd.DataFrame(self.history_)}

    @property
    def strip_wavelets(self) -> Wavelets:
        return signal_only(self.wavelets)

    def place(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        return self.placement(strip)[:2]

    def placement(self, strip: Strip) -> Placement:
        """The answer is from all leads pooled; for the spread, one network sees each lead alone."""
        window, habit = Window.of(self.wavelets), self.habits_.index(self.marks_like or "")
        steps, seen = window.cut(strip)
        inputs = wavelet_frames(window, steps)
        shares = (strip.usable / np.maximum(strip.usable.sum(axis=0), 1)).T.astype(np.float32)
        logits = []
        for weights in reversed(self.weights_):  # ends with the first, which the leads then use
            network = TrainedNetwork(window, weights, habit)
            leads = network.encode(inputs)
            logits.append(network.logits(np.einsum("bl,bltc->btc", shares, leads), seen))
        frames, mixed = window.frames(strip), np.array(logits, float)
        places, beyond, medians = self._decode(strip, frames, mixed.mean(axis=0))
        # The networks' mixture gives the size of a marker's error.
        chances = softmax(_placing(strip, frames, mixed), axis=3).mean(axis=0)
        distances = np.abs(frames[:, None] - medians[..., None])
        uncertainty = (chances * distances).sum(axis=2) / strip.frame_rate
        by_lead = np.full((len(strip.leads), *places.shape), np.nan)
        for lead in range(len(by_lead)) if len(by_lead) > 1 else ():
            by_lead[lead] = self._decode(strip, frames, network.logits(leads[:, lead], seen))[0]
        by_lead[~strip.usable] = np.nan
        places[~strip.usable.any(axis=0)] = np.nan
        return Placement(places, by_lead, uncertainty, beyond)

    def _decode(
        self, strip: Strip, frames: np.ndarray, logits: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From (beats, 6, frames): the markers in seconds, which beats reach beyond the window,
        and each distribution's median, which has the least absolute error."""
        rate, chances = strip.frame_rate, softmax(_placing(strip, frames, logits), axis=2)
        medians = frames[:, :1] + median_position(chances)
        unknown = _outside(medians, strip.unbroken, _EDGE_S * rate) | ~self.learned_
        places = np.where(unknown, np.nan, medians)
        places[logits[:, -1, 0] < 0, :2] = np.nan
        beyond = _outside(places, frames[:, [0, -1]], _WINDOW_EDGE_S * rate)
        places[beyond] = np.nan
        return strip.seconds_at(places + 0.5), beyond[:, [0, -1]], medians


def _placing(strip: Strip, frames: np.ndarray, logits: np.ndarray) -> np.ndarray:
    """The markers' logits, with no chance past a neighbouring beat."""
    own = (frames > strip.neighbours[:, :1]) & (frames < strip.neighbours[:, 1:])
    return np.where(own[:, None], logits[..., : len(MARKERS), :], -np.inf)


def _outside(places: np.ndarray, limits: np.ndarray, margin: float) -> np.ndarray:
    return np.asarray((places < limits[:, :1] + margin) | (places > limits[:, 1:] - margin))


def _train(
    model: BeatNet, examples: list[np.ndarray], rows: np.ndarray, n_habits: int
) -> tuple[dict[str, np.ndarray], list[dict[str, float]]]:
    import torch

    from runner.models.ecg.beat_network import BeatLoss, BeatNetwork
    from runner.models.networks import trainer

    window = Window.of(model.wavelets)
    loss = BeatLoss(list(map(torch.from_numpy, examples)), window, model.stretch)
    with trainer.seeded(model.seed):
        network = BeatNetwork(window, model.width, n_habits)
        history = trainer.train(network, loss, [torch.from_numpy(rows)], None, model.schedule)
    return trainer.weights_of(network), history

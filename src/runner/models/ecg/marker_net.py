"""A small marker network, as models of format 1 hold it. `model=marker_net` trains `BeatNet`.

It shares the HMMs' beats and wavelet frames. Where they model each lead and vote afterwards, it
pools the leads first, and is trained on the thing that is scored: where the marker is.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from runner.cardiology.wave_marks import MARKERS
from runner.compatibility.old_imports import moved_from
from runner.core.bounds import AtLeastTwo, NonNegative, PositiveInt
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.ecg import beat_windows
from runner.models.ecg.marked_beats import MarkedStrip, marked_strips
from runner.models.ecg.segmenter import StripSegmenter
from runner.models.ecg.strips import Strip, Wavelets
from runner.models.networks.schedule import Schedule

if TYPE_CHECKING:
    from torch import nn

_BEFORE_S, _AFTER_S = 0.432, 0.656
_EDGE_S = 0.012
"""A marker this close to where the recording is cut may as well lie beyond it."""


@dataclass(eq=False, repr=False)
class MarkerNet(StripSegmenter):
    wavelets: Wavelets = field(
        default_factory=lambda: Wavelets(half_widths_ms=(4, 8, 16, 32, 64, 128), spike_ms=8)
    )
    width: AtLeastTwo = 24
    n_networks: PositiveInt = 1
    """Networks trained from different seeds, whose log-probabilities are averaged."""
    stretch: NonNegative = 0.08
    """Training beats are sped up or slowed down by about this share."""
    schedule: Schedule = field(
        default_factory=lambda: Schedule(
            max_epochs=15,
            batch_size=16,
            optimizer="adamw",
            learning_rate=8e-3,
            weight_decay=0.05,
            anneal=True,
        )
    )
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        strips = marked_strips(list(samples.recordings.values()), self.wavelets)
        n_leads = max(len(marked.strip.leads) for marked in strips)
        examples = [self._examples(marked, n_leads) for marked in strips]
        arrays = [np.concatenate(part, dtype=np.float32) for part in zip(*examples, strict=True)]
        self.learned_ = np.isfinite(np.concatenate([m.seconds for m in strips])).any(axis=0)
        self.weights_: list[dict[str, np.ndarray]] = []
        self.history_: list[dict[str, float | str]] = []
        for number in range(self.n_networks):
            member = replace(self, n_networks=1, seed=self.seed * self.n_networks + number)
            weights, history = remember("fits", _train, member, arrays)
            self.weights_.append(weights)
            self.history_ += [{"stage": f"network {number + 1}", **row} for row in history]
        return self

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"loss_curve": pd.DataFrame(self.history_)}

    def place(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """The answer is from all leads pooled; for the spread, one network sees each lead alone."""
        from runner.models.networks import trainer

        with trainer.seeded(0):  # building a network draws from the caller's generator
            networks = [self._network() for _ in self.weights_]
        for network, weights in zip(networks, self.weights_, strict=True):
            trainer.load_weights(network, weights)
        frames, usable, seen = self._inputs(strip)
        shares = usable / np.maximum(usable.sum(axis=1, keepdims=True), 1)
        markers = self._decode(
            strip, np.mean([_logits(n, frames, shares, seen) for n in networks], 0)
        )
        alone = np.ones((len(frames), 1))
        by_lead = np.stack(
            [
                self._decode(strip, _logits(networks[0], frames[:, [lead]], alone, seen))
                for lead in range(len(strip.leads))
            ]
        )
        by_lead[~strip.usable] = np.nan
        markers[~strip.usable.any(axis=0)] = np.nan
        return markers, by_lead

    @property
    def _anchor(self) -> int:
        return round(_BEFORE_S * self.wavelets.frame_rate)

    def _network(self) -> "nn.Module":
        from runner.models.ecg.lead_pooling import LeadPoolingNetwork

        return LeadPoolingNetwork(len(self.wavelets.half_widths_ms), self.width, self._anchor)

    def _window(self, strip: Strip) -> np.ndarray:
        """The strip's frame numbers in each beat's window, which is of one length for all."""
        return strip.anchor[:, None] + np.arange(-self._anchor, round(_AFTER_S * strip.frame_rate))

    def _inputs(self, strip: Strip) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        window = self._window(strip)
        inside = window.clip(0, strip.frames.shape[1] - 1)
        unseen = strip.cut_start[:, None] & (window < strip.first[:, None])
        unseen |= strip.cut_end[:, None] & (window >= strip.stop[:, None])
        return strip.frames[:, inside].swapaxes(0, 1), strip.usable.T, (window == inside) & ~unseen

    def _examples(self, marked: MarkedStrip, n_leads: int) -> list[np.ndarray]:
        frames, usable, seen = self._inputs(marked.strip)
        spare = (0, n_leads - usable.shape[1])
        frames, usable = (
            np.pad(frames, ((0, 0), spare, (0, 0), (0, 0))),
            np.pad(usable, ((0, 0), spare)),
        )
        places = marked.strip.frame_at(marked.seconds) - 0.5 - self._window(marked.strip)[:, :1]
        chosen = marked.trainable.any(axis=0)
        return [part[chosen] for part in (frames, usable, seen, places, marked.has_p)]

    def _decode(self, strip: Strip, logits: np.ndarray) -> np.ndarray:
        """Each marker is the median of its distribution, which has the least absolute error."""
        window = self._window(strip)
        first, stop = strip.first[:, None], strip.stop[:, None]
        cut_start, cut_end = strip.cut_start[:, None], strip.cut_end[:, None]
        own = ((window >= first) | cut_start) & ((window < stop) | cut_end)
        chances = softmax(np.where(own[:, None], logits[:, : len(MARKERS)], -np.inf), axis=2)
        frames = window[:, :1] + beat_windows.median_position(chances)
        margin = _EDGE_S * strip.frame_rate
        beyond = (cut_start & (frames < first + margin)) | (cut_end & (frames > stop - 1 - margin))
        frames[beyond | ~self.learned_] = np.nan
        frames[logits[:, -1, : self._anchor].mean(axis=1) < 0, :2] = np.nan
        return strip.seconds_at(frames + 0.5)


def _train(
    model: MarkerNet, arrays: list[np.ndarray]
) -> tuple[dict[str, np.ndarray], list[dict[str, float]]]:
    import torch

    from runner.models.ecg.lead_pooling import AugmentedLoss
    from runner.models.networks import trainer

    loss, tensors = AugmentedLoss(model._anchor, model.stretch), list(map(torch.from_numpy, arrays))
    with trainer.seeded(model.seed):
        network = model._network()
        history = trainer.train(network, loss, tensors, None, model.schedule)
    return trainer.weights_of(network), history


def _logits(network: "nn.Module", *inputs: np.ndarray) -> np.ndarray:
    import torch

    from runner.models.networks.trainer import infer

    return infer(network, [torch.tensor(part, dtype=torch.float32) for part in inputs]).astype(
        float
    )


__getattr__ = moved_from(__name__)

"""The network behind `MarkerNet`, and its loss. Importing this module loads torch."""

from dataclasses import dataclass

import torch
from torch import nn

from runner.cardiology.wave_marks import MARKERS
from runner.compatibility.old_imports import moved_from
from runner.models.ecg import marker_loss

_DILATIONS = (1, 2, 4, 8, 16, 32, 1)
_POSITION_FRAMES = 64


class LeadPoolingNetwork(nn.Module):
    """Encodes each lead's frames, averages over the leads, and convolves along the beat.

    The encoding is the magnitude of a projection, so neither the leads' order, nor their number,
    nor their polarity matters.
    """

    def __init__(self, n_scales: int, width: int, anchor: int) -> None:
        super().__init__()
        self.anchor = anchor
        self.projection = nn.Linear(n_scales, width // 2, bias=False)
        self.knees = nn.Parameter(torch.rand(width // 2))
        self.entry = nn.Conv1d(2 * (width // 2) + 2, width, 1)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.Conv1d(width, width, 3, dilation=step, padding=step, bias=False),
                nn.BatchNorm1d(width),
                nn.ReLU(),
            )
            for step in _DILATIONS
        )
        self.exit = nn.Conv1d(width, len(MARKERS) + 1, 1)

    def forward(
        self, frames: torch.Tensor, weights: torch.Tensor, seen: torch.Tensor
    ) -> torch.Tensor:
        """Logits per frame: for each marker's place, and last for there being a P wave.

        `frames` is (beats, leads, frames, scales); `weights` (beats, leads) sum to 1; `seen`
        (beats, frames) is 0 beyond the edge of the recording.
        """
        size = self.projection(frames).abs()
        parts = [
            torch.einsum("bl,bltc->bct", weights, p) for p in (size, (size - self.knees).relu())
        ]
        position = (
            torch.arange(seen.shape[1], device=seen.device) - self.anchor
        ) / _POSITION_FRAMES
        pooled = torch.cat(parts, dim=1) * seen[:, None]
        hidden = self.entry(
            torch.cat([pooled, seen[:, None] - 1, position.expand_as(seen)[:, None]], 1)
        )
        for block in self.blocks:
            hidden = hidden + block(hidden)
        return self.exit(hidden)


@dataclass(frozen=True)
class AugmentedLoss:
    """Cross-entropy of each marker's place and of the P wave's presence, on varied beats."""

    anchor: int
    stretch: float

    def __call__(self, network: nn.Module, batch: tuple[torch.Tensor, ...]) -> torch.Tensor:
        frames, usable, seen, places, has_p = batch
        frames = _some_leads(frames, usable)
        frames, seen, places = self._warp(frames, seen, places)
        weights = frames.new_full(frames.shape[:2], 1 / frames.shape[1])
        logits = network(frames, weights, seen * marker_loss.random_cut(seen, self.anchor))
        return marker_loss.placing_loss(
            logits[:, :-1], places, logits[:, -1, : self.anchor].mean(dim=1), has_p
        )

    def _warp(
        self, frames: torch.Tensor, seen: torch.Tensor, places: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Each beat a little faster or slower, and a little off its anchor."""
        count, length = seen.shape
        draws = torch.randn(2, count, 1, device=seen.device)
        speed, centre = (self.stretch * draws[0]).exp(), self.anchor + 2 * draws[1]
        source = (torch.arange(length, device=seen.device) - self.anchor) * speed + centre
        source = source.clamp(0, length - 1.001)
        below = source.long()
        index = below[:, None, :, None].expand_as(frames)
        share = (source - below)[:, None, :, None]
        frames = torch.lerp(frames.gather(2, index), frames.gather(2, index + 1), share)
        return frames, seen.gather(1, below), (places - centre) / speed + self.anchor


def _some_leads(frames: torch.Tensor, usable: torch.Tensor) -> torch.Tensor:
    """The same number of each beat's usable leads, drawn at random and repeated if too few."""
    count = int(torch.randint(1, frames.shape[1] + 1, ()))
    order = (torch.rand_like(usable) + 1 - usable).argsort(dim=1)
    turns = torch.arange(count, device=usable.device) % usable.sum(dim=1, keepdim=True).long()
    return frames[torch.arange(len(frames))[:, None], order.gather(1, turns)]


__getattr__ = moved_from(__name__)

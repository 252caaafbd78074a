"""The network behind `BeatNet`, and its loss. Importing this module loads torch.

It only trains; `beat_inference` predicts from its weights, and must follow any change here.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import nn
from torch.nn import functional

from runner.cardiology.wave_marks import MARKERS
from runner.models.ecg.beat_windows import (
    COARSE_DILATIONS,
    COARSE_STEP,
    FINE_STEP,
    LATE_DILATIONS,
    POSITION_FRAMES,
    Window,
)
from runner.models.ecg.marker_loss import placing_loss, random_cut

_LEAD_COUNTS = (1, 2, 2, 3, 6, 12)
"""How many leads a training batch shows. Holters have few, and few are cheap."""
_ANCHOR_SLIP_FRAMES = 1.5
_GAIN_SPREAD = 0.2


class _Block(nn.Sequential):
    """A residual convolution along time. As 2-D with channels last, a CPU runs it faster."""

    def __init__(self, width: int, step: int) -> None:
        convolution = nn.Conv2d(
            width, width, (1, 3), dilation=(1, step), padding=(0, step), bias=False
        )
        super().__init__(convolution, nn.BatchNorm2d(width), nn.ReLU(inplace=True))

    def forward(self, hidden: torch.Tensor) -> torch.Tensor:
        return hidden + super().forward(hidden)


class BeatNetwork(nn.Module):
    """Pools the leads' wavelet frames, reads the whole beat in coarse steps, then refines.

    A lead is encoded by magnitudes, so neither the leads' order, number nor polarity matters.
    Each of `n_habits` corpora has its own biases, for how its readers mark.
    """

    def __init__(self, window: Window, width: int, n_habits: int) -> None:
        super().__init__()
        self.window = window
        wide, pooling = 3 * width // 2, (1, COARSE_STEP // FINE_STEP)
        n_scales, half = len(window.half_widths), width // 2
        self.projections = nn.Parameter(torch.empty(2, half, n_scales).uniform_(-0.3, 0.3))
        self.early = nn.Sequential(nn.Conv2d(2 * half + 2, width, 1), _Block(width, 1))
        self.down = nn.Conv2d(width, wide, pooling, stride=pooling)
        self.coarse = nn.Sequential(*(_Block(wide, step) for step in COARSE_DILATIONS))
        self.up = nn.ConvTranspose2d(wide, width, pooling, stride=pooling)
        self.late = nn.Sequential(*(_Block(width, step) for step in LATE_DILATIONS))
        self.exit = nn.Linear(width, FINE_STEP * len(MARKERS))
        self.presence = nn.Linear(2 * wide, 1)
        self.habits = nn.Parameter(torch.zeros(n_habits, width + wide))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def frames(self, steps: torch.Tensor) -> torch.Tensor:
        """Every second frame's Haar coefficients, as (beats, leads, frames, 2 * scales)."""
        signals, window = steps.cumsum(dim=-1), self.window
        area = signals.cumsum(dim=-1) - signals / 2

        def at(shift: int) -> torch.Tensor:
            return area[..., window.margin + shift :][..., : window.length : FINE_STEP]

        twice, knee = 2 * at(0), window.compression or 1
        scales = [
            (twice - at(-half) - at(half)) / ((2 * half * window.frame_rate) ** 0.5 * knee)
            for half in window.half_widths
        ]
        frames = torch.stack(scales, dim=-2).flatten(2, 3)
        if window.compression is not None:
            frames = frames.abs().log1p_().copysign_(frames)
        return frames.mT.contiguous()

    def forward(
        self, steps: torch.Tensor, weights: torch.Tensor, seen: torch.Tensor, habit: torch.Tensor
    ) -> torch.Tensor:
        """Logits per frame: for each marker's place, and last for there being a P wave.

        `steps` and `seen` are as `Window.cut` gives them; `weights` (beats, leads) sum to 1.
        """
        length, anchor = self.window.length, self.window.anchor
        frames = self.frames(steps) * weights[..., None, None]
        pooled = functional.linear(frames, torch.block_diag(*self.projections)).abs().sum(dim=1)
        seen = seen[:, ::FINE_STEP, None]
        position = torch.arange(-anchor, length - anchor, FINE_STEP, device=seen.device)
        position = (position[:, None] / POSITION_FRAMES).expand_as(seen)
        inputs = torch.cat([pooled * seen, seen - 1, position], dim=2)
        fine = self.early(inputs[:, None].permute(0, 3, 1, 2))
        habits = self.habits[habit][..., None, None]
        coarse = self.coarse(self.down(fine) + habits[:, fine.shape[1] :])
        fine = self.late(fine + self.up(coarse) + habits[:, : fine.shape[1]])
        places = self.exit(fine.permute(0, 2, 3, 1)).reshape(len(seen), length, -1).mT
        before = coarse.permute(0, 2, 3, 1)[:, 0, : anchor // COARSE_STEP]
        presence = self.presence(torch.cat([before.mean(dim=1), before.amax(dim=1)], dim=1))
        return torch.cat([places, presence[:, None].expand(-1, 1, length)], dim=1)


@dataclass(frozen=True)
class BeatLoss:
    """The loss on varied beats. A batch is of row numbers, so a beat drawn often is stored once."""

    examples: Sequence[torch.Tensor]
    """Each beat's steps, usable leads, seen frames, markers, P wave and habit."""
    window: Window
    stretch: float

    def __call__(self, network: nn.Module, batch: tuple[torch.Tensor, ...]) -> torch.Tensor:
        device, rows = batch[0].device, batch[0].cpu()
        usable, seen, places, has_p, habit = (part[rows].to(device) for part in self.examples[1:])
        count = _LEAD_COUNTS[int(torch.randint(len(_LEAD_COUNTS), ()))]
        leads = (torch.rand_like(usable) + 1 - usable).argsort(dim=1)[:, :count]
        steps = self.examples[0][rows[:, None], leads.cpu()].to(device, torch.float32)
        weights = usable.gather(1, leads)
        steps *= (_GAIN_SPREAD * torch.randn_like(weights)).exp()[..., None, None]
        steps, seen, places = self._warp(steps, seen, places)
        seen = seen * random_cut(seen, self.window.anchor)
        logits = network(steps, weights / weights.sum(dim=1, keepdim=True), seen, habit)
        return placing_loss(logits[:, :-1], places, logits[:, -1, 0], has_p)

    def _warp(
        self, steps: torch.Tensor, seen: torch.Tensor, places: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """The batch a little faster or slower, and a little off its anchors."""
        anchor, margin = self.window.anchor, self.window.margin
        speed = float((self.stretch * torch.randn(())).exp())
        slip = _ANCHOR_SLIP_FRAMES * float(torch.randn(()))
        grid = torch.arange(steps.shape[-1], device=steps.device)
        source = (grid - anchor - margin) * speed + anchor + margin + slip
        source = source.clamp(0, len(grid) - 1.001)
        below, signals = source.long(), steps.cumsum(dim=-1)
        signals = torch.lerp(signals[..., below], signals[..., below + 1], source - below)
        seen = seen[:, (below[margin:-margin] - margin).clamp(0, seen.shape[1] - 1)]
        places = ((places - anchor - slip) / speed + anchor).clamp(0, seen.shape[1] - 1)
        return signals.diff(dim=-1, prepend=signals[..., :1]), seen, places

"""The tConv network of Humayun et al. (2018), arranged for a CPU. Importing this loads torch.

Three rearrangements leave a trained network's output as it is (scripts/benchmarks/tconv.py):
each FIR filter is merged with the linear convolution after it; the four branches run as one
channels-last tensor; and a batch's cycles are laid end to end, so that the zero padding, two
thirds of the input, is computed once per cycle. Batch statistics therefore leave the padding out.
"""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from runner.models.heart_sound.tconv_design import BANDS_HZ, CYCLE_SAMPLES, Design

BRANCHES, KERNEL, FIRST_FILTERS, SECOND_FILTERS = len(BANDS_HZ), 5, 8, 4
FRAMES = ((CYCLE_SAMPLES - KERNEL + 1) // 2 - KERNEL + 1) // 2
_CHANNELS = BRANCHES * SECOND_FILTERS
_FLOOR = 0.02
_STRIDE = 4
_BLOCK = 8
_ROUNDED_TO = 2048  # few distinct shapes, as torch compiles a convolution kernel for each


class Filters(nn.Module):
    """FIR filters without bias. Linear phase comes from learning half the taps and mirroring."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.mirrored = design.filters == "linear_phase"
        taps = torch.tensor(design.initial_filters(), dtype=torch.float32)
        free = taps[:, : design.taps // 2 + 1].clone() if self.mirrored else taps
        self.free = nn.Parameter(free, requires_grad=design.filters != "fixed")

    def forward(self) -> torch.Tensor:
        return torch.cat([self.free, self.free[:, :-1].flip(1)], 1) if self.mirrored else self.free


class Trunk(nn.Module):
    """Everything up to the flatten layer: what transfer learning carries over."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.taps, self.dropout = design.taps, design.dropout
        self.filters = Filters(design)
        self.first = _he(torch.empty(BRANCHES, FIRST_FILTERS, KERNEL), KERNEL)
        self.second = _he(
            torch.empty(BRANCHES, SECOND_FILTERS, FIRST_FILTERS, KERNEL), FIRST_FILTERS * KERNEL
        )
        self.first_norm = nn.BatchNorm2d(BRANCHES * FIRST_FILTERS)
        self.second_norm = nn.BatchNorm2d(BRANCHES * SECOND_FILTERS)

    def forward(self, cycles: torch.Tensor, lengths: torch.Tensor) -> torch.Tensor:
        """(cycles, samples) padded with zeros, to (cycles, frames * channels)."""
        packed, frames = self._pack(cycles, lengths)
        hidden = _correlate(packed, self._merged_kernel())
        hidden = self._activate(self.first_norm(hidden))
        hidden = functional.conv2d(drop(hidden, self.dropout, self.training), self._joint_kernel())
        hidden = self._activate(self.second_norm(hidden))
        rows = hidden.permute(0, 2, 3, 1).reshape(-1, BRANCHES * SECOND_FILTERS)
        return rows.index_select(0, frames.flatten()).view(len(cycles), -1)

    def _pack(self, cycles: torch.Tensor, lengths: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """One long signal, and the place in its output of each cycle's frames.

        Each cycle is followed by enough zeros for one frame to see nothing else. That frame
        stands for all the rest of the padding.
        """
        lead, reach = self.taps // 2, self.taps + 4 * KERNEL
        silent = (lead + lengths + _STRIDE - 1) // _STRIDE
        slots = (silent + -(-reach // _STRIDE)) * _STRIDE
        starts = slots.cumsum(0) - slots
        packed = cycles.new_zeros(-(-int(slots.sum()) // _ROUNDED_TO) * _ROUNDED_TO)
        for cycle, start, length in zip(cycles, starts.tolist(), lengths.tolist(), strict=True):
            packed[start + lead : start + lead + length] = cycle[:length]
        frames = torch.arange(FRAMES, device=cycles.device).minimum(silent[:, None])
        return packed, starts[:, None] // _STRIDE + frames

    def _merged_kernel(self) -> torch.Tensor:
        filters = self.filters()[:, None, None]
        shifted = torch.cat(
            [functional.pad(filters, (k, KERNEL - 1 - k)) for k in range(KERNEL)], 2
        )
        merged = (self.first[..., None] * shifted).sum(2)
        return merged.flatten(0, 1)

    def _joint_kernel(self) -> torch.Tensor:
        """Block-diagonal: one dense convolution is faster than four narrow groups."""
        taps = [torch.block_diag(*self.second[..., k]) for k in range(KERNEL)]
        return torch.stack(taps, 1)[:, None].permute(0, 3, 1, 2)

    @staticmethod
    def _activate(hidden: torch.Tensor) -> torch.Tensor:
        # Pooling first gives the same values, and leaves half as many to rectify.
        return functional.max_pool2d(hidden, (1, 2)).relu()


class Slices(nn.Module):
    """From the trunk's frames to a few centred log levels, at the same phases at any heart rate.

    The frames are ten thousand inputs, none negative and most of them padding. Adam moves all
    their weights one way at once, and a few such steps switch a hidden unit off for good.
    """

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self.norm = nn.BatchNorm1d(count * _CHANNELS)

    def forward(self, frames: torch.Tensor, lengths: torch.Tensor) -> torch.Tensor:
        places = torch.arange(FRAMES, device=frames.device)
        slice_of = places * _STRIDE * self.count // lengths[:, None]
        inside = (slice_of[:, None] == places[: self.count, None]).to(frames.dtype)
        shares = inside / inside.sum(2, keepdim=True).clamp(min=1)
        levels = (shares @ frames.view(len(frames), FRAMES, _CHANNELS) + _FLOOR).log().flatten(1)
        # One cycle has no spread, and only a tiny training set leaves such a batch.
        normalized: torch.Tensor = self.norm.train(self.training and len(levels) > 1)(levels)
        return normalized


class TConvNetwork(nn.Module):
    def __init__(self, design: Design, n_classes: int) -> None:
        super().__init__()
        self.dropout = design.dropout
        self.trunk = Trunk(design)
        self.slices = None if design.slices is None else Slices(design.slices)
        sizes = [(design.slices or FRAMES) * _CHANNELS, *design.hidden, n_classes]
        layers = [nn.Linear(*pair) for pair in pairwise(sizes)]
        self.head = nn.ModuleList(layers)
        for layer in layers:
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
            nn.init.zeros_(layer.bias)

    def forward(self, cycles: torch.Tensor, lengths: torch.Tensor) -> torch.Tensor:
        values = self.trunk(cycles, lengths)
        if self.slices is not None:
            values = self.slices(values, lengths)
        for place, layer in enumerate(self.head):
            values = layer(drop(values.relu() if place else values, self.dropout, self.training))
        return values


def drop(values: torch.Tensor, share: float, training: bool) -> torch.Tensor:
    """Dropout from random bytes, so in steps of 1/256. torch draws a whole number per value."""
    dropped = min(round(share * 256), 255)
    if not training or not dropped:
        return values
    words = torch.empty(-(-values.numel() // 8), dtype=torch.int64, device=values.device)
    draws = words.random_(-(2**63), None).view(torch.uint8)
    kept = (draws.as_strided(values.shape, values.stride()) >= dropped).to(values.dtype)
    return values * kept.mul_(256 / (256 - dropped))


def _correlate(signal: torch.Tensor, kernels: torch.Tensor) -> torch.Tensor:
    """One signal with many kernels, as (1, kernels, 1, samples), a block per matrix row.

    torch's convolution is slow at the gradient of a kernel with one input channel.
    """
    shifted = [functional.pad(kernels, (k, _BLOCK - 1 - k)) for k in range(_BLOCK)]
    toeplitz = torch.cat(shifted)
    blocks = functional.pad(signal, (0, kernels.shape[1] - 1)).unfold(0, toeplitz.shape[1], _BLOCK)
    return (blocks.contiguous() @ toeplitz.T).view(1, 1, -1, len(kernels)).permute(0, 3, 1, 2)


def _he(weights: torch.Tensor, fan_in: int) -> nn.Parameter:
    return nn.Parameter(weights.normal_(0, (2 / fan_in) ** 0.5))

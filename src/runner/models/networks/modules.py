"""The layers of the CNNs and the LSTMs. Importing this module loads torch."""

from typing import Any

import torch
from torch import nn


class CnnModule(nn.Module):
    """Convolution, ReLU, dropout, pooling and two dense layers; `fusion` says where features join.

    "early" appends them to the window, "late" to the first dense layer's output, and "projected"
    does the latter through a dense layer of their own.
    """

    def __init__(
        self,
        fusion: str,
        shape: tuple[int, int, int],
        n_classes: int,
        filters: int,
        kernel_size: int,
        hidden: int,
        dropout: float,
    ) -> None:
        super().__init__()
        n_channels, size, n_features = shape
        self.fusion = fusion
        length = size + (n_features if fusion == "early" else 0) + 1 - kernel_size % 2
        self.trunk = nn.Sequential(
            nn.Conv1d(n_channels, filters, kernel_size, padding=kernel_size // 2),
            nn.ReLU(),
            nn.Dropout(dropout),
            nn.MaxPool1d(2, ceil_mode=True),
            nn.Flatten(),
            nn.Linear(filters * -(-length // 2), hidden),
            nn.ReLU(),
        )
        self.projection: nn.Module = nn.Identity()
        if fusion == "projected":
            self.projection = nn.Sequential(nn.Linear(n_features, hidden), nn.ReLU())
        joined = {"late": hidden + n_features, "projected": 2 * hidden}.get(fusion)
        middle = [] if joined is None else [nn.Linear(joined, hidden), nn.ReLU()]
        self.head = nn.Sequential(*middle, nn.Linear(hidden, n_classes))

    def forward(self, windows: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
        if self.fusion == "early":
            windows = torch.cat([windows, features[:, None].expand(-1, windows.shape[1], -1)], 2)
        learned = self.trunk(windows)
        if self.fusion in ("late", "projected"):
            learned = torch.cat([learned, self.projection(features)], dim=1)
        return self.head(learned)


class LstmModule(nn.Module):
    def __init__(self, n_features: int, units: tuple[int, int, int], n_classes: int) -> None:
        super().__init__()
        before, memory, after = units
        self.before = nn.Sequential(nn.Linear(n_features, before), nn.ReLU())
        self.lstm = nn.LSTM(before, memory, batch_first=True)
        self.after = nn.Sequential(nn.Linear(memory, after), nn.ReLU(), nn.Linear(after, n_classes))

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        return self.resumed(frames, None)[0]

    def resumed(self, frames: torch.Tensor, state: Any) -> tuple[torch.Tensor, Any]:
        """The outputs from the LSTM's `state` on, and its state after these frames."""
        hidden, state = self.lstm(self.before(frames), state)
        return self.after(hidden), state


class DeepConvLstmModule(nn.Module):
    def __init__(
        self,
        n_channels: int,
        n_classes: int,
        strides: list[int],
        filters: int,
        kernel_size: int,
        hidden: int,
        lstm_layers: int,
        dropout: float,
    ) -> None:
        super().__init__()
        self.convolutions = nn.Sequential()
        for number, stride in enumerate(strides):
            layer = nn.Conv1d(
                filters if number else 1, filters, kernel_size, stride, kernel_size // 2
            )
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")  # or four layers fade out
            self.convolutions.extend([layer, nn.ReLU()])
        self.lstm = nn.LSTM(n_channels * filters, hidden, lstm_layers, batch_first=True)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(hidden, n_classes))

    def forward(self, windows: torch.Tensor, _features: torch.Tensor) -> torch.Tensor:
        maps = self.convolutions(windows.flatten(0, 1)[:, None])
        steps = maps.reshape(len(windows), -1, maps.shape[-1]).transpose(1, 2)
        return self.head(self.lstm(steps)[0][:, -1])

"""DeepConvLSTM (Ordóñez and Roggen, 2016)."""

from dataclasses import dataclass
from typing import Any

from runner.core.bounds import PositiveInt, Share
from runner.core.errors import ConfigError
from runner.models.networks.cnn import Cnn


@dataclass(eq=False, repr=False, kw_only=True)
class DeepConvLstm(Cnn):
    """Convolutions along time, shared by the channels, then LSTM layers."""

    filters: PositiveInt = 64
    """Of each convolution."""
    hidden: PositiveInt = 128
    """The units of each LSTM layer."""
    dropout: Share = 0.5
    """The share of units that are dropped in training."""
    conv_layers: PositiveInt = 4
    """The number of convolutions."""
    lstm_layers: PositiveInt = 2
    """The number of LSTM layers."""
    most_steps: PositiveInt | None = None
    """If set, the first convolutions stride until the LSTM has at most this many steps."""

    def __post_init__(self) -> None:
        if self.fusion != "none":
            raise ConfigError("DeepConvLSTM reads the window alone, and takes no fusion.")

    def build(self) -> Any:
        from runner.models.networks.modules import DeepConvLstmModule

        strides, steps = [], self.size_
        for _ in range(self.conv_layers):
            strides.append(2 if steps > (self.most_steps or steps) else 1)
            steps = -(-steps // strides[-1])
        sizes = self.filters, self.kernel_size, self.hidden, self.lstm_layers
        return DeepConvLstmModule(
            self.n_channels_, len(self.classes_), strides, *sizes, self.dropout
        )

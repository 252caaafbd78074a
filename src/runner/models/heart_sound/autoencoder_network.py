"""A recurrent sequence-to-sequence autoencoder of spectrograms. Importing this loads torch."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from runner.models.networks import trainer
from runner.models.networks.schedule import Schedule

Weights = dict[str, np.ndarray]


class SequenceAutoencoder(nn.Module):
    """The decoder starts from the encoder's state and rebuilds the frames in reverse, each from the
    true one before it (Sutskever et al., 2014; Freitag et al., 2017)."""

    def __init__(self, bands: int, units: int, layers: int) -> None:
        super().__init__()
        self.encoder = nn.GRU(bands, units, layers, batch_first=True)
        self.bridge = nn.Linear(units, units)
        self.decoder = nn.GRU(bands, units, layers, batch_first=True)
        self.output = nn.Linear(units, bands)

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        """The final states of every layer of encoder and decoder, side by side."""
        return torch.cat(self._run(frames)[1:]).transpose(0, 1).flatten(1)

    def reconstruct(self, frames: torch.Tensor) -> torch.Tensor:
        return torch.tanh(self.output(self._run(frames)[0])).flip(1)

    def _run(self, frames: torch.Tensor) -> tuple[torch.Tensor, ...]:
        _, encoded = self.encoder(frames)
        prompts = nn.functional.pad(frames.flip(1)[:, :-1], (0, 0, 1, 0))
        outputs, decoded = self.decoder(prompts, torch.tanh(self.bridge(encoded)))
        return outputs, encoded, decoded


def train_autoencoder(
    spectrograms: Sequence[np.ndarray],
    piece_frames: int,
    units: int,
    layers: int,
    schedule: Schedule,
    seed: int,
) -> tuple[Weights, trainer.History]:
    parts = [piece for whole in spectrograms for piece in pieces(whole, piece_frames)]
    lengths = torch.tensor([len(piece) for piece in parts])
    frames = torch.full((len(parts), int(lengths.max()), parts[0].shape[1]), -1.0)
    for row, piece in zip(frames, parts, strict=True):
        row[: len(piece)] = torch.from_numpy(piece)
    with trainer.seeded(seed):
        network = SequenceAutoencoder(frames.shape[2], units, layers)
        # Most cells lie at the floor. Learning that from zero would take much of a short training.
        mean = torch.from_numpy(np.concatenate(parts).mean(axis=0))
        network.output.bias.data = torch.atanh(mean.clamp(-0.95, 0.95))
        history = trainer.train(network, _root_mean_square, (frames, lengths), None, schedule)
    return trainer.weights_of(network), history


def encode(
    weights: Weights,
    spectrograms: Sequence[np.ndarray],
    piece_frames: int,
    with_spread: bool = False,
) -> np.ndarray:
    """A row per spectrogram: the mean over its pieces, then any standard deviation."""
    network = _restore(weights)
    by_length = defaultdict(list)
    for owner, whole in enumerate(spectrograms):
        for piece in pieces(whole, piece_frames):
            by_length[len(piece)].append((owner, piece))
    size = 2 * network.encoder.num_layers * network.bridge.in_features
    sums, squares = np.zeros((2, len(spectrograms), size))
    counts = np.zeros((len(spectrograms), 1))
    for group in by_length.values():
        owners, frames = (np.stack(column) for column in zip(*group, strict=True))
        states = trainer.infer(network, [torch.from_numpy(frames)], 128).astype(float)
        np.add.at(sums, owners, states)
        np.add.at(squares, owners, states**2)
        np.add.at(counts, owners, 1)
    means = sums / counts
    spreads = np.sqrt(np.maximum(squares / counts - means**2, 0))
    return (np.hstack([means, spreads]) if with_spread else means).astype(np.float32)


def reconstruct(weights: Weights, piece: np.ndarray) -> np.ndarray:
    with torch.no_grad():
        return np.asarray(_restore(weights).reconstruct(torch.from_numpy(piece)[None])[0].numpy())


def pieces(spectrogram: np.ndarray, size: int) -> list[np.ndarray]:
    """Evenly spread pieces of `size` frames, about end to end; or the whole, if it is shorter."""
    count = max(1, round(len(spectrogram) / size))
    starts = np.linspace(0, max(0, len(spectrogram) - size), count).round().astype(int)
    return [spectrogram[start : start + size] for start in starts]


def _root_mean_square(network: nn.Module, batch: trainer.Batch) -> torch.Tensor:
    assert isinstance(network, SequenceAutoencoder)
    frames, lengths = batch
    errors = (network.reconstruct(frames) - frames).square().mean(dim=2)
    return (
        errors[torch.arange(frames.shape[1], device=frames.device) < lengths[:, None]].mean().sqrt()
    )


def _restore(weights: Weights) -> SequenceAutoencoder:
    bands, units = weights["output.weight"].shape
    layers = sum(name.startswith("encoder.weight_ih") for name in weights)
    with trainer.seeded(0):
        network = SequenceAutoencoder(bands, units, layers)
    trainer.load_weights(network, weights)
    return network

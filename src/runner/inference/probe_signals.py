"""Made-up recordings that a model can be tried on. No sample of the training data is in them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from runner.core.recording import BEATS, INTERVALS, Recording
from runner.core.sensors import Kind
from runner.experiment.pipeline import Pipeline
from runner.experiment.tasks.choice import task_of
from runner.experiment.tasks.markers import MarkerTask
from runner.inference.input_checks import TrainingData

_START = pd.Timestamp("2020-01-06 10:00")
_HEART_S, _SOUND_FROM_HZ = 5.0, 1000.0
_WINDOWS, _FEWEST_WINDOWS = 8, 2
_USUAL_VALUES, _MOST_VALUES = 20_000, 4_000_000
"""Per probe. Beyond the usual number, it makes do with the fewest windows."""
_STYLES = ((-0.5, 0.1), (0.0, 0.6), (0.4, 0.25))
"""The level and the spread of each probe, within the training range from -1 to 1."""


@dataclass(frozen=True)
class ProbeSignals:
    pipeline: Pipeline
    channels: tuple[str, ...]
    rate: float
    training_data: TrainingData | None
    window_size: int | None
    kinds: Mapping[str, Kind] = field(default_factory=dict)

    def candidates(self) -> Iterator[list[Recording]]:
        """Sets of recordings, to be tried in turn: the model cannot say if it needs heartbeats."""
        signals = self._signals()
        yield [self.recording(number, signal) for number, signal in enumerate(signals)]
        random = np.random.default_rng(0)
        yield [
            self.recording(number, signal, _beats(len(signal) / self.rate, random))
            for number, signal in enumerate(signals)
        ]

    def recording(
        self, number: int, signal: np.ndarray, beats: np.ndarray | None = None
    ) -> Recording:
        """In single precision, as it is stored."""
        name, values = f"probe{number}", signal.astype(np.float32).astype(float)
        plain = Recording(name, name, values, self.rate, self.channels, start=_START)
        plain = plain.with_kinds(self.kinds)
        if beats is None:
            return plain
        return replace(plain, info={BEATS: beats, INTERVALS: np.diff(beats, prepend=np.nan)})

    def _signals(self) -> Sequence[np.ndarray]:
        if "recordings" not in self.pipeline.windowing.gives:
            return self._wandering(self._length_for_windows())
        if isinstance(task_of(self.pipeline), MarkerTask):
            return self._ecg()
        if self.rate >= _SOUND_FROM_HZ and self.window_size is None:
            return self._heart_sounds()
        return self._wandering(self.window_size or max(256, round(_HEART_S * self.rate)))

    def _ecg(self) -> list[np.ndarray]:
        from runner.datasets.simulated_ecg import SimulatedEcg

        return self._of_heart(SimulatedEcg(n_subjects=2, duration_s=_HEART_S).load().recordings)

    def _heart_sounds(self) -> list[np.ndarray]:
        from runner.datasets.simulated_pcg import SimulatedPcg

        people = SimulatedPcg(n_subjects=3, recordings_per_subject=1, duration_s=_HEART_S).load()
        return self._of_heart(people.recordings[::2])  # without a murmur, and with a loud one

    def _of_heart(self, simulated: Sequence[Recording]) -> list[np.ndarray]:
        from runner.signal.resampling import resample

        columns = np.arange(len(self.channels)) % len(simulated[0].channels)
        return [resample(recording, self.rate).signal[:, columns] for recording in simulated]

    def _wandering(self, length: int) -> list[np.ndarray]:
        """A random walk, a rhythm and noise, within each channel's training range."""
        random, shape, known = (
            np.random.default_rng(0),
            (length, len(self.channels)),
            self.training_data,
        )
        low, high = (np.array(known.lowest), np.array(known.highest)) if known else (-1.0, 1.0)
        signals = []
        for level, spread in _STYLES:
            walk = random.normal(size=shape).cumsum(axis=0) * 2 / np.sqrt(length)
            rhythm = np.sin(np.outer(np.arange(length), random.uniform(0.05, 0.5, shape[1])))
            wave = level + spread * (walk + 0.5 * rhythm + random.normal(0, 0.2, shape))
            signals.append(low + (high - low) * (1 + np.tanh(wave)) / 2)
        return signals

    def _length_for_windows(self) -> int:
        """Found by trying, since preprocessing may change the rate, and a plug-in may cut."""
        length = 32
        while (values := length * len(self.channels)) < _MOST_VALUES:
            with suppress(ValueError):  # too short for a window, or for a filter
                trial = self.pipeline.preprocessed([self.recording(0, self._wandering(length)[0])])
                found = len(self.pipeline.windowing.cut(trial)[0])
                if found >= (_WINDOWS if values < _USUAL_VALUES else _FEWEST_WINDOWS):
                    break
            length += length // 2
        return length


def _beats(seconds: float, random: np.random.Generator) -> np.ndarray:
    times = random.normal(0.8, 0.04, round(seconds / 0.7) + 1).cumsum()
    return np.asarray(times[times < seconds])

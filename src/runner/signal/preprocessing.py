"""Steps that change each recording on its own, before normalization and windowing."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runner.core.bounds import Positive
from runner.core.channels import kind_of, pick, triples
from runner.core.errors import ConfigError, DataError
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.nested import in_order
from runner.core.recording import UNITS, Recording
from runner.signal.resampling import CausalResampling, resample
from runner.signal.streams import InContext, InTurn, SignalStream
from runner.utilities.text import some_of


@dataclass(frozen=True, kw_only=True)
class Preprocessing(ABC):
    """Subclasses are frozen, keyword-only dataclasses; their fields are the `preprocessing.*` keys.

    A step learns nothing and reads no labels. A missing value stays missing.
    """

    @abstractmethod
    def apply(self, recording: Recording) -> Recording: ...

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        """How far a value depends on later ones. By default it does not."""
        if type(self).reading_ahead is Preprocessing.reading_ahead:
            return []
        return [LookAhead(name, WHOLE_RECORDING) for name in self.reading_ahead()]

    def reading_ahead(self) -> list[str]:
        """The names in `look_ahead`. A step that overrides this reads the whole recording."""
        if type(self).reading_ahead is not Preprocessing.reading_ahead:
            return []
        return [one.part for one in self.look_ahead(Timing())]

    def channels_read(self, channels: Sequence[str]) -> Sequence[str]:
        """Those of a recording's channels that the result depends on."""
        return channels

    def rate_read(self, rate: float) -> float:
        """How much of a recording's rate, in Hz, the result depends on."""
        return rate

    def look_back(self, rate: float) -> int | None:
        """How many earlier samples a value depends on at this rate. None if that is not known."""
        return None

    def stream(self, rate: float) -> SignalStream:
        """The step for a signal of this rate that arrives in blocks.

        By default it is applied to each block and to the samples that it declares to read around
        that. A step that depends on all earlier samples overrides this, and carries its state.
        """
        if (behind := self.look_back(rate)) is None:
            function = getattr(self, "function", type(self))
            raise ConfigError(
                "This model cannot run live: the preprocessing step "
                f"{getattr(function, '__name__', type(self).__name__)} does not declare how many "
                "earlier samples it reads. Write it as a subclass of runner.Preprocessing with a "
                "look_back method, or use a built-in filter with preprocessing.causal=true."
            )
        ahead_s = sum(declared.seconds for declared in self.look_ahead(Timing(rate)))
        return InContext(self.apply, behind, math.ceil(round(ahead_s * rate, 6)))


@dataclass(frozen=True, kw_only=True)
class Chain(Preprocessing):
    """Steps applied one after another."""

    steps: tuple[Preprocessing, ...] = ()

    def apply(self, recording: Recording) -> Recording:
        for step in self.steps:
            recording = step.apply(recording)
        return recording

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        return [one for step in self.steps for one in step.look_ahead(timing)]

    def channels_read(self, channels: Sequence[str]) -> Sequence[str]:
        return self.steps[0].channels_read(channels) if self.steps else channels

    def rate_read(self, rate: float) -> float:
        return min((step.rate_read(rate) for step in self.steps), default=rate)

    def with_rates(self, rate: float) -> list[tuple[Preprocessing, float]]:
        """Each step, with the rate of the signal that it is given."""
        pairs = []
        for step in self.steps:
            pairs += step.with_rates(rate) if isinstance(step, Chain) else [(step, rate)]
            if pairs and isinstance(last := pairs[-1][0], Resample):
                rate = last.rate
        return pairs

    def stream(self, rate: float) -> SignalStream:
        return InTurn([step.stream(step_rate) for step, step_rate in self.with_rates(rate)])


def chain(order: list[str], **steps: Preprocessing) -> Chain:
    """What `preprocessing=[a,b]` builds. The settings of step `a` are `preprocessing.a.*`."""
    return Chain(steps=in_order(order, steps, "preprocessing"))


@dataclass(frozen=True, kw_only=True)
class Resample(Preprocessing):
    """Brings every recording to `rate` Hz, filtered against aliasing."""

    rate: Positive
    """In Hz."""
    causal: bool = False
    """Average faster data and hold slower data, so that no value depends on later ones."""

    def apply(self, recording: Recording) -> Recording:
        return resample(recording, self.rate, average_slow=True, causal=self.causal)

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        # Interpolation bridges gaps of any length.
        seconds = 0 if self.causal else WHOLE_RECORDING
        return reads_ahead("resampling", seconds, instead="preprocessing.causal=true")

    def stream(self, rate: float) -> SignalStream:
        return CausalResampling(self.rate)

    def rate_read(self, rate: float) -> float:
        return min(rate, self.rate)


@dataclass(frozen=True, kw_only=True)
class Channels(Preprocessing):
    """Keeps some channels, each given by its name, its sensor (`acc`) or its kind (`eda`)."""

    keep: str | tuple[str, ...]
    """Those names, sensors or kinds."""

    def __post_init__(self) -> None:
        if not self.keep:
            raise ConfigError("name at least one channel in `keep`.")

    def channels_read(self, channels: Sequence[str]) -> Sequence[str]:
        wanted = [self.keep] if isinstance(self.keep, str) else self.keep
        return [channels[column] for column in pick(channels, wanted, "preprocessing.keep")]

    def apply(self, recording: Recording) -> Recording:
        kept = recording.with_channels(self.channels_read(recording.channels_with_kinds))
        kinds = recording.channel_kinds  # some were told by the names of the channels that go
        return kept.with_kinds({name: kinds[name] for name in kept.channels})

    def look_back(self, rate: float) -> int:
        return 0


@dataclass(frozen=True, kw_only=True)
class Magnitude(Preprocessing):
    """Adds the length of each three-axis sensor's vector, which no turn of the sensor changes."""

    keep_axes: bool = True
    """If false, the length replaces the three axes."""

    def apply(self, recording: Recording) -> Recording:
        sensors = triples(recording.channels_with_kinds)
        if not sensors:
            raise DataError(
                "preprocessing=magnitude needs channels named like acc_x, acc_y and acc_z, and "
                f"'{recording.name}' has {some_of(list(recording.channels))}."
            )
        axes = set() if self.keep_axes else {axis for own in sensors.values() for axis in own}
        kept = [column for column in range(len(recording.channels)) if column not in axes]
        lengths = [np.linalg.norm(recording.signal[:, own], axis=1) for own in sensors.values()]
        names = [*(recording.channels[c] for c in kept), *(f"{s}_magnitude" for s in sensors)]
        signal = np.column_stack([recording.signal[:, kept], *lengths])
        return _like_axes(replace(recording, signal=signal, channels=tuple(names)), recording)

    def look_back(self, rate: float) -> int:
        return 0


def _like_axes(result: Recording, source: Recording) -> Recording:
    """Each magnitude gets the unit of its axes, and their kind if that was stated."""
    kinds, units = dict(result.kinds or {}), dict(result.info.get(UNITS, {}))
    for sensor, axes in triples(source.channels_with_kinds).items():
        name, axis = f"{sensor}_magnitude", source.channels[axes[0]]
        if (kind := source.channel_kinds[axis]) != kind_of(axis):
            kinds.setdefault(name, kind)
        if axis in units:
            units[name] = units[axis]
    return replace(result, kinds=kinds, info={**result.info, UNITS: units})

"""How many windows a stream must keep and wait for, and the refusal of a model without a limit."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from runner.core.errors import ConfigError
from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing
from runner.experiment.pipeline import Pipeline
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.input_needs import BEAT_TIMES
from runner.models.base import Estimator
from runner.signal.preprocessing import Chain
from runner.signal.windowing import RoutineFrames, Sliding

REFUSAL = "This model cannot run live"


@dataclass(frozen=True)
class Reach:
    """How many windows before and after a row its result depends on."""

    behind: int
    ahead: int


@dataclass(frozen=True)
class Reaches:
    """Those of the parts after the windowing, and the delay of the whole pipeline."""

    features: Reach
    estimator: Reach
    delay_s: float
    window_rate: float
    """That of the signal that is cut into windows, in Hz."""

    @classmethod
    def of(cls, pipeline: Pipeline, input_rate: float, timing: Timing) -> Self:
        """`timing` is that of the windows, whose rate preprocessing may have changed."""
        ahead = _windows_in(pipeline.features.look_ahead(timing), timing)
        features = Reach(pipeline.features.look_back(), ahead)
        estimator = _reach_of(pipeline.estimator, timing)
        steps = Chain(steps=(pipeline.preprocessing,) if pipeline.preprocessing else ())
        declared = pipeline.windowing.look_ahead(timing)
        for step, rate in steps.with_rates(input_rate):
            declared += step.look_ahead(Timing(rate))
        _require_limits(declared)
        delay_s = sum(one.seconds for one in declared)
        delay_s += (features.ahead + estimator.ahead) * timing.step_s
        if isinstance(pipeline.windowing, RoutineFrames):
            delay_s += 1 / timing.rate  # only a missing sample shows that a frame was cut short
        return cls(features, estimator, round(delay_s, 9), timing.rate)


def require_bounded(model: FittedPipeline) -> None:
    """Refuse a model whose declarations show, before any data is read, that it cannot stream."""
    pipeline = model.pipeline
    _require_limits(one for one in pipeline.look_ahead(Timing()) if not math.isnan(one.seconds))
    if not isinstance(pipeline.windowing, Sliding | RoutineFrames):
        raise ConfigError(
            f"{REFUSAL}: a stream cannot tell where {type(pipeline.windowing).__name__} will cut "
            "its next window. Train it with windowing=sliding or windowing=routine_frames."
        )
    if pipeline.windowing.screens and not pipeline.is_causal:
        raise ConfigError(
            f"{REFUSAL}: it finds non-wear, and flat or saturated signal, from the whole "
            "recording. Train it again with auto.causal=true, or with windowing.screen=false."
        )
    if BEAT_TIMES in (model.needs or ()):
        raise ConfigError(
            f"{REFUSAL}: its features need the times of heartbeats, and beat intervals are "
            "checked and timed for a whole file at once. Train it on a table that holds the "
            "heart rate and no beat intervals."
        )


def _require_limits(declared: Iterable[LookAhead]) -> None:
    unbounded = [one for one in declared if not one.seconds < WHOLE_RECORDING]
    if not unbounded:
        return
    reasons = " ".join(dict.fromkeys(one.sentence for one in unbounded))
    fixes = dict.fromkeys(
        f"with {one.instead}" if one.instead else f"without {one.part}" for one in unbounded
    )
    raise ConfigError(f"{REFUSAL}. {reasons} Train it again {' and '.join(fixes)}.")


def _windows_in(declared: Iterable[LookAhead], timing: Timing) -> int:
    _require_limits(declared := list(declared))
    return sum(math.ceil(round(one.seconds / timing.step_s, 3)) for one in declared)


def _reach_of(estimator: Estimator, timing: Timing) -> Reach:
    """Its own reach, added to the longest among the estimators inside it."""
    if (behind := estimator.look_back()) is None:
        raise ConfigError(
            f"{REFUSAL}: {type(estimator).__name__} reads sequences of windows, and does not "
            "declare how many earlier windows it reads. Give it a look_back method."
        )
    members = _fitted_members(estimator)
    own = _declared_by(estimator, timing)
    for member in members:  # whose look-ahead an estimator lists along with its own
        own -= _declared_by(member, timing)
    inner = [_reach_of(member, timing) for member in members]
    return Reach(
        behind + max((reach.behind for reach in inner), default=0),
        _windows_in(own.elements(), timing) + max((reach.ahead for reach in inner), default=0),
    )


def _declared_by(estimator: Estimator, timing: Timing) -> Counter[LookAhead]:
    return Counter(LookAhead(one.part, one.seconds) for one in estimator.look_ahead(timing))


def _fitted_members(estimator: Estimator) -> list[Estimator]:
    """The estimators among its attributes that have learned something, and so are no templates."""
    found = _estimators_in(vars(estimator))
    return [member for member in found if any(name.endswith("_") for name in vars(member))]


def _estimators_in(value: Any) -> Iterator[Estimator]:
    if isinstance(value, Estimator):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _estimators_in(item)

"""Which target a pipeline has."""

from typing import Any, cast

from runner.core.outputs import Output
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Target
from runner.experiment.targets.classes import Classes
from runner.experiment.targets.marks import EcgMarks, HeartStates
from runner.models.base import Estimator

IMPLIED: dict[str, Target] = {t.name: t for t in (Classes(), EcgMarks(), HeartStates())}
"""The targets that follow from the model, so that no command or saved model need name them."""


def target_of(pipeline: Pipeline) -> Target:
    return cast(Target, pipeline.target or implied_target(pipeline.estimator))


def implied_target(model: Any) -> Target:
    """The target of a run that chooses none."""
    return IMPLIED.get(output_of(model) or Output.CLASSES, IMPLIED[Output.CLASSES])


def output_of(model: Any) -> str | None:
    """The name of the target that a model predicts, or None if it leaves that open."""
    if not isinstance(model, Estimator):
        return None
    model = model.unwrapped
    if model.output is None and "marks" in model.needs:
        return Output.WAVE_MARKERS
    return model.output or (Output.CLASSES if model.predicts_classes else None)

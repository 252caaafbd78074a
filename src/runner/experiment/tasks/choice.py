"""Which task a pipeline performs."""

import pkgutil
import sys

from runner.compatibility.moved import current_name
from runner.core.abstract import require_complete
from runner.core.errors import ConfigError
from runner.core.outputs import Output
from runner.experiment.pipeline import Pipeline
from runner.experiment.tasks.base import Task
from runner.experiment.tasks.classes import RecordingTask, WindowTask
from runner.experiment.tasks.heart_states import HeartStateTask
from runner.experiment.tasks.markers import MarkerTask


def task_of(pipeline: Pipeline) -> Task:
    estimator = pipeline.estimator
    if (own := estimator.task) is not None:
        return task_at(own) if isinstance(own, str) else _made(own)
    usual = Output.WAVE_MARKERS if "marks" in estimator.needs else Output.CLASSES
    tasks: dict[Output, type[Task]] = {
        Output.CLASSES: RecordingTask if "recordings" in pipeline.windowing.gives else WindowTask,
        Output.WAVE_MARKERS: MarkerTask,
        Output.HEART_STATES: HeartStateTask,
    }
    return tasks[estimator.output or usual]()


def task_at(path: str) -> Task:
    """Only the project's own tasks and those already imported: a run's files may name any path."""
    module, _, name = current_name(path).rpartition(".")
    if not module.startswith("runner.experiment.tasks.") and module not in sys.modules:
        raise ConfigError(f"The task {path} is not one of the runner's. Import its module first.")
    return _made(pkgutil.resolve_name(f"{module}:{name}"))


def _made(kind: object) -> Task:
    if not (isinstance(kind, type) and issubclass(kind, Task)):
        raise ConfigError(f"{kind} is not a Task.")
    require_complete(kind)
    return kind()


def path_of(task: Task) -> str:
    return f"{type(task).__module__}.{type(task).__qualname__}"

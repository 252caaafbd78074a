"""Which task a pipeline performs."""

import pkgutil
import sys

from runner.compatibility.moved import current_name
from runner.core.abstract import require_complete
from runner.core.errors import ConfigError
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.choice import target_of
from runner.experiment.tasks.base import Task


def task_of(pipeline: Pipeline) -> Task:
    if (own := pipeline.estimator.unwrapped.task) is not None:
        return task_at(own) if isinstance(own, str) else _made(own)
    task = target_of(pipeline).task(whole_recordings="recordings" in pipeline.windowing.gives)
    require_complete(type(task))
    return task


def task_at(path: str) -> Task:
    """Only the project's own tasks and those already imported: a run's files may name any path."""
    module, _, name = current_name(path).rpartition(".")
    if not module.startswith("runner.experiment.") and module not in sys.modules:
        raise ConfigError(f"The task {path} is not one of the runner's. Import its module first.")
    return _made(pkgutil.resolve_name(f"{module}:{name}"))


def _made(kind: object) -> Task:
    if not (isinstance(kind, type) and issubclass(kind, Task)):
        raise ConfigError(f"{kind} is not a Task.")
    require_complete(kind)
    return kind()


def path_of(task: Task) -> str:
    return f"{type(task).__module__}.{type(task).__qualname__}"

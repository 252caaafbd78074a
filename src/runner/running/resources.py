"""What the runs of one command share: workers, the cache, loaded data and the way to MLflow."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import TracebackType
from typing import Self

from hydra.core.utils import env_override

from runner.compatibility.old_imports import renamed_arguments
from runner.config.plan import Plan
from runner.config.settings import RunOptions
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError
from runner.digests.fingerprint import fingerprint
from runner.experiment.fold_loop import FoldLoop
from runner.experiment.loading import load_dataset
from runner.experiment.targets.choice import target_of
from runner.parallel.pool import Pool
from runner.parallel.ray_workers import ON_RAY, RayWorkers
from runner.parallel.workers import Workers
from runner.running.hydra_hooks import Hooks
from runner.tracking.tracker import Tracker


@renamed_arguments(settings="options", leads="is_main")
class Resources:
    def __init__(self, options: RunOptions, is_main: bool = True) -> None:
        """Only the command's main process logs to MLflow and trims the cache."""
        if options.env_set and options.backend == "ray":
            raise ConfigError(
                "hydra.job.env_set cannot reach Ray's workers. Set it on the cluster."
            )
        self.options, self.is_main = options, is_main
        self.cache = options.open_cache()
        workers: Callable[[int], Pool] = RayWorkers if options.backend == "ray" else Workers
        self.loop = FoldLoop(workers(options.n_jobs), self.cache)
        tracking = options.tracking
        self.tracker = Tracker(
            tracking.uri, tracking.experiment, is_main and tracking.enabled, tracking.artifacts
        )
        self.writer = ThreadPoolExecutor(1, "writer")
        """Draws and writes a run's report while the next run's folds are fitted."""
        self.hooks = Hooks()
        self._environment = ExitStack()
        self._loaded: tuple[str, Dataset] | None = None

    def dataset(self, plan: Plan) -> Dataset:
        target = target_of(plan.pipeline)
        key = fingerprint([plan.loader, plan.extras, target])
        if self._loaded is None or self._loaded[0] != key:
            self._loaded = None  # frees the previous dataset first
            self._loaded = key, target.prepared(load_dataset(plan.loader, plan.extras))
        return self._loaded[1]

    def __enter__(self) -> Self:
        self._environment.enter_context(env_override(self.options.env_set))
        if self.options.backend == "ray":  # the keys are made here, and must name the true device
            self._environment.enter_context(env_override(ON_RAY))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        try:
            self.writer.shutdown()
        finally:
            self.loop.workers.close()
            self.tracker.close()
            self._environment.close()
        if self.cache and self.is_main:
            self.cache.trim()

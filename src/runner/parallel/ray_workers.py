"""Run folds on a Ray cluster, through joblib's Ray backend."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from runner.core.errors import ConfigError, import_extra
from runner.models.networks.devices import AUTO_VARIABLE
from runner.parallel.portable import PortablePickle

T = TypeVar("T")

ON_RAY = {AUTO_VARIABLE: "cpu"}
"""The environment of these workers. They reserve no GPU, so `accelerator=auto` takes none."""


class RayWorkers:
    def __init__(self, n_jobs: int) -> None:
        self.n_jobs = n_jobs
        self._most = n_jobs if n_jobs > 0 else None
        self._ray = import_extra("ray", "ray")
        self._pool: joblib.Parallel | None = None
        self._open = ExitStack()

    def map(
        self,
        function: Callable[[Any, Any], T],
        shared: Any,
        tasks: Sequence[Any],
        may_be_cheap: bool = True,
    ) -> Iterator[tuple[int, T]]:
        if tasks:
            self._pool = self._pool or self._start()
            stored = self._ray.put(shared)  # one copy per node, however many folds read it
            calls = [
                joblib.delayed(_call)(function, [stored], PortablePickle(task)) for task in tasks
            ]
            yield from enumerate(self._pool(calls))

    def close(self) -> None:
        self._open.close()

    def _start(self) -> joblib.Parallel:
        if not self._ray.is_initialized():
            try:
                self._ray.init(os.environ.get("RAY_ADDRESS", "auto"), log_to_driver=False)
            except ConnectionError as error:
                raise ConfigError(
                    "backend=ray found no cluster. Set RAY_ADDRESS, or start one with "
                    "`ray start --head`."
                ) from error
        import_extra("ray.util.joblib", "ray").register_ray()
        cores = max(int(self._ray.cluster_resources().get("CPU", 1)), 1)
        actors = {"num_cpus": 1, "max_restarts": -1, "max_task_retries": 2}
        with joblib.parallel_config("ray", ray_remote_args=actors):
            pool = joblib.Parallel(min(cores, self._most or cores), batch_size=1)
        return self._open.enter_context(pool)


def _call(function: Callable[[Any, Any], T], stored: list[Any], task: PortablePickle) -> T:
    os.environ.update(ON_RAY)
    opened = task.open()
    with threadpool_limits(1):
        return function(import_extra("ray", "ray").get(stored[0]), opened)

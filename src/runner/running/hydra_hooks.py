"""Hydra's callbacks and logging switches, around runs and jobs."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hydra.core.utils import JobReturn, JobStatus
from omegaconf import DictConfig, OmegaConf

from runner.config.draft import Draft
from runner.config.files import FAILURES, short
from runner.config.groups import Config
from runner.core.errors import ConfigError
from runner.libraries.hydra import Callbacks
from runner.storage.run_folder import Run


class Hooks:
    """The callbacks of one process. A job's return value is its objective."""

    def __init__(self) -> None:
        self._callbacks: Callbacks | None = None
        self._last: JobReturn | None = None

    @contextmanager
    def around(self, whole: Config | None, is_sweep: bool) -> Iterator[None]:
        """The calls at the start and the end of a command."""
        if whole is None:
            yield
            return
        config, callbacks = self._prepared(whole)
        facts = {"config": config, "config_name": config.hydra.job.config_name}
        (callbacks.on_multirun_start if is_sweep else callbacks.on_run_start)(**facts)
        yield
        if is_sweep:
            callbacks.on_multirun_end(**facts)
        else:
            callbacks.on_run_end(**facts, job_return=self._last)

    def job_starts(self, whole: Config, task: Any) -> None:
        config, callbacks = self._prepared(whole)
        Path(config.hydra.runtime.output_dir).mkdir(parents=True, exist_ok=True)
        callbacks.on_job_start(config, task_function=task)

    def job_ends(self, whole: Config, run: Run, error: Exception | None) -> None:
        config, callbacks = self._prepared(whole)
        self._last = JobReturn(
            overrides=run.record.overrides,
            cfg=OmegaConf.create(run.config),
            hydra_cfg=config,
            working_dir=str(Path.cwd()),
            task_name=config.hydra.job.name,
            status=JobStatus.FAILED if error else JobStatus.COMPLETED,
        )
        self._last.return_value = error or run.metrics[run.record.objective]
        callbacks.on_job_end(config, self._last)

    def _prepared(self, whole: Config) -> tuple[DictConfig, Callbacks]:
        config = OmegaConf.create(whole)
        try:
            self._callbacks = self._callbacks or Callbacks(config)
        except FAILURES as error:
            raise ConfigError(f"hydra.callbacks: {short(error)}") from error
        return config, self._callbacks


@contextmanager
def log_levels(draft: Draft) -> Iterator[None]:
    """Honour `hydra.verbose` and `hydra/job_logging=disabled`."""
    verbose = draft.hydra_value("verbose") or []
    names = ["runner"] if verbose is True else [verbose] if isinstance(verbose, str) else verbose
    quiet = draft.hydra["runtime"]["choices"].get("hydra/job_logging") == "disabled"
    levels = {"runner": logging.ERROR} if quiet else {}
    with ExitStack() as restore:
        for name, level in (levels | dict.fromkeys(names, logging.DEBUG)).items():
            logger = logging.getLogger(str(name))
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
            if not logger.hasHandlers():
                logger.addHandler(handler := logging.StreamHandler())
                restore.callback(logger.removeHandler, handler)
        yield

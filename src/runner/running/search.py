"""What a sweeper such as Optuna's takes for its launcher: trials become jobs, as in a grid."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra.core.utils import JobReturn, JobStatus

from runner.config.hydra_settings import Place
from runner.config.plan import make_plan
from runner.config.request import Request
from runner.core.errors import ConfigError, UserError
from runner.running.job import RunJob
from runner.running.sweep_plan import SweepPlan, placed_job, sweep_job
from runner.storage.claiming import require_free
from runner.storage.run_folder import Run

log = logging.getLogger(__name__)


class TrialFailed(Exception):
    """How a sweeper learns of a trial with no score. Optuna refuses a NaN."""


@dataclass
class Search:
    request: Request
    plan: SweepPlan
    added: set[str]
    """The varied keys that need a `+`."""
    carry_out: Callable[[Sequence[RunJob]], list[Run]]
    runs: dict[Path, Run] = field(default_factory=dict)
    """By the job's folder. A sweeper may try a point twice."""

    def sweep(self, sweeper: Any, space: Sequence[str]) -> list[Run]:
        holder = getattr(sweeper, "sweeper", sweeper)  # Hydra's own plug-ins wrap their engines
        if not hasattr(holder, "launcher"):
            raise ConfigError(f"{type(sweeper).__name__} has no launcher to give its trials to.")
        holder.launcher = self
        try:
            sweeper.sweep(list(space))
        except UserError:
            raise
        except Exception as error:
            # It gives up when too many trials fail, and has no best trial when all of them do.
            if not any(isinstance(_score(run), TrialFailed) for run in self.runs.values()):
                raise
            log.warning("The search ended on failed trials: %s", error)
        return [self.runs[folder] for folder in sorted(self.runs)]

    def launch(self, trials: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        planned = [self._job(own, number) for number, own in enumerate(trials, initial_job_idx)]
        jobs = {job.folder: job for job, error in planned if error is None}
        for job in jobs.values():
            require_free(job.folder, job.plan.identity)
        self.runs |= dict(zip(jobs, self.carry_out(list(jobs.values())), strict=True))
        self.runs |= {job.folder: job.fail(error) for job, error in planned if error is not None}
        returns = []
        for trial, (job, _) in zip(trials, planned, strict=True):
            score = _score(self.runs[job.folder])
            status = JobStatus.FAILED if isinstance(score, TrialFailed) else JobStatus.COMPLETED
            returns.append(JobReturn(overrides=list(trial), status=status))
            returns[-1].return_value = score
        return returns

    def _job(self, trial: Sequence[str], number: int) -> tuple[RunJob, UserError | None]:
        """With the reason, if its settings are impossible."""
        point = [text.lstrip("+").removeprefix("point.") for text in trial]
        point = ["+" * (text.partition("=")[0] in self.added) + text for text in point]
        composer = self.request.composer.at(Place(number))
        overrides, first = [*self.request.overrides, *point], self.plan.first
        try:
            plan = make_plan(composer, overrides)
        except UserError as error:
            config = first.config
            with suppress(UserError):  # the first plan's tracking has lost its password
                config = composer.compose(overrides) | {"tracking": config["tracking"]}
            impossible = replace(first, config=config, overrides=composer.all_typed(overrides))
            impossible = replace(impossible, command=composer.command(overrides))
            return sweep_job(impossible, self.plan.folder, point), error
        return placed_job(plan, composer, overrides, self.plan.folder, point), None


def _score(run: Run) -> float | TrialFailed:
    if not run.finished:
        return TrialFailed(f"{run.record.name}: {run.record.error}")
    score = run.metrics[run.record.objective]
    return TrialFailed(f"{run.record.name} has no score") if math.isnan(score) else score

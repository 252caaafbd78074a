"""Sweeps on Hydra's plug-ins: the joblib, Ray and submitit launchers, and the Optuna sweeper."""

import logging
import math
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import IntervalSweep
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from runner.config.composer import Composer
from runner.config.overrides import parse, quoted
from runner.config.plan import make_plan
from runner.config.request import Request
from runner.core.errors import ConfigError
from runner.core.fingerprint import fingerprint
from runner.experiment.tasks.choice import task_of
from runner.parallel.portable import PortablePickle
from runner.running.job import RunJob
from runner.running.sweep_plan import SweepPlan, sweep_around, sweep_job
from runner.storage.files import write_text
from runner.storage.folders import is_finished_and_whole
from runner.storage.run_folder import Record, Run, find_run, start_run

log = logging.getLogger(__name__)

_ROUNDS = 3


def plan_search(request: Request, typed: Sequence[str]) -> SweepPlan:
    """A sweeper picks its own jobs, so only one point of its space can be checked beforehand."""
    point = []
    for override in parse(_space(request, typed)):
        value = override.value()
        first = (
            value.start
            if isinstance(value, IntervalSweep)
            else next(override.sweep_string_iterator())
        )
        point.append(f"{override.key_or_group}={first}")
    first_plan = make_plan(request.composer, [*request.overrides, *point])
    return sweep_around(first_plan, fingerprint([first_plan.identity, sorted(typed)]))


def launch(request: Request, plan: SweepPlan, typed: Sequence[str]) -> list[Run]:
    """Jobs write their own folders, so these must be on storage that all machines share."""
    own = [text for text in request.overrides if text.lstrip("+~").startswith("hydra")]
    own += [f"hydra.sweep.dir={quoted(str(plan.folder / '.launcher'))}", "hydra.output_subdir=null"]
    own += ["hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.job.chdir=false"]
    own += ["hydra.job.name=runner"]
    if "ray" in (launcher := request.hydra["launcher"]) and "init" in launcher["ray"]:
        # Left unset, the launcher passes a size that Ray refuses when it joins a running cluster.
        own.insert(0, "++hydra.launcher.ray.init.object_store_memory=null")
    if request.uses_own_sweeper:
        return _launch_grid(request, plan, own)
    return _launch_search(request, plan, typed, own)


def _launch_grid(request: Request, plan: SweepPlan, own: list[str]) -> list[Run]:
    config, context = _hydra(request, own)
    task = _GridTask([PortablePickle(job) for job in plan.jobs])
    launcher = Plugins.instance().instantiate_launcher(context, task, config)
    pending, reason = list(range(len(plan.jobs))), ""
    for _ in range(_ROUNDS):
        try:
            returns = launcher.launch([[f"+job={index}"] for index in pending], 0)
            for returned in returns:
                _ = returned.return_value
            pending = []
            break
        except Exception as error:  # each engine has its own way to report a lost worker
            reason = " ".join(str(error).split())[:300]
            lost = [index for index in pending if not _has_ended(plan.jobs[index].folder)]
            log.warning("The launcher lost %d jobs: %s", len(lost), reason)
            if not (pending := lost):
                break
    for job in (plan.jobs[index] for index in pending):
        record = Record(job.name, job.plan.identity, "failed", settings=job.varied)
        record.error = f"The launcher lost this job: {reason}"
        start_run(job.folder, record, job.plan.config)
    return [run for job in plan.jobs if (run := find_run(job.folder)) is not None]


def _launch_search(
    request: Request, plan: SweepPlan, typed: Sequence[str], own: list[str]
) -> list[Run]:
    options, task = plan.first.options, task_of(plan.first.pipeline)
    sweeper, given = request.hydra["sweeper"], [o.key_or_group for o in parse(own)]
    if "direction" in sweeper and "hydra.sweeper.direction" not in given:
        lower = task.lower_is_better(options.objective or task.objective)
        own = [*own, f"hydra.sweeper.direction={'minimize' if lower else 'maximize'}"]
    if "seed" in (sweeper.get("sampler") or {}) and "hydra.sweeper.sampler.seed" not in given:
        own = [*own, f"hydra.sweeper.sampler.seed={options.seed}"]  # so that a rerun resumes
    space = [f"++{text.lstrip('+')}" for text in _space(request, typed)]
    if not space:
        raise ConfigError(
            "The sweeper has nothing to search. Add, say, 'model.C=interval(0.1,10)'."
        )
    # Hydra sees each point under `point`; the job composes its own config from it.
    config, context = _hydra(request, [o for o in own if "hydra.sweeper.params" not in o])
    tried = plan.folder / ".launcher" / "tried"
    shutil.rmtree(tried, ignore_errors=True)
    search = _SearchTask(request.overrides, request.composer.config_dirs, plan.folder, tried)
    engine = Plugins.instance().instantiate_sweeper(
        hydra_context=context, task_function=search, config=config
    )
    engine.sweep([text.replace("++", "++point.", 1) for text in space])
    folders = (plan.folder / path.name for path in sorted(tried.iterdir()))
    return [run for run in map(find_run, folders) if run is not None]


def _space(request: Request, typed: Sequence[str]) -> list[str]:
    """What varies, as overrides: the sweeper's `params`, a preset's grid and the command line."""
    params = request.hydra["sweeper"].get("params") or {}
    space = {key: f"{key}={','.join(values)}" for key, values in request.axes.items() if values[1:]}
    for override in parse([*(f"{key}={value}" for key, value in params.items()), *typed]):
        if override.is_sweep_override():
            space[override.key_or_group] = str(override.input_line)
    return list(space.values())


def _hydra(request: Request, overrides: list[str]) -> tuple[DictConfig, HydraContext]:
    loader = ConfigLoaderImpl(request.composer.search_path)
    config = loader.load_configuration("config", overrides, RunMode.MULTIRUN)
    return config, HydraContext(config_loader=loader, callbacks=Callbacks(config))


def _has_ended(folder: Path) -> bool:
    run = find_run(folder)
    return run is not None and (run.record.status == "failed" or is_finished_and_whole(run))


def _run(job: RunJob) -> float:
    """The job's objective. Its folds run one by one unless n_jobs says otherwise."""
    run = job.run_elsewhere(max(job.plan.options.n_jobs, 1))
    return run.metrics[run.record.objective] if run.finished else math.nan


@dataclass
class _GridTask:
    jobs: list[PortablePickle]

    def __call__(self, config: DictConfig) -> float:
        return _run(self.jobs[config.job].open())


@dataclass
class _SearchTask:
    overrides: list[str]
    config_dirs: list[Path]
    folder: Path
    tried: Path

    def __call__(self, _config: DictConfig) -> float:
        marked = [text for text in HydraConfig.get().overrides.task if "point." in text[:8]]
        point = [text.lstrip("+").removeprefix("point.") for text in marked]
        plan = make_plan(Composer(self.config_dirs), [*self.overrides, *point])
        job = sweep_job(plan, self.folder, point)
        write_text(self.tried / job.folder.name, "")
        return _run(job)

"""Sweeps on Hydra's plug-ins: the joblib, Ray and submitit launchers, and the Optuna sweeper."""

import logging
import math
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Glob, IntervalSweep
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from runner.config.draft import Draft
from runner.config.hydra_settings import Place, awaits_folder, below
from runner.config.overrides import override_value, parse, quoted
from runner.config.plan import make_plan
from runner.config.request import Request, sweeper_params
from runner.core.errors import ConfigError
from runner.core.fingerprint import fingerprint
from runner.experiment.tasks.choice import task_of
from runner.parallel.portable import PortablePickle
from runner.running.job import RunJob
from runner.running.sweep_plan import SweepPlan, placed_job, sweep_around
from runner.storage.files import write_text
from runner.storage.folders import is_finished_and_whole
from runner.storage.run_folder import Record, Run, find_run, start_run

log = logging.getLogger(__name__)

_ROUNDS = 3
_REMOVALS = ("~hydra.launcher.", "~hydra.sweeper.")


def plan_search(request: Request, typed: Sequence[str]) -> SweepPlan:
    """A sweeper picks its own jobs, so only one point of its space can be checked beforehand."""
    point = []
    for override in parse(_space(request, typed)):
        value = override.value()
        if isinstance(value, IntervalSweep):
            first = str(value.start)
        elif override.is_sweep_override():
            first = next(override.sweep_string_iterator())
        else:
            first = override.get_value_element_as_str()
        point.append(f"{override.get_key_element()}={first}")
    composer, overrides = request.composer.at(Place(0)), [*request.overrides, *point]
    plan = make_plan(composer, overrides)
    given = (
        [sorted(typed), composer.objects.digests()] if composer.objects.by_name else sorted(typed)
    )
    return sweep_around(plan, fingerprint([plan.identity, given]), composer, overrides)


def launch(request: Request, plan: SweepPlan, typed: Sequence[str]) -> list[Run]:
    """Jobs write their own folders, so these must be on storage that all machines share."""
    own = _engine_settings(request)
    own += [f"hydra.sweep.dir={quoted(str(plan.folder / '.launcher'))}", "hydra.output_subdir=null"]
    own += ["hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.job.chdir=false"]
    own += ["hydra.job.name=runner"]
    if "ray" in (launcher := request.hydra["launcher"]) and "init" in launcher["ray"]:
        # Left unset, the launcher passes a size that Ray refuses when it joins a running cluster.
        own.insert(0, "++hydra.launcher.ray.init.object_store_memory=null")
    if request.uses_own_sweeper:
        return _launch_grid(request, plan, own)
    return _launch_search(request, plan, typed, own)


def _engine_settings(request: Request) -> list[str]:
    """The launcher and the sweeper as overrides, whether they were typed or set in a file."""
    draft = request.composer.at(Place(0)).draft(request.first)
    chosen = [
        f"{group}={option}"
        for group, option in draft.hydra["runtime"]["choices"].items()
        if group.startswith(("hydra/launcher", "hydra/sweeper")) and option
    ]
    values = [
        f"++hydra.{key}={override_value(_kept_for_hydra(draft, key))}"
        for key in draft.asked
        if below(key, ["launcher", "sweeper", "job.env_copy"])
        and not below(key, ["sweeper.params"])
    ]
    values += [text for text in request.overrides if text.startswith(_REMOVALS)]
    places = draft.hydra_value("searchpath")
    return [*chosen, *values, *([f"hydra.searchpath={override_value(places)}"] if places else [])]


def _kept_for_hydra(draft: Draft, key: str) -> Any:
    """A launcher's own files belong in the folder that it is given, which only Hydra knows."""
    value = draft.hydra_value(key)
    return draft.asked[key] if awaits_folder(value) else value


def _launch_grid(request: Request, plan: SweepPlan, own: list[str]) -> list[Run]:
    config, context = _hydra(request, own)
    task = _GridTask([PortablePickle(job) for job in plan.jobs])
    launcher = Plugins.instance().instantiate_launcher(context, task, config)
    pending, reason = list(range(len(plan.jobs))), ""
    for _ in range(_ROUNDS):
        try:
            size = request.hydra["sweeper"].get("max_batch_size") or len(pending)
            for start in range(0, len(pending), size):
                batch = [[f"+job={index}"] for index in pending[start : start + size]]
                for returned in launcher.launch(batch, start):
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
    varied = _space(request, typed)
    space = [f"++{text.lstrip('+')}" for text in varied]
    added = {text.lstrip("+").partition("=")[0] for text in varied if text.startswith("+")}
    if not space:
        raise ConfigError(
            "The sweeper has nothing to search. Add, say, 'model.C=interval(0.1,10)'."
        )
    # Hydra sees each point under `point`; the job composes its own config from it.
    config, context = _hydra(request, own)
    tried = plan.folder / ".launcher" / "tried"
    shutil.rmtree(tried, ignore_errors=True)
    search = _SearchTask(
        request.overrides, PortablePickle(request.composer), plan.folder, tried, added
    )
    engine = Plugins.instance().instantiate_sweeper(
        hydra_context=context, task_function=search, config=config
    )
    engine.sweep([text.replace("++", "++point.", 1) for text in space])
    folders = sorted({plan.folder / path.read_text(encoding="utf-8") for path in tried.iterdir()})
    return [run for run in map(find_run, folders) if run is not None]


def _space(request: Request, typed: Sequence[str]) -> list[str]:
    """What varies, as overrides: the sweeper's `params`, a preset's grid and the command line."""
    axes = {key.lstrip("+"): (key, values) for key, values in request.axes.items()}
    space = {name: f"{key}={','.join(own)}" for name, (key, own) in axes.items() if own}
    for override in (*sweeper_params(request.hydra), *parse(typed)):
        is_glob = isinstance(override.value(), Glob)
        if override.is_sweep_override() and override.key_or_group in axes and not is_glob:
            space[override.key_or_group] = str(override.input_line)
    return list(space.values())


def _hydra(request: Request, overrides: list[str]) -> tuple[DictConfig, HydraContext]:
    loader = ConfigLoaderImpl(request.composer.search_path)
    config = loader.load_configuration(None, overrides, RunMode.MULTIRUN)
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
    composer: PortablePickle
    folder: Path
    tried: Path
    added: set[str]
    """The varied keys that need a `+`."""

    def __call__(self, _config: DictConfig) -> float:
        marked = [text for text in HydraConfig.get().overrides.task if "point." in text[:8]]
        point = [text.lstrip("+").removeprefix("point.") for text in marked]
        point = ["+" * (text.partition("=")[0] in self.added) + text for text in point]
        composer = self.composer.open().at(Place(int(HydraConfig.get().job.num)))
        composer.register()
        overrides = [*self.overrides, *point]
        job = placed_job(make_plan(composer, overrides), composer, overrides, self.folder, point)
        place = job.folder.relative_to(self.folder).as_posix()
        write_text(self.tried / fingerprint(place), place)
        return _run(job)

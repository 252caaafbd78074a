"""Sweeps on Hydra's plug-ins: the joblib, Ray and submitit launchers, and the Optuna sweeper."""

import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hydra.core.override_parser.types import Glob, IntervalSweep
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from runner.config.draft import Draft
from runner.config.hydra_settings import Place, awaits_folder, below
from runner.config.overrides import override_value, parse, quoted
from runner.config.plan import make_plan
from runner.config.request import Request, sweeper_params
from runner.core.errors import ConfigError, UserError
from runner.core.nested import dotted
from runner.digests.fingerprint import fingerprint
from runner.experiment.tasks.choice import task_of
from runner.libraries.hydra import Callbacks, ConfigLoaderImpl
from runner.running.job import RunJob
from runner.running.search import Search
from runner.running.supervision import Lost, Supervisor
from runner.running.sweep_plan import SweepPlan, sweep_around
from runner.running.tickets import Redeem
from runner.storage.run_folder import Run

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
        return _launcher(plan, *_hydra(request, own))(plan.jobs)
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


def _launch_search(
    request: Request, plan: SweepPlan, typed: Sequence[str], own: list[str]
) -> list[Run]:
    options, task = plan.first.options, task_of(plan.first.pipeline)
    sweeper, given = request.hydra["sweeper"], [o.key_or_group for o in parse(own)]
    lower = task.lower_is_better(options.objective or task.objective)
    usual = {
        "direction": "minimize" if lower else "maximize",
        "sampler.seed": options.seed,  # so that a rerun resumes
        "max_failure_rate": 1.0,  # as in a grid, a failed job does not stop the others
    }
    own = own + [
        f"hydra.sweeper.{key}={value}"
        for key, value in usual.items()
        if key in dotted(sweeper) and f"hydra.sweeper.{key}" not in given
    ]
    if not (space := _space(request, typed)):
        raise ConfigError(
            "The sweeper has nothing to search. Add, say, 'model.C=interval(0.1,10)'."
        )
    added = {text.lstrip("+").partition("=")[0] for text in space if text.startswith("+")}
    config, context = _hydra(request, own)
    search = Search(request, plan, added, _launcher(plan, config, context))
    engine = Plugins.instance().instantiate_sweeper(
        hydra_context=context, task_function=Redeem(plan.folder), config=config
    )
    # Hydra never composes a trial; each job composes its own config from the point.
    return search.sweep(engine, [f"++point.{text.lstrip('+')}" for text in space])


def _launcher(
    plan: SweepPlan, config: DictConfig, context: HydraContext
) -> Callable[[Sequence[RunJob]], list[Run]]:
    """A function that carries out jobs. Their folds run one by one unless n_jobs says otherwise."""
    tickets = plan.folder / ".launcher" / f"tickets-{uuid.uuid4().hex[:12]}"
    launcher = Plugins.instance().instantiate_launcher(context, Redeem(tickets), config)
    supervisor = Supervisor(launcher, tickets, config.hydra.sweeper.get("max_batch_size"))

    def carry_out(jobs: Sequence[RunJob]) -> list[Run]:
        calls = [
            partial(job.run_elsewhere, max(job.plan.options.n_jobs, 1), job.user_state())
            for job in jobs
        ]
        return [
            job.fail(UserError(f"The launcher lost this job: {outcome.reason}"))
            if isinstance(outcome, Lost)
            else outcome
            for job, outcome in zip(jobs, supervisor.run(calls), strict=True)
        ]

    return carry_out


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

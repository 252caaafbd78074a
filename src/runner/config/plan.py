"""A checked config with all its parts built: everything a run needs but the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra.core.utils import env_override

from runner.compatibility.old_imports import renamed_arguments
from runner.config.assembly import build_part, build_pipeline
from runner.config.composer import GROUPS, PIPELINE_GROUPS, Composer, Config
from runner.config.files import warn_once
from runner.config.groups import IMPLIED_TARGETS
from runner.config.identity import identity_of
from runner.config.loaders import build_loader, make_paths_absolute
from runner.config.objects import shown
from runner.config.overrides import override_value, parse
from runner.config.parts import build, describes_part
from runner.config.settings import RunOptions, read_options
from runner.core.errors import ConfigError, suggest
from runner.core.nested import dotted
from runner.datasets.base import Loader, with_known_settings
from runner.datasets.corpora import with_reading
from runner.digests.fingerprint import fingerprint
from runner.evaluation.splits import Validation
from runner.experiment.pipeline import Pipeline
from runner.experiment.targets.base import Target
from runner.experiment.targets.choice import target_of
from runner.experiment.tasks.choice import task_of
from runner.experiment.tuning import Candidate, Search
from runner.tracking.store_address import require_usable, without_password


@renamed_arguments(settings="options")
@dataclass(frozen=True)
class Plan:
    config: Config
    options: RunOptions
    loader: Loader
    extras: dict[str, Loader]
    pipeline: Pipeline
    validation: Validation
    analyses: dict[str, Callable[..., Any]]
    search: Search | None
    candidates: list[Candidate] = field(default_factory=list)
    overrides: Sequence[str] = ()
    config_dirs: Sequence[Path] = ()
    config_name: str | None = None
    config_path: Path | None = None
    """What the config was composed from."""
    command: str = ""
    """What would give this run in a shell."""
    for_callbacks: Config | None = None
    """The config with Hydra's node, if that names callbacks."""

    @property
    def name(self) -> str:
        choices = self.config["choices"]
        return str(
            self.options.name or choices["experiment"] or f"{choices['dataset']}-{choices['model']}"
        )

    @property
    def identity(self) -> str:
        """A digest of the settings that can change the result, unlike n_jobs or tracking."""
        return identity_of(self.config)


def make_plan(composer: Composer, overrides: Sequence[str], config: Config | None = None) -> Plan:
    """Raises ConfigError for anything that can be known to be wrong without reading data."""
    config = config or composer.compose(overrides)
    composer.require_used(overrides)
    options = read_options(config)
    with env_override(options.env_set):  # a plug-in may read it as it is imported
        return _plan(composer, overrides, config, options)


def _plan(
    composer: Composer, overrides: Sequence[str], config: Config, options: RunOptions
) -> Plan:
    make_paths_absolute(config)
    if options.tracking.enabled:
        require_usable(options.tracking.uri)
    config["tracking"]["uri"] = without_password(options.tracking.uri)
    if options.tracking.artifacts:
        config["tracking"]["artifacts"] = without_password(options.tracking.artifacts)
    seed, live = options.seed, composer.objects.live(config)
    loader = build_loader(live["dataset"], "dataset")
    extras, draft = live["extra_data"].items(), composer.draft(overrides)
    target_was_typed = any(o.key_or_group == "target" for o in parse(composer.all_typed(overrides)))
    plan = Plan(
        config,
        options,
        loader,
        {name: build_loader(node, f"extra_data.{name}") for name, node in extras if node},
        build_pipeline(live, loader, seed, target_was_typed),
        build_part(live, "validation", seed, Validation),
        build_analyses(live["analyses"], "analyses", seed),
        build_part(live, "tuning", seed, Search, optional=True),
        overrides=composer.all_typed(overrides),
        config_dirs=composer.config_dirs,
        config_name=composer.files.config_name,
        config_path=composer.files.config_path,
        command=composer.command(overrides),
        for_callbacks=draft.whole() if draft.hydra["callbacks"] else None,
    )
    plan = _reading_for_pipeline(plan)
    if plan.pipeline.target is None and config["target"] in ({}, *IMPLIED_TARGETS.values()):
        name = str(target_of(plan.pipeline).name)  # so that the stored config says what was done
        config["target"], config["choices"]["target"] = dict(IMPLIED_TARGETS[name]), name
    # Reads the parts' source now, as it was imported, and not hours later.
    fingerprint(plan.pipeline)
    if options.objective is not None:
        task_of(plan.pipeline).check_metric(options.objective)
    if plan.search is None:
        return _read_causally_if_claimed(plan)
    for key in dotted(plan.search.space):
        if key.partition(".")[0] not in PIPELINE_GROUPS:
            raise ConfigError(
                f"tuning: '{key}' is not part of the pipeline. Tune {', '.join(PIPELINE_GROUPS)}."
            )
    if not plan.validation.held_out:
        raise ConfigError(
            f"Tuning needs whole people or days held out, which validation="
            f"{config['choices']['validation']} does not do. Use subject_kfold."
        )
    candidates = []
    for values in plan.search.combinations():
        more = [f"{key}={override_value(value)}" for key, value in values.items()]
        variant = composer.compose([*overrides, *more])
        drop_idle_settings(variant, [key.partition(".")[0] for key in values])
        pipeline = build_pipeline(composer.objects.live(variant), loader, seed, target_was_typed)
        candidates.append(Candidate({key: shown(own) for key, own in values.items()}, pipeline))
    return _read_causally_if_claimed(replace(plan, candidates=candidates))


def reading_for(loader: Loader, target: Target, covariates: tuple[str, ...] = ()) -> Loader:
    """The loader, with the reading settings that the target and the covariates need."""
    settings: dict[str, Any] = {"attributes": covariates} if covariates else {}
    settings = target.reading() | settings
    if settings:
        loader = with_reading(loader, lambda own: replace(own, **settings))
    return with_known_settings(loader, target.reading())


def _reading_for_pipeline(plan: Plan) -> Plan:
    def suited(loader: Loader) -> Loader:
        return reading_for(loader, target_of(plan.pipeline), plan.pipeline.covariates)

    extras = {name: suited(loader) for name, loader in plan.extras.items()}
    return replace(plan, loader=suited(plan.loader), extras=extras)


def _read_causally_if_claimed(plan: Plan) -> Plan:
    pipelines = [plan.pipeline, *(candidate.pipeline for candidate in plan.candidates)]
    if not any(pipeline.is_causal for pipeline in pipelines):
        return plan

    def causal(loader: Loader) -> Loader:
        for declared in loader.look_ahead():
            warn_once(f"The model is causal, but its data is not. {declared.sentence}")
        return with_reading(loader, lambda own: replace(own, causal=True), causal=True)

    extras = {name: causal(loader) for name, loader in plan.extras.items()}
    return replace(plan, loader=causal(plan.loader), extras=extras)


def build_analyses(nodes: Config, key: str, seed: int) -> dict[str, Callable[..., Any]]:
    analyses = {}
    for name, node in nodes.items():
        if node is not None:
            if not describes_part(node):
                others = [other for other in nodes if other != name]
                raise ConfigError(f"There is no analysis '{key}.{name}'. {suggest(name, others)}")
            analyses[name] = build(node, f"{key}.{name}", seed, call_functions=False)
    return analyses


def drop_idle_settings(config: Config, varied_groups: Sequence[str]) -> None:
    """Where `clustering` varies, `clustering.n_clusters=4` is not meant for `clustering=none`."""
    for group in varied_groups:
        if group in GROUPS[1:-1] and not describes_part(config[group]):
            config[group] = {}

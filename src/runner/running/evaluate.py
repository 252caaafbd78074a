"""Score a saved model on labelled data, and store the result as an ordinary run."""

import logging
import shlex
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

import joblib
import pandas as pd

from runner.config.composer import PIPELINE_GROUPS, Composer, Config
from runner.config.loaders import build_loader, make_paths_absolute
from runner.config.overrides import override_value, parse
from runner.config.plan import Plan
from runner.config.settings import read_options
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, UserError
from runner.core.recording import stated_units
from runner.datasets.base import Loader
from runner.datasets.corpora import with_reading
from runner.datasets.harmonization import Harmonization
from runner.datasets.own.loader import OwnData
from runner.digests import memo
from runner.digests.cache_key import CacheKey, cache_key
from runner.digests.fingerprint import fingerprint
from runner.experiment.cross_validation import CrossValidation, cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.loading import load_dataset
from runner.inference import cohort_findings as findings
from runner.inference.external import External, external_experiment
from runner.inference.model import Model, open_model
from runner.inference.model_input import conversion_remarks, require_one_conversion
from runner.inference.origin import Origin
from runner.results.cohort_report import cohort_sections
from runner.running.job import RunJob
from runner.running.placement import chosen_folder, output_folder
from runner.running.resources import Resources
from runner.storage.run_folder import Record, Run, find_run
from runner.tracking.store_address import require_usable, without_password
from runner.utilities.silence import silenced

log = logging.getLogger(__name__)

EXTERNAL = "external"
"""The `validation` that the config of an evaluation names."""
_MAY_BE_SET = (
    *("dataset", "data_dir", "output_dir", "name", "objective", "seed", "n_jobs"),
    *("tracking", "cache", "cache_dir"),
)
_CHANGED = (
    "This model no longer gives the answers that it gave when it was saved, so the score is not "
    "that of the model as it was trained. Train it again."
)


@dataclass(kw_only=True)
class EvaluationJob(RunJob):
    """A run in which a saved model takes the place of the folds."""

    model: Model
    origin: Origin
    harmonization: Harmonization
    plain_loader: Loader
    """The loader without what the model has added to it, such as the channels to look for."""
    own_run: Run | None
    """The run that saved the model, if its folder is at hand."""

    @property
    def code(self) -> list[object]:
        return [self.plan.loader]

    def _load(self, resources: Resources) -> Dataset:
        self._as_read = self._as_usually_read = load_dataset(self.plan.loader)
        # The files may be readable only with the model's settings, and their labels may make
        # sense only once they are mapped. What is said on reading them has been said already.
        with silenced(), memo.using(resources.cache), suppress(UserError):
            self._as_usually_read = load_dataset(self.plain_loader)
            self._as_usually_read = self.model.target.prepared(self._as_usually_read)
        require_one_conversion(self.model, self._as_read, self.harmonization)
        return self.harmonization.with_channels(self._as_read)

    def _key(self, dataset: Dataset) -> CacheKey:
        pipeline = self.model.pipeline
        front = [part for name, part in vars(pipeline).items() if name != "estimator"]
        code = [front, [type(part) for part in pipeline.estimator.parts()], type(self.model.task)]
        about = [dataset.attributes, dataset.caveats, stated_units(dataset.recordings)]
        known = [_digest(self.model), self.origin.as_json(), self.own_run is None]
        return cache_key([self.plan.identity, dataset, about, known, code, EvaluationJob])

    def _check(self, dataset: Dataset, objective: str) -> None:
        """The target's own checks are about what can be learned, and nothing is learned here."""
        self.model.task.check_metric(objective)

    def _tested_fingerprint(self, dataset: Dataset) -> str:
        """Equal for all runs that score the same labels of the same files, whatever their model."""
        usual = self._as_usually_read
        groups: dict[frozenset[str], list[str]] = {}
        for label, classes in sorted(self.harmonization.classes.items()):
            groups.setdefault(frozenset(classes), []).append(label)
        if sorted(groups.values()) in ([], [[label] for label in sorted(usual.classes)]):
            return usual.tested_fingerprint
        return fingerprint([usual.tested_fingerprint, sorted(groups.values())])

    def _cut(self, dataset: Dataset, resources: Resources) -> Experiment:
        mapping, seed = self.harmonization.classes, self.plan.options.seed
        experiment = external_experiment(self.model, dataset, mapping, seed)
        warnings, notes = conversion_remarks(self.model, dataset.recordings)
        warnings = [f"Warning: {warning}" for warning in warnings]
        caveats = (*experiment.dataset.caveats, *warnings, *[_CHANGED] * self.model.changed)
        given = replace(experiment.dataset, caveats=caveats)
        return replace(experiment, dataset=given, notes=[*notes, *experiment.notes])

    def _scored(self, experiment: Experiment, record: Record) -> CrossValidation:
        dataset, origin, objective = experiment.dataset, self.origin, record.objective
        record.classes, record.simulated = list(dataset.classes), dataset.simulated
        experiment.task.check_metric(objective, dataset.classes)
        result = cross_validate(experiment, objective)
        own = self._own_predictions()
        result = findings.with_own_score(result, experiment, self.model, origin, objective, own)
        result = findings.with_shift(result, experiment, self.model, origin)
        versions = [self._as_read.recordings]
        if any(recording.rate != self.model.rate for recording in versions[0]):
            versions.append(dataset.recordings)
        if seen := findings.seen_in_training(origin, record.tested_fingerprint, *versions):
            record.question = "data that includes recordings it was trained on"
        return findings.with_overlap(result, experiment, origin, seen, objective)

    def _own_predictions(self) -> pd.DataFrame | None:
        with suppress(DataError):  # a folder that was passed on may lack them
            return self.own_run.predictions if self.own_run else None
        return None


def evaluate(
    composer: Composer,
    source: str | Path | Model,
    overrides: Sequence[str],
    harmonization: Harmonization,
    trust: Sequence[str] = (),
) -> Run:
    """`overrides` name the data and say where the result goes."""
    _require_allowed(overrides)
    config = composer.compose(overrides)
    options = read_options(config)
    if options.tracking.enabled:
        require_usable(options.tracking.uri)
    model = source if isinstance(source, Model) else open_model(source, options.tracking.uri, trust)
    origin, own_run = Origin.from_json(model.origin), _run_of(source)
    if own_run is not None and model.origin is None:
        origin = origin.scored_in(own_run, model.task)
    address = _address(source)
    _describe_model(config, address, origin, harmonization)
    loader = build_loader(composer.objects.live(config)["dataset"], "dataset")
    typed = [f"model={address}", *overrides]
    typed += [f"{k}={override_value(v)}" for k, v in asdict(harmonization).items() if v]
    typed += [f"trust=[{','.join(trust)}]"] * bool(trust)
    objective = options.objective or origin.objective
    if not options.objective and objective.startswith("recall_"):  # that class may not be scored
        objective = ""
    plan = Plan(
        config,
        replace(options, objective=objective or None, save_model=False, n_jobs=1, backend="loky"),
        with_reading(loader, partial(_read_for, model, harmonization, overrides)),
        {},
        model.pipeline,
        External(),
        {"cohort": partial(cohort_sections, origin)},
        None,
        overrides=typed,
        config_dirs=composer.config_dirs,
        command=shlex.join(
            ["python", "-m", "runner", "evaluate", *composer.command_start()]
            + [without_password(word) for word in typed]
        ),
    )
    known_as = own_run.record.name if own_run else f"the model of {model.trained_on}"
    name = options.name or f"{known_as} on {_data_name(config)}"
    folder = chosen_folder(plan, composer, overrides, "run.dir") or output_folder(
        plan, options.name or f"evaluate-{config['choices']['dataset']}", plan.identity
    )
    needed: Config = model.target.reading() | {"attributes": model.pipeline.covariates}
    job = EvaluationJob(
        plan,
        folder,
        name,
        model=model,
        origin=origin,
        harmonization=harmonization,
        plain_loader=with_reading(loader, lambda own: replace(own, **needed)),
        own_run=own_run,
    )
    with Resources(plan.options) as resources:
        run, error = job.start(resources).result()
    if error is not None:
        raise error
    return run


def _require_allowed(overrides: Sequence[str]) -> None:
    parsed = parse(overrides)
    for override in parsed:
        if override.key_or_group.partition(".")[0] not in _MAY_BE_SET:
            raise ConfigError(
                f"evaluate scores a saved model as it is, so '{override.input_line}' cannot be "
                "set. It takes model, dataset, classes, channels, scale, offset, objective, name, "
                "output_dir and the settings of tracking and the cache."
            )
        if override.is_sweep_override():
            raise ConfigError(f"'{override.input_line}' names several values. Give it one.")
    if not any(override.key_or_group == "dataset" for override in parsed):
        raise ConfigError("Name the labelled data, as in dataset=table dataset.path=FILE.")


def _describe_model(
    config: Config, address: str, origin: Origin, harmonization: Harmonization
) -> None:
    """Put the saved model in the place of the default pipeline, which plays no part."""
    make_paths_absolute(config)
    config["dataset"].pop("_defaults_", None)
    for group in ("target", *PIPELINE_GROUPS, "tuning", "extra_data"):
        config[group], config["choices"][group] = {}, origin.choices.get(group) or "none"
    config["model"], config["analyses"] = {"saved": address}, {}
    config["validation"] = {"_target_": f"{External.__module__}.{External.__name__}"}
    config["validation"] |= {key: own for key, own in asdict(harmonization).items() if own}
    if classes := harmonization.classes:
        config["validation"]["classes"] = {label: list(own) for label, own in classes.items()}
    config["choices"] |= {"model": origin.choices.get("model", "saved"), "validation": EXTERNAL}
    for key in ("uri", "artifacts"):
        if config["tracking"].get(key):
            config["tracking"][key] = without_password(config["tracking"][key])


def _read_for(
    model: Model, harmonization: Harmonization, overrides: Sequence[str], own: OwnData
) -> Loader:
    """A user's files are read as `predict` reads them, but for the names of the channels."""
    keys = [override.key_or_group.removeprefix("dataset.") for override in parse(overrides)]
    defaults = model.reading_defaults(keys)
    if "expected_channels" in defaults:
        wanted = [*model.channels, *model.target.truth_channels]
        defaults["expected_channels"] = harmonization.names_in_files(wanted)
    return replace(own, **{key: value for key, value in defaults.items() if not getattr(own, key)})


def _run_of(source: str | Path | Model) -> Run | None:
    if isinstance(source, Model) or not (folder := Path(source).expanduser()).is_dir():
        return None
    folder = folder.resolve()
    run = find_run(folder) or (find_run(folder.parent) if folder.name == "model" else None)
    if run is None or not run.finished:
        return None
    try:
        _ = run.metrics, run.config
    except DataError:  # the model can do without them
        return None
    return run


def _address(source: str | Path | Model) -> str:
    if isinstance(source, Model):
        return f"in memory {_digest(source)[:12]}"
    folder = Path(source).expanduser()
    return str(folder.resolve()) if folder.is_dir() else str(source)


def _digest(model: Model) -> str:
    """A digest of all that the model has learned. One that cannot be read counts as new."""
    try:
        return str(joblib.hash(replace(model, n_jobs=1)))
    except Exception as error:  # a plug-in's state fails in its own ways
        log.debug("The model has no digest:", exc_info=error)
        return uuid.uuid4().hex


def _data_name(config: Config) -> str:
    name, path = config["choices"]["dataset"], config["dataset"].get("path")
    return Path(path).name if name in ("table", "folder") and path else str(name)

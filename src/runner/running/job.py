"""One run, from its plan to its folder and MLflow."""

import logging
import uuid
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.utils import env_override

from runner.compatibility.old_imports import renamed_arguments
from runner.config.hydra_settings import Place, awaits_folder
from runner.config.plan import Plan, make_plan
from runner.config.request import Request
from runner.core.attributes import require_attributes
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError
from runner.core.recording import SESSION, stated_units
from runner.datasets.own.loader import OwnData
from runner.digests import memo
from runner.digests.cache_key import CacheKey, cache_key
from runner.digests.fingerprint import fingerprint
from runner.experiment.cross_validation import CrossValidation, cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.loading import load_dataset
from runner.experiment.seal import open_part
from runner.experiment.targets.choice import target_of
from runner.experiment.tasks.choice import path_of, task_of
from runner.inference.origin import Origin
from runner.parallel.user_state import UserState
from runner.readers.options import ReadOptions
from runner.reporting.page import Page
from runner.results.run_report import run_page
from runner.running.attempt import Attempt, Outcome
from runner.running.device_use import device_name, with_room_on_gpu
from runner.running.placement import chosen_folder, output_folder
from runner.running.refit import refit_on_samples
from runner.running.resources import Resources
from runner.running.seal_watch import SealWatch
from runner.storage.extra_files import save_reading
from runner.storage.files import write_text
from runner.storage.folders import is_finished_and_whole
from runner.storage.model_folder import has_model, is_model_whole
from runner.storage.provenance import code_behind, processor_kernels
from runner.storage.run_folder import Record, Run
from runner.tracking.store_address import without_password
from runner.utilities.silence import silenced

log = logging.getLogger(__name__)

_TRIAL_ROWS = 20
_OTHER_STATE = (
    "Your code reads module or environment variables whose values in this job's process differ "
    "from those in the process that started the sweep. The job used its own. Pass such values "
    "as settings, or run without a launcher."
)


@renamed_arguments(settings="varied")
@dataclass
class RunJob:
    """A plan, with the folder and the name that its run will have."""

    plan: Plan
    folder: Path
    name: str
    varied: dict[str, Any] = field(default_factory=dict)
    """The values that its sweep varies."""
    warnings: list[str] = field(default_factory=list)
    """For the head of its result, beside those that the run finds."""

    @property
    def code(self) -> list[Any]:
        """The parts that the job runs, any of which may be a user's."""
        return [self.plan.loader, self.plan.extras, self._parts_after_loading]

    @property
    def _parts_after_loading(self) -> list[Any]:
        return [self.plan.pipeline, self.plan.validation, self.plan.candidates, self.plan.analyses]

    def user_state(self) -> UserState:
        """What the user's code would read if the job ran in this process."""
        with env_override(self.plan.options.env_set):
            return UserState.read_by(self.code)

    def start(self, resources: Resources) -> Future[Outcome]:
        """Compute now, and write the report in the background. A failure is part of the outcome."""
        if (whole := self.plan.for_callbacks) is not None:
            resources.hooks.job_starts(whole, self.start)
        attempt = Attempt(self.folder, self._record(), self.plan.config, resources)
        with attempt, memo.using(resources.cache):
            self._carry_out(attempt, resources)
        if whole is not None:
            resources.hooks.job_ends(whole, *attempt.outcome.result())
        return attempt.outcome

    def run_elsewhere(self, n_jobs: int, expected: UserState | None = None) -> Run:
        """The whole job, as a worker or a launcher runs it. `expected` is the sender's state."""
        options = with_room_on_gpu(replace(self.plan.options, n_jobs=n_jobs), [self.plan])
        with Resources(options, is_main=False) as resources:
            differs = expected is not None and not expected.holds_here()
            job = replace(self, warnings=[*self.warnings, _OTHER_STATE]) if differs else self
            return job.start(resources).result()[0]

    def fail(self, error: Exception) -> Run:
        """Record a failure that the job could not: under the folder's lock, like any other."""
        with Resources(self.plan.options, is_main=False) as resources:
            with (attempt := Attempt(self.folder, self._record(), self.plan.config, resources)):
                raise error
            return attempt.outcome.result()[0]

    def _record(self) -> Record:
        record = Record(self.name, self.plan.identity, settings=self.varied, warnings=self.warnings)
        record.overrides = list(map(without_password, self.plan.overrides))
        record.config_dirs = list(map(str, self.plan.config_dirs))
        record.config_name, record.command = self.plan.config_name, self.plan.command
        record.config_path = str(self.plan.config_path) if self.plan.config_path else None
        record.dataset = self.plan.config["choices"]["dataset"]
        return record

    def _carry_out(self, attempt: Attempt, resources: Resources) -> None:
        """The main path: load, cut, cross-validate, store, report, log."""
        plan, record = self.plan, attempt.record
        with attempt.timed("loading"):
            whole = self._load(resources)
            dataset = open_part(whole, plan.validation)
        self.plan = plan = replace(plan, validation=plan.validation.suited_to(dataset.recordings))
        key = self._key(dataset)
        record.key, may_reuse = key.digest, self._may_reuse(key)
        self._describe(record, dataset)
        seals = SealWatch.of(whole, dataset, record.dataset, plan.validation)
        record.warnings = [*record.warnings, *seals.warnings()]
        if may_reuse and _is_current(attempt.earlier, record):
            run = self._brought_up_to_date(attempt.keep_earlier(), dataset, resources)
        else:
            run = attempt.begin(may_reuse)
            if whole.decisions is not None:
                text = whole.decisions.as_config(whole.name, plan.config["dataset"])
                save_reading(run.folder, text)
            with attempt.timed("features"):
                experiment = self._cut(dataset, resources)
            with attempt.timed("fitting"):
                _store(self._scored(experiment, record), run)
                if plan.options.save_model:
                    self._save_model(experiment, run)
            page = run_page(run, experiment, plan.analyses.values())
            attempt.afterwards(_write_report, page, run)
        seals.log(record)
        attempt.afterwards(resources.tracker.log_run, run)

    def _load(self, resources: Resources) -> Dataset:
        return resources.dataset(self.plan)

    def _scored(self, experiment: Experiment, record: Record) -> CrossValidation:
        plan = self.plan
        return cross_validate(
            experiment, record.objective, plan.search, plan.candidates, plan.options.save_model
        )

    def _key(self, dataset: Dataset) -> CacheKey:
        """The loader may read what it likes, since the data that it gave is part of the key."""
        plan, task = self.plan, task_of(self.plan.pipeline)
        parts = [fingerprint(plan.loader), self._parts_after_loading]
        units = stated_units(dataset.recordings)  # a saved model converts to them
        sessions = [recording.info.get(SESSION) for recording in dataset.recordings]
        about = [dataset.attributes, dataset.caveats, dataset.sealed_subjects, units, sessions]
        return cache_key([plan.identity, dataset, about, parts, type(task), RunJob])

    def _may_reuse(self, key: CacheKey) -> bool:
        """Whether a finished run with this key may stand in for computing it again."""
        if not self.plan.options.cache.enabled:
            return False
        for cause in key.unknown_inputs[:1]:
            log.info("note: %s, so the steps that run this code are computed each time.", cause)
        return not key.unknown_inputs

    def _describe(self, record: Record, dataset: Dataset) -> None:
        plan, task = self.plan, task_of(self.plan.pipeline)
        record.task, record.objective = path_of(task), plan.options.objective or task.objective
        require_attributes(dataset, plan.pipeline.covariates)
        self._check(dataset, record.objective)
        record.device, record.processor = device_name(plan), processor_kernels()
        record.sealed_subjects = list(dataset.sealed_subjects)
        record.code = code_behind(plan.config, [__name__, type(task).__module__])
        if isinstance(plan.loader, ReadOptions) and (path := plan.config["dataset"].get("path")):
            record.dataset = Path(path).name  # "table" would not tell the user's files apart
        record.data_fingerprint, record.simulated = dataset.fingerprint, dataset.simulated
        record.tested_fingerprint = self._tested_fingerprint(dataset)
        record.classes, record.question = list(dataset.classes), plan.validation.question

    def _check(self, dataset: Dataset, objective: str) -> None:
        plan = self.plan
        task_of(plan.pipeline).check_metric(objective, dataset.classes)
        target_of(plan.pipeline).check_dataset(dataset, plan.pipeline, plan.options.numeric_classes)

    def _tested_fingerprint(self, dataset: Dataset) -> str:
        return as_usually_read(self.plan, dataset).tested_fingerprint

    def _brought_up_to_date(self, run: Run, dataset: Dataset, resources: Resources) -> Run:
        """The result stands. Only its name, or a missing or damaged model, may be new."""
        before = replace(run.record)
        run.record.name, run.record.settings = self.name, self.varied
        if self.plan.options.save_model and not is_model_whole(self.folder / "model"):
            if has_model(self.folder / "model"):
                log.warning("The model in %s is damaged, so it is saved again.", self.folder)
            resources.tracker.warm_up()
            self._save_model(self._cut(dataset, resources), run)
            run.record.id = uuid.uuid4().hex  # so that MLflow receives the model too
        else:
            log.info("%s is up to date", self.folder)
        if run.record != before:
            run.save_record()
        return run

    def _cut(self, dataset: Dataset, resources: Resources) -> Experiment:
        plan = self.plan
        experiment = Experiment.prepare(
            dataset, plan.pipeline, plan.validation, resources.loop, plan.options.seed
        )
        return replace(experiment, notes=[*experiment.notes, *_on_given_windows(experiment)])

    def _save_model(self, experiment: Experiment, run: Run) -> None:
        model, samples = refit_on_samples(self.plan, experiment, run.record.objective)
        origin = Origin.from_json(model.origin).scored_in(run, experiment.task)
        replace(model, origin=origin.as_json()).save(
            self.folder / "model", samples.take(np.arange(len(samples))[:_TRIAL_ROWS]).blind()
        )


def single_job(request: Request) -> RunJob:
    """The job of a command that is no sweep."""
    composer, overrides = request.composer, request.overrides
    plan = make_plan(composer, overrides)
    name = f"{plan.name}{composer.folder_suffix}"
    folder = chosen_folder(plan, composer, overrides, "run.dir") or output_folder(
        plan, name, plan.identity
    )
    if awaits_folder([plan.config, plan.for_callbacks]):
        plan = make_plan(composer.at(Place(None, folder, folder)), overrides)
    variant = plan.options.sweep.variant
    if (folder / "sweep.json").exists():
        raise ConfigError(f"{folder} holds a sweep. Choose another output_dir.")
    return RunJob(plan, folder, f"{plan.name} {variant}" if variant else plan.name)


def cross_validate_into(plan: Plan, experiment: Experiment, run: Run) -> None:
    """Cross-validate as the plan says, and put the result in `run` without storing it."""
    _fill(cross_validate(experiment, run.record.objective, plan.search, plan.candidates), run)


def as_usually_read(plan: Plan, dataset: Dataset) -> Dataset:
    """A causal run puts the same files on another grid, but is still comparable with other runs."""
    if not (isinstance(plan.loader, OwnData) and plan.loader.causal):
        return dataset
    with silenced():  # what is said on reading the files has been said already
        usual = load_dataset(replace(plan.loader, causal=False))
    return open_part(target_of(plan.pipeline).prepared(usual), plan.validation)


def _on_given_windows(experiment: Experiment) -> list[str]:
    """Notes on what becomes of windows that came ready-cut."""
    if experiment.dataset.window_size is None:
        return []
    samples, parts = experiment.samples, experiment.pipeline.estimator.parts()
    size, whole = samples.column("size")[0], len(samples.row_recordings()[0])
    if size != whole:
        advice = f"To keep them whole, set windowing.size={whole}."
        return [f"The given windows of {whole} samples were cut again, to {size}. {advice}"]
    alone = "Each given window stands alone, so nothing is learned or smoothed over time."
    return [alone] if any("sequences" in part.needs for part in parts) else []


def _is_current(earlier: Run | None, record: Record) -> bool:
    return (
        earlier is not None
        and earlier.record.key == record.key
        and set(record.warnings) <= set(earlier.record.warnings)
        and is_finished_and_whole(earlier)
    )


def _fill(result: CrossValidation, run: Run) -> None:
    run.predictions, run.folds = result.predictions, result.folds
    run.metrics, run.tables = result.metrics, result.tables
    record = run.record
    record.caveats, record.notes = [*record.warnings, *result.caveats], result.notes
    record.warnings, record.score_notes = [*record.warnings, *result.warnings], result.score_notes


def _store(result: CrossValidation, run: Run) -> None:
    _fill(result, run)
    run.save_results()


def _write_report(page: Page, run: Run) -> None:
    run.save_tables({name: table for name, table in page.tables.items() if name not in run.tables})
    write_text(run.folder / "report.html", page.render(run.folder))
    run.finish()

"""A fitted pipeline that can be stored, and applied to new recordings."""

import logging
import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from runner.core.attributes import require_attributes
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.file_layout import TrainingFiles
from runner.core.recording import BEATS, Recording
from runner.core.samples import Samples
from runner.experiment.pipeline import Pipeline
from runner.inference.example import inputs_of, interface_of
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.input_checks import TrainingData, apart_unless_stated
from runner.inference.input_needs import BEAT_TIMES, described, require_needs
from runner.inference.model_input import (
    conformed,
    read_arrays,
    require_a_row_each,
    tell_of_conversions,
    warn_of_doubts,
)
from runner.inference.probe_signals import ProbeSignals
from runner.inference.probes import (
    CHANGED,
    PROBES,
    ROUNDING,
    Probes,
    differing_columns,
    has_changed,
    probes_have_beats,
    samples_of,
    unobserved,
)
from runner.inference.recalibration import Merge, recalibrated
from runner.inference.reference import reference_recordings
from runner.inference.released_kinds import stored_kinds
from runner.inference.screened import predict_screened, with_live_flags
from runner.models.base import Estimator
from runner.models.covariates import WithCovariates
from runner.models.ensembles.base import joined_flags
from runner.storage.mlflow_files import Interface
from runner.storage.model_folder import read_model, write_model
from runner.storage.run_folder import RECORD, finished_run
from runner.tracking.model_source import download_model, is_in_mlflow
from runner.utilities.progress import using_threads
from runner.utilities.text import some_of

if TYPE_CHECKING:
    from runner.inference.live.stream import Stream

log = logging.getLogger(__name__)

_NO_FACTS = ("pipeline", "changed", "n_jobs")
Data: TypeAlias = pd.DataFrame | Dataset | np.ndarray | list[np.ndarray] | str | Path


@dataclass(frozen=True, repr=False)
class Model(FittedPipeline):
    """A fitted pipeline that can be stored, and applied to new recordings."""

    def predict(
        self, data: Data, reference: Data | None = None, adapt: Data | None = None, **reading: Any
    ) -> pd.DataFrame:
        """The predictions table for a DataFrame, a Dataset, arrays, or a file or folder.

        `reference` is more data of the same people, with their usual mix of activities, for a model
        that judges each window against the person's own data. It needs no labels.
        `adapt` is a few marked beats of the person, for an ECG model: corrected rows of the
        intervals table, or a recording with wave marks.
        `reading` takes the settings of `dataset=table`, such as `rate` or `columns`; for arrays,
        those of `Dataset.from_arrays`. A ready-cut window's number is in the `recording` column.
        """
        dataset = data if isinstance(data, Dataset) else self.read(data, **reading)
        dataset = self.target.prepared(dataset, strict=False)
        require_attributes(dataset, self.pipeline.covariates)
        recordings = [*dataset.recordings, *self._reference(dataset, reference, reading)]
        given = replace(dataset, recordings=tuple(conformed(self, own) for own in recordings))
        require_needs(self.needs or (), given.recordings[: len(dataset.recordings)])
        tell_of_conversions(self, recordings)
        warn_of_doubts(self, given)
        samples, notes = self.pipeline.samples(given)
        if dataset.window_size is not None:
            require_a_row_each(dataset, samples, self.window_size and self.window_size / self.rate)
        for note in (*dataset.notes, *notes):
            log.info(note)
        with threadpool_limits(1), using_threads(joblib.effective_n_jobs(self.n_jobs)):
            estimator = self._adapted(dataset, adapt, reading)
            samples, output = predict_screened(
                self.pipeline, samples, lambda s: estimator.predict_table(self._unjoined(s, given))
            )
        if reference is not None:
            asked = samples.table["recording"].isin([r.name for r in dataset.recordings]).to_numpy()
            if not asked.any():
                raise DataError("No window fits in the input. Give a longer recording.")
            samples, output = samples.take(asked), output[asked]
        if self.pipeline.relative_to_person and self.training_data is not None:
            flags = samples.table["subject"].map(
                self.training_data.poor_references(given.recordings)
            )
            if flags.notna().any():
                own = pd.DataFrame({"flag": flags.fillna("")})
                output = output.assign(**joined_flags([output, own]))
        return self._table(samples, output, estimator, dataset)

    def stream(self, covariates: Mapping[str, Any] | None = None, **reading: Any) -> "Stream":
        """A `Stream`, which predicts samples as they arrive, and gives the rows of `predict`.

        `covariates` gives the subject's attributes, such as `{"age": 61}`, to a model that uses
        them, unless they are columns beside the signal. `reading` takes the same settings as in
        `predict`, such as `rate` or `columns`. A model that reads ahead without a limit raises a
        `ConfigError` that names its causal alternative.

            stream = model.stream(rate=50)
            for samples in device:
                print(stream.push(samples))
            print(stream.close())
        """
        from runner.inference.live.stream import Stream

        deliver = partial(self._table, estimator=self.pipeline.estimator, dataset=None)
        defaults = self.reading_defaults(_keys_of(reading))
        return Stream(self, self._probe_signals(), deliver, reading, defaults, covariates or {})

    def _table(
        self, samples: Samples, output: pd.DataFrame, estimator: Estimator, dataset: Dataset | None
    ) -> pd.DataFrame:
        """The estimator's output as `predict` hands it out. Warnings need the dataset."""
        output = with_live_flags(self.pipeline, samples, output)
        samples = self.target.as_in_training(samples, self.classes)
        predictions = self.task.predictions(samples, output, self.classes)
        for remark in self.task.remarks(predictions, dataset) if dataset else ():
            log.warning("warning: %s", remark)
        for part in estimator.parts():
            predictions = part.delivered(predictions)
        return self._flagged(self.task.delivered(predictions))

    def recalibrate(self, data: Data, merge: Merge | None = None, **reading: Any) -> "Model":
        """A copy of this classifier, with its thresholds moved to suit a few labelled recordings.

        `merge` names classes that your labels do not tell apart: `{"sick": ["mild", "severe"]}`.
        """
        dataset = data if isinstance(data, Dataset) else self.read(data, **reading)
        return recalibrated(self, dataset, merge or {})

    def _adapted(self, dataset: Dataset, adapt: Data | None, reading: dict[str, Any]) -> Estimator:
        if adapt is None:
            return self.pipeline.estimator
        return self.target.adapted(self.pipeline, dataset, adapt, partial(self.read, **reading))

    def _unjoined(self, samples: Samples, dataset: Dataset) -> Samples:
        """Blind samples, in which no recordings share an answer on a guess of whose they are."""
        joins = self.pipeline.estimator.joins_recordings
        return (apart_unless_stated(samples, dataset) if joins else samples).blind()

    def read(self, data: Data, **reading: Any) -> Dataset:
        from runner.datasets.folder import Folder
        from runner.datasets.table import dataset_from_frame

        if not isinstance(data, pd.DataFrame | str | Path):
            return read_arrays(self, data, **reading)
        reading = self.reading_defaults(_keys_of(reading)) | reading
        if isinstance(data, pd.DataFrame):
            return dataset_from_frame(data, **reading)
        return Folder(path=str(data), **reading).load()

    def __repr__(self) -> str:
        reads = f"{some_of(list(self.channels))} at {self.rate:g} Hz"
        reads += f" and {described(self.needs)}" if self.needs else ""
        predicts = f"classes {list(self.classes)}" if self.classes else f"target={self.target.name}"
        return f"<Model of {self.trained_on}: {reads}, {predicts}>"

    def reading_defaults(self, given: Collection[str] = ()) -> dict[str, Any]:
        """The settings for reading new files, apart from the keys that the user has `given`."""
        defaults = self.reading | {"expected_channels": self.channels, "default_rate": self.rate}
        defaults["expects_beats"] = BEAT_TIMES in (self.needs or ())
        defaults |= self.target.reading()
        if self.pipeline.covariates:
            defaults["attributes"] = self.pipeline.covariates
        if self.pipeline.is_causal:
            defaults["causal"] = True
        if self.training_files is not None:
            defaults["training_files"] = self.training_files.without(given)
        return {key: value for key, value in defaults.items() if key not in given}

    def save(self, folder: str | Path, trial: Samples | None = None) -> None:
        """The parts are stored in a way that is seen to predict `trial` and the probes alike."""
        if self.changed:  # new probes would vouch for it
            raise DataError("This model no longer answers as it was trained to. Train it again.")
        probes = Probes.record(self._probe_signals()) if self.channels else None
        trials = [] if trial is None else [trial]
        if probes is not None:
            trials.append(samples_of(self.pipeline, probes.recordings))
        elif self.channels:
            log.info("note: the model gives made-up data no steady answer, so it has no probes.")
        needs = self.needs
        if needs is None and probes is not None:
            needs = (BEAT_TIMES,) * (BEATS in probes.recordings[0].info)
        interface = replace(self, needs=needs)._interface(probes, trials)

        def works(parts: dict[str, Any]) -> bool:
            estimators = self.pipeline.estimator, parts["estimator"]
            with unobserved():
                pairs = [[own.predict_table(samples) for own in estimators] for samples in trials]
            return not any(differing_columns(then, now, ROUNDING) for then, now in pairs)

        facts = {key: own for key, own in vars(self).items() if key not in _NO_FACTS}
        facts["training_data"] = self.training_data and asdict(self.training_data)
        facts["training_files"] = self.training_files and asdict(self.training_files)
        facts |= {"task": self.task.name, "probes": len(probes.recordings) if probes else 0}
        facts["needs"] = needs
        attachments = {PROBES: probes.as_bytes()} if probes else {}
        parts = {name: part for name, part in vars(self.pipeline).items() if part is not None}
        write_model(Path(folder), parts, facts, works, interface, attachments)

    @classmethod
    def load(cls, folder: str | Path, trust: Sequence[str] = ()) -> "Model":
        """`trust` names the modules of any plug-ins in the model, which loading will import."""
        parts, facts = read_model(Path(folder), trust)
        files = facts.get("training_files")
        model = cls(
            Pipeline(**parts),
            tuple(facts["classes"]),
            tuple(facts["channels"]),
            facts["rate"],
            facts["trained_on"],
            facts["simulated"],
            facts["reading"],
            facts["training_data"] and TrainingData(**facts["training_data"]),
            facts.get("window_size"),
            kinds=stored_kinds(facts, parts["estimator"]),
            training_files=TrainingFiles.from_json(files) if files else None,
            origin=facts.get("origin"),
        )
        changed = has_changed(Path(folder), facts, model._probe_signals())
        if (needs := facts.get("needs")) is None and facts.get("probes"):
            needs = [BEAT_TIMES] * probes_have_beats(Path(folder))
        return replace(model, changed=changed, needs=None if needs is None else tuple(needs))

    def _interface(self, probes: Probes | None, trials: Sequence[Samples]) -> Interface:
        """The signature. Without an example, its outputs are those of the answer to a trial."""
        interface = inputs_of(self.channels, self.needs or ())
        users = [own for own in self.pipeline.estimator.parts() if isinstance(own, WithCovariates)]
        covariates = users[0].example() if users else {}
        if probes is not None:
            probe = probes.recordings[0]
            interface = interface_of(probe, self.predict, self.needs or (), covariates)
        interface = replace(interface, covariates=covariates)
        if interface.answer is not None or not (self.channels and trials):
            return interface
        estimator, trial = self.pipeline.estimator, trials[0]
        try:
            with unobserved():
                dataset = Dataset("trial", tuple(trial.recordings.values()))
                answer = self._table(trial, estimator.predict_table(trial), estimator, dataset)
        except Exception as error:  # a plug-in's task may need a whole dataset
            log.debug("The model gives the trial no table:", exc_info=error)
            return interface
        return replace(interface, answer=answer)

    def _probe_signals(self) -> ProbeSignals:
        return ProbeSignals(
            self.pipeline,
            self.channels,
            self.rate,
            self.training_data,
            self.window_size,
            self.kinds,
        )

    def _flagged(self, predictions: pd.DataFrame) -> pd.DataFrame:
        if not self.changed:
            return predictions
        own = pd.DataFrame({"flag": [CHANGED] * len(predictions)})
        return predictions.assign(**joined_flags([predictions.filter(["flag"]).fillna(""), own]))

    def _reference(
        self, dataset: Dataset, reference: Data | None, reading: dict[str, Any]
    ) -> list[Recording]:
        if reference is None:
            if self.pipeline.relative_to_person:
                log.info(
                    "note: this model needs each person's usual mix of activities. For a recording "
                    "of one activity, add a longer one of the same person as reference=FILE."
                )
            return []
        if not self.pipeline.relative_to_person:
            raise ConfigError("This model judges each window on its own. Leave out `reference`.")
        if not isinstance(reference, Dataset):
            reference = self.read(reference, **reading)
        return reference_recordings(dataset, reference)


def _keys_of(reading: Mapping[str, Any]) -> list[str]:
    """Such as `rate` and `columns.time`."""
    groups = {key: value for key, value in reading.items() if isinstance(value, Mapping)}
    return [*reading, *(f"{key}.{role}" for key, roles in groups.items() for role in roles)]


def open_model(source: str | Path, tracking_uri: str, trust: Sequence[str] = ()) -> Model:
    """`source` is a run's folder, its `model` folder, its MLflow run ID, or `models:/NAME/1`."""
    folder = Path(source).expanduser()
    if folder.is_dir():
        if (folder / RECORD).is_file():
            folder = finished_run(folder).folder / "model"
        return Model.load(folder, trust)
    if is_in_mlflow(str(source)):
        with tempfile.TemporaryDirectory() as scratch:
            return Model.load(download_model(tracking_uri, str(source), Path(scratch)), trust)
    raise DataError(
        f"model={source} is neither a run's folder nor an MLflow run ID, nor models:/NAME/VERSION."
    )

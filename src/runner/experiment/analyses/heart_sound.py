"""The figures and the table of Humayun et al. (2018). Each gives nothing for another model."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from runner.experiment.experiment import Experiment
from runner.models.base import fit_cached
from runner.models.corpora import without_foreign_labels
from runner.models.heart_sound.autoencoded import Autoencoded
from runner.reporting import heart_sound_figures as figures
from runner.reporting.section import Section
from runner.storage.run_folder import Run
from runner.storage.sweep_folder import Sweep


@dataclass(frozen=True, kw_only=True)
class LearnedFilters:
    """A figure of the frequency responses of tConv's four learned filters."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        return [
            Section(
                f"Learned filters{whose}",
                "The network's four FIR filters. Batch normalization follows them, so only the "
                "shape of a response matters, not its height.",
                figures={f"filters{key}": partial(figures.filter_responses, rows)},
            )
            for key, whose, rows in _by_member(run, "tconv_filters")
        ]


@dataclass(frozen=True, kw_only=True)
class RecallByEpoch:
    """A figure of each class's recall on held-out training subjects, epoch by epoch."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        return [
            Section(
                f"Recall by epoch{whose}",
                "Per recording, on the training subjects that were held out. Thin lines "
                "are folds, and thick ones their mean until the first fold stops.",
                figures={
                    f"recall_by_epoch{key}": partial(figures.recall_by_epoch, rows, run.classes)
                },
            )
            for key, whose, rows in _by_member(run, "recall_by_epoch")
        ]


@dataclass(frozen=True, kw_only=True)
class CorpusMeans:
    """A figure of the mean autoencoder features of each corpus."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        return [
            Section(
                f"Autoencoder features by corpus{whose}",
                "Means over up to 40 training recordings per corpus, in the first fold. Where they "
                "differ, a classifier can tell the corpora apart.",
                figures={
                    f"corpus_means{key}": partial(
                        figures.corpus_means, rows[rows.fold == rows.fold.min()]
                    )
                },
            )
            for key, whose, rows in _by_member(run, "autoencoder_means")
        ]


@dataclass(frozen=True, kw_only=True)
class Reconstructions:
    """A figure of one unseen spectrogram beside the autoencoders' reconstructions of it."""

    def __call__(self, run: Run, experiment: Experiment) -> list[Section]:
        estimator, fold = experiment.pipeline.estimator, experiment.folds[0]
        model = next((part for part in estimator.parts() if isinstance(part, Autoencoded)), None)
        if model is None:
            return []
        training = without_foreign_labels(experiment.samples.take(fold.train))
        recording = experiment.samples.take(fold.test[:1]).row_recordings()[0]
        pairs = fit_cached(model, training).reconstructions(recording)
        mel = model.spectrogram
        figure = partial(figures.reconstructions, pairs, mel.hop_s, mel.corners_hz[1:-1])
        text = (
            f"The start of {recording.name}, which the first fold's autoencoders never heard. The "
            "decoder is shown each true frame after reconstructing it."
        )
        return [Section("Reconstructed spectrograms", text, figures={"reconstructions": figure})]


@dataclass(frozen=True, kw_only=True)
class SystemTable:
    """A table of UAR, accuracy and recalls for each job, per recording and per patient."""

    def __call__(self, sweep: Sweep) -> list[Section]:
        if not sweep.jobs:
            return []
        recalls = [f"recall_{name}" for name in sweep.jobs[0].run.classes]
        interval = {"balanced_accuracy_ci_low": "uar_low", "balanced_accuracy_ci_high": "uar_high"}
        table = sweep.table.rename(columns={"job": "system", **interval})
        scores = ["uar", "accuracy", *recalls]
        tables = {
            "systems_per_recording": table.filter(
                ["system", "uar", *interval.values(), *scores[1:]]
            ),
            "systems_per_patient": table.filter(["system", *(f"patient_{s}" for s in scores)]),
        }
        text = "UAR is the mean of the classes' recalls, here with its 95% interval over subjects."
        return [Section("Systems", text, tables)]


def _by_member(run: Run, name: str) -> list[tuple[str, str, pd.DataFrame]]:
    """A file name suffix, a title suffix and the rows, for each model that gave this table."""
    table = run.tables.get(name)
    if table is None or table.empty:
        return []
    if "member" not in table:
        return [("", "", table)]
    groups = enumerate(table.groupby("member", sort=False), 1)
    return [(f"_{number}", f" of {member}", rows) for number, (member, rows) in groups]

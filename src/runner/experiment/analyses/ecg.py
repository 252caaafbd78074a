"""Studies of ECG segmenters: methods side by side, an ablation, and adaptation to a subject."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import MinLen

from runner.cardiology.wave_marks import INTERVALS, reference_marks
from runner.core.bounds import PositiveInt
from runner.core.errors import ConfigError, DataError
from runner.core.recording import Recording
from runner.evaluation.bootstrap import Tallies, bootstrap_interval
from runner.evaluation.markers import marker_scores, marker_tallies, pair_markers
from runner.experiment.experiment import Experiment
from runner.models.base import fit_cached
from runner.models.ecg.segmenter import StripSegmenter
from runner.reporting.ecg_sections import agreement_sections
from runner.reporting.section import Section
from runner.storage.run_folder import Run
from runner.storage.sweep_folder import Sweep

_OBJECTIVE = "mean_absolute_error_ms"
_FIGURES = (
    _OBJECTIVE,
    *(f"{interval}_{figure}" for interval in INTERVALS for figure in ("mean_error_ms", "sd_ms")),
    *("p_onset_sensitivity", "p_onset_precision"),
)


@dataclass(frozen=True, kw_only=True)
class MarkerTable:
    """The main figures of each job."""

    def __call__(self, sweep: Sweep) -> Section:
        table = sweep.table[["job", *_FIGURES]]
        return Section("Errors by method", "Predicted minus reference.", {"methods": table})


@dataclass(frozen=True, kw_only=True)
class PaperTables:
    """Tables 2 to 7 and figures 7 to 9 of Thomas et al. (2006), with the jobs as its methods."""

    def __call__(self, sweep: Sweep) -> list[Section]:
        return agreement_sections({job.name: job.run.predictions for job in sweep.jobs})


@dataclass(frozen=True, kw_only=True)
class SubjectAdaptation:
    """What a held-out subject gains from their own first few marked beats.

    Each number of beats is scored on the same later beats, which no adaptation has seen.
    """

    n_beats: Annotated[tuple[PositiveInt, ...], MinLen(1)] = (1, 2, 4)
    """The numbers of marked beats to try."""
    seed: int = 0

    def __call__(self, run: Run, experiment: Experiment) -> Section:
        estimator, samples = experiment.pipeline.estimator, experiment.samples
        if not isinstance(estimator, StripSegmenter):
            raise ConfigError("Adaptation needs an ECG model that learns, such as multi_hmm.")
        tables, left_out = [], 0
        for fold in experiment.folds:
            fitted = fit_cached(estimator, samples.take(fold.train))
            for recording in samples.take(fold.test).recordings.values():
                own = self._predictions(fitted, recording)
                tables += own
                left_out += not own
        text = (
            f"Each held-out recording is adapted on its first marked beats, and scored on those "
            f"after the first {max(self.n_beats)}. The change is from no adaptation, with a 95% "
            f"interval over subjects. {left_out} recording(s) had too few usable beats."
        )
        summary = {"adaptation": self._summary(pd.concat(tables))} if tables else {}
        return Section("Adaptation to a subject", text, summary)

    def _predictions(self, fitted: StripSegmenter, recording: Recording) -> list[pd.DataFrame]:
        reference = reference_marks(recording)
        if len(reference) <= max(self.n_beats):
            return []
        try:
            models = {0: fitted} | {
                n: fitted.adapted([replace(recording, marks=reference[:n])]) for n in self.n_beats
            }
        except DataError:  # none of its first beats was detected; counted by the caller
            return []
        later = reference[max(self.n_beats) :]
        return [
            pair_markers(later, model.segment(recording.blind()))
            .query("scored")
            .assign(subject=recording.subject, recording=recording.name, marked_beats=n)
            for n, model in models.items()
        ]

    def _summary(self, predictions: pd.DataFrame) -> pd.DataFrame:
        by_count = dict(list(predictions.groupby("marked_beats")))
        before = marker_tallies(by_count[0], _OBJECTIVE)
        rows = []
        for count, table in by_count.items():
            after, scores = marker_tallies(table, _OBJECTIVE), marker_scores(table)
            change = Tallies(
                before.subjects,
                np.stack([after.sums, before.sums], axis=1),
                lambda totals: before.metric(totals[:, 0]) - before.metric(totals[:, 1]),
            )
            low, high = bootstrap_interval(change, self.seed)
            figures = {name: scores[name] for name in _FIGURES}
            rows.append({"marked_beats": count, **figures, "change_low": low, "change_high": high})
        return pd.DataFrame(rows)

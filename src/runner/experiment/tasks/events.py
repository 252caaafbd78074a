"""Score detected events against the recordings' annotation."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, suggest
from runner.core.samples import Samples
from runner.evaluation.baselines import position_only
from runner.evaluation.bootstrap import FEWEST_PEOPLE_PER_CLASS, Tallies
from runner.evaluation.class_scores import Answers, classes_of
from runner.evaluation.event_tables import EVENT_COLUMNS, events_of, matches_of, outcome_tables
from runner.evaluation.totals.timeline import Events
from runner.experiment.tasks.classes import WindowTask
from runner.experiment.tasks.event_report import event_sections
from runner.experiment.tasks.totals import Totals
from runner.experiment.tasks.totals_report import totals_sections
from runner.metrics.annotation import SCOPE, USABLE, with_scopes
from runner.metrics.event_matching import METRICS, TALLIES, Scoring
from runner.metrics.ranking import average_precision_of_counts
from runner.models.events.rule import STANDS_FOR, times_stood_for
from runner.reporting.section import Section
from runner.storage.extra_files import EVENTS
from runner.storage.run_folder import RECORD, Run
from runner.storage.tables import write_table

log = logging.getLogger(__name__)

_OF_WINDOWS = ("average_precision", "auc", "balanced_accuracy")
_COUNTS = ("reference_events", "hits", "false_alarms")
_UNBOUNDED = ("false_alarms_per_hour", "onset_latency_s")
_SCORE_BINS = 500
"""Average precision is resampled from counts in this many bins of the score."""


class EventTask(WindowTask):
    """Each row of the predictions carries the counts and seconds of its own part of the time.

    Any group of rows can thus be scored from the table alone, without `scoring` or the recordings.
    """

    name: ClassVar[str] = "events"
    objective: ClassVar[str] = "event_f1"
    headline: ClassVar[tuple[str, ...]] = (
        *("event_f1", "event_sensitivity", "event_precision", "false_alarms_per_hour"),
        *("onset_latency_s", "time_f1", "average_precision"),
    )
    also_with_intervals: ClassVar[tuple[str, ...]] = ("time_sensitivity", "time_precision")

    def __init__(self, scoring: Scoring | None = None) -> None:
        self.scoring = scoring or Scoring()

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        table = super().predictions(samples, output, classes)
        if STANDS_FOR[0] not in table:  # as in a baseline's output
            table[STANDS_FOR] = times_stood_for(table, samples.step_s())
        if all(recording.labels is None for recording in samples.recordings.values()):
            return table
        scoped = with_scopes(samples.table, samples.recordings)
        table[SCOPE + USABLE] = scoped[SCOPE + USABLE].to_numpy()
        matches = matches_of(table, samples.recordings, self.scoring)
        scopes = matches.annotation.placed(table["recording"], table[SCOPE].to_numpy())
        table[list(TALLIES)] = matches.tallies(scopes)
        return table.drop(columns=USABLE).astype(dict.fromkeys(_COUNTS, int))

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        has_tally = predictions.filter(TALLIES).any(axis=1)
        return predictions[predictions["truth"].notna() | has_tally]

    def delivered(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return super().delivered(predictions.drop(columns=[*SCOPE, *TALLIES], errors="ignore"))

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        totals = predictions[list(TALLIES)].sum()
        scores = {name: float(metric(totals.to_numpy(float))) for name, metric in METRICS.items()}
        if not totals["reference_events"]:  # without events, there are only false alarms to count
            scores = {n: v if n == "false_alarms_per_hour" else np.nan for n, v in scores.items()}
        scores |= {name: float(totals[name]) for name in _COUNTS}
        scores["measured_hours"] = totals["measured_s"] / 3600
        return scores | _window_scores(predictions[predictions["truth"].notna()])

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        if metric == "average_precision":
            return _precision_tallies(predictions[predictions["truth"].notna()])
        if metric not in METRICS:
            return super().subject_tallies(predictions[predictions["truth"].notna()], metric)
        sums = predictions.groupby("subject", sort=False)[list(TALLIES)].sum()
        return Tallies(list(sums.index), sums.to_numpy(float), METRICS[metric], self.bounds(metric))

    def interval(self, predictions: pd.DataFrame, metric: str, seed: int) -> tuple[float, float]:
        low, high = super().interval(predictions, metric, seed)
        if metric != "false_alarms_per_hour" or np.isnan(low):
            return low, high
        # Resampling finds no spread where there were no false alarms, so the interval is at least
        # the exact one of a Poisson count.
        count, hours = predictions["false_alarms"].sum(), predictions["measured_s"].sum() / 3600
        least = gammaincinv(count, 0.025) / hours if count else 0.0
        return min(low, least), max(high, gammaincinv(count + 1, 0.975) / hours)

    def check_metric(self, metric: str, classes: Sequence[str] | None = None) -> None:
        if metric not in (known := [*METRICS, *_OF_WINDOWS]):
            raise ConfigError(f"There is no metric '{metric}' of events. {suggest(metric, known)}")

    def lower_is_better(self, metric: str) -> bool:
        return metric in (*_UNBOUNDED, "false_alarms")

    def bounds(self, metric: str) -> tuple[float, float]:
        if metric == "onset_latency_s":
            return -np.inf, np.inf
        return 0.0, np.inf if metric in (*_UNBOUNDED, *_COUNTS, "measured_hours") else 1.0

    def needs_pooling(self, predictions: pd.DataFrame, metric: str) -> bool:
        # A subject without events has no score of their own, and yet their false alarms count.
        events = predictions.groupby("subject")["reference_events"].sum()
        return metric != "false_alarms_per_hour" and len(events) > 1 and not events.all()

    def warnings(self, predictions: pd.DataFrame) -> list[str]:
        events = predictions.groupby("subject")["reference_events"].sum()
        if (count := int((events > 0).sum())) >= FEWEST_PEOPLE_PER_CLASS or len(events) < 2:
            return []
        return [
            f"Only {count} of the tested subjects have events. With fewer than "
            f"{FEWEST_PEOPLE_PER_CLASS}, the 95% intervals can be too narrow."
        ]

    def baselines(self, train: Samples, test: Samples) -> dict[str, pd.DataFrame]:
        labels = next(r.labels for r in train.recordings.values() if r.labels is not None)
        always = np.full(len(test), labels.categories[-1], dtype=object)
        answers = {"always": always, "position": position_only(train, test)}
        return {name: pd.DataFrame({"predicted": answer}) for name, answer in answers.items()}

    def run_tables(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        tables = {EVENTS: events_of(predictions)} | outcome_tables(
            predictions, dataset, self.scoring
        )
        return tables | super().run_tables(predictions, dataset)

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        totals = totals_sections(run, self.totals(run.predictions, dataset))
        return [*event_sections(run, dataset, self.scoring), *totals]

    def totals(self, predictions: pd.DataFrame, dataset: Dataset) -> Totals:
        events = Events(classes_of(predictions)[-1], predicted=events_of(predictions))
        return Totals(predictions, dataset, events)

    def summaries(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        return super().summaries(predictions, dataset) | {EVENTS: events_of(predictions)}

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        written, path = super().export(predictions, dataset, output), output.with_name("events.csv")
        if path == output or not _is_free(path):
            log.info("note: %s is kept. The events are in %s_events.csv.", path, output.stem)
            return written
        write_table(events_of(predictions), path)
        return [*written, path]


def _is_free(path: Path) -> bool:
    """A user's own annotation, or a run's events, may well have this name too."""
    if not path.exists():
        return True
    if not path.is_file() or path.with_name(RECORD).exists():
        return False
    with path.open("rb") as file:
        return file.readline().strip().removesuffix(b",flag") == ",".join(EVENT_COLUMNS).encode()


def _window_scores(labelled: pd.DataFrame) -> dict[str, float]:
    if labelled["truth"].nunique() < 2:
        return dict.fromkeys(_OF_WINDOWS, np.nan)
    answers = Answers.of(labelled)
    distinct, ranks = np.unique(answers.proba[:, 1], return_inverse=True)
    counts = np.bincount(2 * ranks + answers.truth, minlength=2 * len(distinct)).reshape(-1, 2)
    scores = answers.scores() | {"average_precision": float(average_precision_of_counts(counts.T))}
    return {name: scores[name] for name in _OF_WINDOWS}


def _precision_tallies(labelled: pd.DataFrame) -> Tallies:
    positive = classes_of(labelled)[1]
    scores, is_event = labelled[f"p_{positive}"].to_numpy(float), labelled["truth"] == positive
    # Precision is read at the events' scores, so these are where the bins must be narrow.
    steps = np.linspace(0, 1, _SCORE_BINS)
    edges = np.unique(np.quantile(scores[is_event], steps, method="lower") if is_event.any() else 0)
    codes, subjects = pd.factorize(labelled["subject"])
    counts = np.zeros((len(subjects), 2, len(edges) + 1))
    np.add.at(counts, (codes, is_event.to_numpy(int), np.searchsorted(edges, scores, "right")), 1)
    return Tallies(list(subjects), counts, average_precision_of_counts, (0.0, 1.0))

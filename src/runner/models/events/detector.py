"""A classifier of windows, with the tuned rule that turns its scores into events."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from runner.core.look_ahead import LookAhead, Timing
from runner.core.samples import Samples
from runner.metrics.annotation import Annotation, with_scopes
from runner.metrics.event_matching import Scoring
from runner.models.base import fit_clone
from runner.models.events.rule import STANDS_FOR, EventRule, sequence_numbers, times_stood_for
from runner.models.events.tuning import ScoredWindows, tuned_rule
from runner.models.wrapper import Wrapper

RULES = "event_rules"
"""The name of the table that holds each fold's threshold and durations."""
_READS_AHEAD = (
    "Events are merged and dropped in hindsight, so a live alarm would come later than their "
    "start, by up to the least duration plus the merge gap. auto.causal=true gives live times."
)
_NO_EVENTS = "A training set had no window of an event, so its model detects nothing."
_NOT_TUNED = (
    "A training set had too few subjects with events to hold any of them out. Its threshold and "
    "durations are therefore not tuned, and a limit on false alarms has no effect there."
)


@dataclass(eq=False, repr=False)
class EventDetector(Wrapper):
    """Sets `predicted` to the positive class in the windows that belong to a detected event.

    Whichever of `threshold`, `min_duration_s` and `merge_gap_s` is None is tuned on grouped inner
    folds, against the training recordings' annotation. `target=events` describes the settings.
    """

    positive: str = ""
    negative: str = ""
    scoring: Scoring = field(default_factory=Scoring)
    max_false_alarms_per_hour: float | None = None
    threshold: float | None = None
    min_duration_s: float | None = None
    merge_gap_s: float | None = None
    n_folds: int = 3
    seed: int = 0

    @property
    def is_causal(self) -> bool:
        """True if the model inside is meant for live use, which the rule must then suit too."""
        inner = self.inner
        is_online = any(part.decodes_online for part in inner.parts())
        return bool(inner.unwrapped.runs_live or (is_online and not inner.look_ahead(Timing())))

    def fit(self, samples: Samples) -> Self:
        self.step_s_, self.caveat_ = samples.step_s(), ""
        least = max(math.ceil(round((self.min_duration_s or 0) / self.step_s_, 6)), 1)
        gap = math.floor(round((self.merge_gap_s or 0) / self.step_s_, 6))
        threshold = 0.5 if self.threshold is None else self.threshold
        self.rule_ = EventRule(threshold, least, gap, self.is_causal)
        if None not in (self.threshold, self.min_duration_s, self.merge_gap_s):
            self._keep(fit_clone(self.inner, samples))
        elif (held_out := self._fit_and_hold_out(samples)) is not None:
            self._tune(self._scored_windows(held_out, samples), samples.labels == self.positive)
        if self.positive not in self.classes_:
            self.caveat_ = _NO_EVENTS
        return self

    def _fit_and_hold_out(self, samples: Samples) -> pd.DataFrame | None:
        fitted = clone(self.inner)
        try:
            held_out: pd.DataFrame = fitted.fit_with_held_out(samples, self.n_folds, self.seed)
        except ValueError:  # an inner fold has one class; any other cause recurs in the next line
            self._keep(fit_clone(self.inner, samples))
            self.caveat_ = _NOT_TUNED
            return None
        self._keep(fitted)
        return held_out

    def _scored_windows(self, output: pd.DataFrame, samples: Samples) -> ScoredWindows:
        table = with_scopes(samples.table, samples.recordings)
        annotation = Annotation.of(table, samples.recordings, self.positive)
        windows = self._windows(samples)
        times = annotation.placed(windows["recording"], windows[STANDS_FOR].to_numpy())
        return ScoredWindows(self._scores(output), sequence_numbers(windows), times, annotation)

    def _tune(self, windows: ScoredWindows, is_event: np.ndarray) -> None:
        # If one inner fold holds all the events, their scores come from a model that knew none.
        scores = windows.scores
        if not (len(windows.annotation.events) and scores[is_event].any() and np.ptp(scores)):
            self.caveat_ = _NOT_TUNED
            return
        given, durations = self.rule_, windows.durations()
        self.rule_ = tuned_rule(
            windows,
            self.scoring,
            windows.thresholds().tolist() if self.threshold is None else [given.threshold],
            durations if self.min_duration_s is None else [given.min_windows],
            [0, *durations] if self.merge_gap_s is None else [given.gap_windows],
            given.causal,
            self.max_false_alarms_per_hour,
        )

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        return self.decided(self.estimator_.predict_table(samples), samples)

    def decided(self, output: pd.DataFrame, samples: Samples) -> pd.DataFrame:
        """The classifier's output for these samples, with the rule's answer in `predicted`."""
        windows, lengths = self._windows(samples), list(map(len, samples.sequences()))
        # A gap of under half a stride does not show in the times, and ends a sequence all the same.
        sequences = sequence_numbers(windows) + np.repeat(np.arange(len(lengths)), lengths)
        is_event = self.rule_.apply(self._scores(output), sequences)
        names = np.array([self.negative, self.positive], dtype=object)
        return output.drop(columns="undecoded", errors="ignore").assign(
            predicted=names[is_event.astype(int)],
            **{column: windows[column].to_numpy() for column in STANDS_FOR},
        )

    def _windows(self, samples: Samples) -> pd.DataFrame:
        times = times_stood_for(samples.table, self.step_s_, self.rule_.causal)
        return times.assign(recording=samples.column("recording"))

    def _scores(self, output: pd.DataFrame) -> np.ndarray:
        column = output.reindex(columns=[f"p_{self.positive}"]).to_numpy(float)
        return np.asarray(np.nan_to_num(column[:, 0]))

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        outputs = super().simpler_outputs(samples)
        return {name: self.decided(output, samples) for name, output in outputs.items()}

    def _own_look_ahead(self, timing: Timing) -> list[LookAhead]:
        if hasattr(self, "rule_"):
            seconds = self.rule_.windows_ahead * self.step_s_
        else:
            seconds = 0 if self.is_causal else math.nan
        return [LookAhead("the event rule", seconds, wording=_READS_AHEAD)] if seconds else []

    def look_back(self) -> int:
        return self.rule_.windows_back

    def tables(self) -> dict[str, pd.DataFrame]:
        rule = {
            "threshold": self.rule_.threshold,
            "min_duration_s": self.rule_.min_windows * self.step_s_,
            "merge_gap_s": self.rule_.gap_windows * self.step_s_,
            "stride_s": self.step_s_,
            "causal": self.rule_.causal,
        }
        return super().tables() | {RULES: pd.DataFrame([rule])}

    def relies_on(self) -> list[str]:
        return super().relies_on() + [self.caveat_] * bool(self.caveat_)

"""The totals of a predictions table, as the tables of a run and the files of `predict`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from runner.core.dataset import Dataset
from runner.evaluation.class_scores import classes_of
from runner.evaluation.totals import class_totals
from runner.evaluation.totals.agreement import agreement_table, compared_totals
from runner.evaluation.totals.nights import Night, nights_of, sleep_table
from runner.evaluation.totals.sleep_stages import Stage, sleep_stages
from runner.evaluation.totals.timeline import Events, Timeline, timelines
from runner.reporting import totals_figures
from runner.reporting.style import save_figure

PER_NIGHT, PER_DAY, PER_RECORDING = "sleep_per_night", "totals_per_day", "totals_per_recording"
AGREEMENT = "totals_agreement"
UNITS = {PER_NIGHT: "night", PER_DAY: "day", PER_RECORDING: "recording"}
_LONG_FROM_S = 2 * 3600
"""A subject with this much signal was monitored, and did not just go through a protocol."""
_MOST_NIGHTS_DRAWN = 8
_PRINTED_OF_NIGHTS = (
    *("recording", "start", "time_in_bed_min", "not_measured_min", "total_sleep_time_min"),
    *("sleep_efficiency_pct", "sleep_onset_latency_min", "waso_min", "flag"),
)


@dataclass(frozen=True, eq=False)
class Totals:
    """Minutes and bouts per recording and per day, and sleep statistics per night."""

    predictions: pd.DataFrame
    dataset: Dataset
    events: Events | None = None
    """If given, only the events' class is reported."""

    @cached_property
    def classes(self) -> list[str]:
        return classes_of(self.predictions)

    @cached_property
    def stages(self) -> list[Stage] | None:
        """None unless the classes are sleep stages."""
        return None if self.events else sleep_stages(self.classes)

    @property
    def are_of_interest(self) -> bool:
        """Whether they are worth printing and drawing: for sleep, events or hours of signal."""
        if self.stages or self.events:
            return True
        seconds = pd.Series(list(self.dataset.durations_s.values()))
        by_subject = seconds.groupby([own.subject for own in self.dataset.recordings]).sum()
        return bool(by_subject.median() >= _LONG_FROM_S)

    def run_tables(self) -> dict[str, pd.DataFrame]:
        """The predicted and the reference totals over the same time, and their agreement."""
        if not (tables := self._tables(with_reference=True)):
            return {}
        compared = compared_totals({UNITS[name]: table for name, table in tables.items()})
        return tables | {AGREEMENT: agreement_table(compared, self.are_of_interest)}

    def summaries(self) -> dict[str, pd.DataFrame]:
        """The totals of all the predicted time, which therefore do not depend on any labels.

        Where the input has labels, the tables of a run follow, under names of their own.
        """
        tables = self._tables(with_reference=False)
        if any(r.labels is not None or r.label is not None for r in self.dataset.recordings):
            tables |= {
                name if name == AGREEMENT else f"{name}_with_reference": table
                for name, table in self.run_tables().items()
            }
        return tables

    def printed(self, summaries: dict[str, pd.DataFrame]) -> pd.DataFrame | None:
        """The one of the `summaries` that `predict` prints, if any."""
        name = next((name for name in UNITS if name in summaries), None)
        if name is None or not self.are_of_interest:
            return None
        return summaries[name].filter(_PRINTED_OF_NIGHTS) if name == PER_NIGHT else summaries[name]

    def export(self, output: Path) -> list[Path]:
        """Write the hypnograms of the first nights beside the table of `predict`."""
        if not (nights := self.nights(with_reference=False)[:_MOST_NIGHTS_DRAWN]):
            return []
        figure = totals_figures.hypnograms(nights, self.classes, self.stages or ())
        path = output.with_name(f"{output.stem}_hypnogram.png")
        return [save_figure(figure, path, self.dataset.simulated)]

    def nights(self, with_reference: bool) -> list[Night]:
        return nights_of(self._timelines(with_reference), self.stages) if self.stages else []

    def _timelines(self, with_reference: bool) -> list[Timeline]:
        if self.dataset.window_size is not None:  # ready-cut windows have no place in time
            return []
        return timelines(self.predictions, self.dataset, self.classes, with_reference, self.events)

    def _tables(self, with_reference: bool) -> dict[str, pd.DataFrame]:
        every = self._timelines(with_reference)
        if not any(len(timeline.start_s) for timeline in every):
            return {}
        tables = {}
        if self.stages and (nights := nights_of(every, self.stages)):
            tables[PER_NIGHT] = sleep_table(nights, self.classes, self.stages)
        if (days := class_totals.per_day(every, self.classes)) is not None:
            tables[PER_DAY] = self._reported(days)
        return tables | {
            PER_RECORDING: self._reported(class_totals.per_recording(every, self.classes))
        }

    def _reported(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.events is None:
            return table
        rows = table[table["class"] == self.events.positive].reset_index(drop=True)
        return rows.rename(columns=lambda name: name.replace("bouts", "events"))

"""Place the wave markers of an ECG."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from runner.cardiology.wave_marks import reference_marks
from runner.core.dataset import Dataset
from runner.core.samples import Samples
from runner.evaluation.bootstrap import Tallies
from runner.evaluation.ecg_summary import recording_summary, unmeasured_stretches
from runner.evaluation.intervals import beat_intervals
from runner.evaluation.markers import marker_scores, marker_tallies, pair_markers
from runner.experiment.tasks.base import Task
from runner.reporting.section import Section

if TYPE_CHECKING:
    from runner.storage.run_folder import Run

_FIRST_COLUMNS = ["subject", "recording", "beat", "fold", "marker", "truth_s", "predicted_s"]


class MarkerTask(Task):
    name: ClassVar[str] = "markers"
    objective: ClassVar[str] = "mean_absolute_error_ms"
    headline: ClassVar[tuple[str, ...]] = (
        *("mean_absolute_error_ms", "sensitivity", "precision", "gross_error_share"),
        *("pr_sd_ms", "qrs_sd_ms", "qt_sd_ms"),
    )

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        rows = output.groupby("recording").indices
        table = pd.concat(
            [
                pair_markers(reference_marks(recording), output.iloc[rows.get(name, [])]).assign(
                    subject=recording.subject, recording=name, fold=""
                )
                for name, recording in samples.recordings.items()
            ],
            ignore_index=True,
        )
        return table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]]

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return predictions[predictions["scored"]].reset_index(drop=True)

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        return marker_scores(self.scored(predictions))

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        return marker_tallies(self.scored(predictions), metric)

    def lower_is_better(self, metric: str) -> bool:
        return metric.endswith(("_ms", "gross_error_share"))

    def bounds(self, metric: str) -> tuple[float, float]:
        return super().bounds(metric) if metric.endswith("_ms") else (0.0, 1.0)

    def sections(self, run: "Run", dataset: Dataset) -> list[Section]:
        from runner.reporting import ecg_sections

        return [
            ecg_sections.error_section(run.predictions),
            *ecg_sections.trace_sections(run.predictions, dataset),
            *ecg_sections.band_sections(run.predictions),
            *ecg_sections.spread_sections(run.predictions),
            *ecg_sections.agreement_sections({"model": run.predictions}),
        ]

    def remarks(self, predictions: pd.DataFrame, dataset: Dataset) -> list[str]:
        from runner.experiment.tasks.marker_export import ecg_remarks

        return ecg_remarks(predictions, dataset)

    def summaries(self, predictions: pd.DataFrame, dataset: Dataset) -> dict[str, pd.DataFrame]:
        beats = beat_intervals(predictions)
        return {
            "summary": recording_summary(beats, dataset.durations_s),
            "unmeasured": unmeasured_stretches(beats, dataset.durations_s),
        }

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        from runner.experiment.tasks.marker_export import export_ecg

        return export_ecg(predictions, dataset, output)

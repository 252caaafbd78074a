"""Find the first and second heart sounds."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import ClassVar

import pandas as pd

from runner.core.dataset import Dataset
from runner.core.samples import Samples
from runner.evaluation.bootstrap import Tallies
from runner.evaluation.heart_sounds import METRICS, match_sounds, sound_counts, sound_metric
from runner.experiment.tasks.base import Task
from runner.reporting.heart_sound_figures import segmentation
from runner.reporting.section import Section
from runner.reporting.style import save_figure
from runner.storage.run_folder import Run

_COLUMNS = ["subject", "recording", "beat", "fold", "marker", "truth_s", "predicted_s", "scored"]


class HeartStateTask(Task):
    name: ClassVar[str] = "heart_states"
    objective: ClassVar[str] = "f1"
    headline: ClassVar[tuple[str, ...]] = ("f1", "s1_f1", "s2_f1", "sensitivity", "precision")

    def predictions(
        self, samples: Samples, output: pd.DataFrame, classes: Sequence[str]
    ) -> pd.DataFrame:
        rows = output.groupby("recording").indices
        tables = [
            match_sounds(recording.marks, output.iloc[rows.get(name, [])]).assign(
                subject=recording.subject, recording=name, fold=""
            )
            for name, recording in samples.recordings.items()
        ]
        return pd.concat(tables, ignore_index=True)[_COLUMNS]

    def scored(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return predictions[predictions["scored"].astype(bool)].reset_index(drop=True)

    def score(self, predictions: pd.DataFrame) -> dict[str, float]:
        totals = sound_counts(self.scored(predictions))[1].sum(axis=0)
        return {name: float(sound_metric(name, totals)) for name in METRICS}

    def subject_tallies(self, predictions: pd.DataFrame, metric: str) -> Tallies:
        if metric not in METRICS:
            raise KeyError(metric)
        return Tallies(*sound_counts(self.scored(predictions)), partial(sound_metric, metric))

    def lower_is_better(self, metric: str) -> bool:
        return metric.endswith("_ms")

    def bounds(self, metric: str) -> tuple[float, float]:
        return super().bounds(metric) if metric.endswith("_ms") else (0.0, 1.0)

    def sections(self, run: Run, dataset: Dataset) -> list[Section]:
        table, recordings = run.predictions, {r.name: r for r in dataset.recordings}
        sources = table["recording"].map(lambda name: recordings[name].source or "all")
        by_source = [{"source": name, **self.score(rows)} for name, rows in table.groupby(sources)]
        is_hit = table["truth_s"].notna() & table["predicted_s"].notna()
        ranked = is_hit.groupby(table["recording"]).mean().sort_values(kind="stable").index
        shown = dict.fromkeys([ranked[len(ranked) // 2], ranked[0]])
        return [
            Section(
                "Heart sounds",
                "A sound is found if its centre is within 100 ms of the marked one. Stretches "
                "without marks are not scored. Below: the median recording, and the worst.",
                {"by_source": pd.DataFrame(by_source)},
                {
                    "segmentation": partial(
                        segmentation, [recordings[name] for name in shown], table
                    )
                },
            )
        ]

    def export(self, predictions: pd.DataFrame, dataset: Dataset, output: Path) -> list[Path]:
        figure = segmentation(dataset.recordings[:4], predictions)
        return [save_figure(figure, output.with_suffix(".png"), dataset.simulated)]

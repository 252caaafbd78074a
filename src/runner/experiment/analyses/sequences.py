"""The systems of Kuebert et al. (2021) side by side, and the score against a decoder's lag."""

from functools import partial

import pandas as pd

from runner.core.lengths import count_at
from runner.evaluation.segment_errors import KINDS
from runner.experiment.tasks.classes import confusion_of
from runner.reporting import run_figures, sequence_figures
from runner.reporting.class_figures import confusion_matrices
from runner.reporting.section import Section
from runner.reporting.timeline import prediction_timelines
from runner.storage.run_folder import Run
from runner.storage.sweep_folder import Sweep


def systems(sweep: Sweep) -> list[Section]:
    """A sweep's classifiers side by side, with the decoder's gain and the kinds of error."""
    names = ["macro_f1", "macro_f1_ci_low", "macro_f1_ci_high", "accuracy", *KINDS]
    table = sweep.table.reindex(columns=["job", *names, "undecoded_macro_f1", "undecoded_accuracy"])
    shown = table[["job", *names]].rename(columns=lambda name: name.rpartition("_ci_")[2])
    best = max(sweep.jobs, key=lambda job: job.run.metrics["macro_f1"])
    matrices = {best.name: confusion_of(best.run.predictions)}
    figures = {"confusion_matrix": partial(confusion_matrices, matrices, best.run.classes)}
    if decoded := [job.run for job in sweep.jobs if "transitions" in job.run.tables]:
        figures["transition_graph"] = partial(
            run_figures.transition_graph, decoded[0].tables["transitions"], best.run.classes
        )
    figures["day"] = partial(prediction_timelines, _eventful_day(best.run), best.run.classes)
    return [
        Section(
            "Gain from the decoder, and kinds of error",
            "Each classifier is fitted once per fold, and serves its decoded and undecoded result.",
            {"systems": shown},
            {
                "decoder_gain": partial(sequence_figures.decoder_gain, table),
                "segment_errors": partial(sequence_figures.segment_error_bars, table),
            },
        ),
        Section(
            f"The best system: {best.name}",
            "Its confusions, the transitions in percent, and one day with its gaps shortened.",
            figures=figures,
        ),
    ]


def score_against_lag(sweep: Sweep) -> list[Section]:
    """A table and a figure of a sweep's score against the online decoder's lag."""
    metric = sweep.jobs[0].run.record.objective
    rows = [
        {"lag": _lag_in_frames(job.run)}
        | {name: job.run.metrics[name] for name in (metric, f"undecoded_{metric}", "insertion")}
        for job in sweep.jobs
    ]
    table = pd.DataFrame(rows).sort_values("lag")
    text = "A lag longer than every sequence is the offline HMM."
    figure = partial(sequence_figures.score_against_lag, table, metric)
    return [Section("Score against lag", text, {"lag": table}, {"lag": figure})]


def _lag_in_frames(run: Run) -> int:
    step_s = run.predictions.groupby("recording")["start_s"].diff().median()
    return count_at(run.config["decoder"]["lag"], 1 / step_s, "decoder.lag")


def _eventful_day(run: Run) -> pd.DataFrame:
    """The predictions of a tested day with more changes of class than three in four."""
    days = run.folds.query("role == 'test'").fillna({"day": ""}).drop_duplicates("recording")
    rows = run.predictions.merge(days[["recording", "day"]], on="recording")
    changes = (rows["truth"] != rows["truth"].shift()).groupby([rows["subject"], rows["day"]]).sum()
    subject, day = changes.sort_values(kind="stable").index[3 * len(changes) // 4]
    rows = rows[(rows["subject"] == subject) & (rows["day"] == day)]
    # The day's recordings end to end, a quarter of an hour apart.
    lengths = rows.groupby("recording", sort=False)["end_s"].max() + 900
    shift = rows["recording"].map(lengths.cumsum() - lengths)
    return rows.assign(
        recording=f"{subject} {day}", start_s=rows["start_s"] + shift, end_s=rows["end_s"] + shift
    )

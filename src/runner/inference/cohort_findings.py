"""What a score on another cohort must be read with: the model's own score, overlap and shift."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from runner.core.recording import Recording
from runner.evaluation.channel_shift import channel_distributions, shift_table, shift_warnings
from runner.evaluation.signatures import recognized
from runner.experiment.cross_validation import CrossValidation
from runner.experiment.experiment import Experiment
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.origin import Origin
from runner.models.among_classes import AmongClasses
from runner.utilities.text import in_words, some_of

OWN_SCORE = "cross_validated_"
"""The prefix of the metrics that the model had in the run that saved it."""
SHIFT, SEEN = "channel_shift", "seen_in_training"
"""The names of two tables."""
_SAVE_AGAIN = "The model was saved by an earlier release. To add this, run its command again."


def seen_in_training(
    origin: Origin, fingerprint: str, *versions: Sequence[Recording]
) -> list[Recording]:
    """The recordings that the model was trained on, found in any version, such as at two rates."""
    if fingerprint == origin.data_fingerprint:
        return list(versions[0])
    names = {name for own in versions for name in recognized(own, origin.signatures)}
    return [recording for recording in versions[0] if recording.name in names]


def with_overlap(
    result: CrossValidation,
    experiment: Experiment,
    origin: Origin,
    seen: Sequence[Recording],
    objective: str,
) -> CrossValidation:
    if not seen:
        note = (
            "No recording was recognized from the model's training data. Other recordings of the "
            "same subjects, and filtered or resampled copies, would not be recognized."
        )
        if not origin.signatures:
            note = (
                "It is unknown whether the model was trained on any of these recordings, because "
                f"it stores no signatures of its training data. {_SAVE_AGAIN}"
            )
        return _with(result, notes=[note])
    subjects = list(dict.fromkeys(recording.subject for recording in seen))
    warning = (
        f"The model was trained on {len(seen):,} of these {len(experiment.dataset.recordings):,} "
        f"recordings (subject {some_of(subjects)}), so the score is too high and is no external "
        "validation. Remove those subjects from the data."
    )
    others = result.predictions[~result.predictions["subject"].isin(subjects)]
    if len(others):
        warning += (
            f" On the other {others['subject'].nunique()} subject(s), {in_words(objective)} is "
            f"{experiment.task.score(others)[objective]:.3f}."
        )
    table = pd.DataFrame([(r.subject, r.name) for r in seen], columns=["subject", "recording"])
    return _with(replace(result, tables=result.tables | {SEEN: table}), warnings=[warning])


def with_own_score(
    result: CrossValidation,
    experiment: Experiment,
    model: FittedPipeline,
    origin: Origin,
    objective: str,
    own_predictions: pd.DataFrame | None = None,
) -> CrossValidation:
    """`own_predictions` are those of the run that saved the model, if its folder is at hand."""
    scores = origin.scores
    if not scores:
        reason = "it was recalibrated since" if origin.objective else "it does not store one"
        note = f"The model's own cross-validated score is unknown, because {reason}."
        return _with(result, notes=[note])
    metric = objective if objective in scores else origin.objective
    interval = ""
    if f"{metric}_ci_low" in scores:
        interval = f" ({scores[f'{metric}_ci_low']:.3f} to {scores[f'{metric}_ci_high']:.3f})"
    note = (
        f"The column 'cross-validated' is the model's own score in the run that saved it, on "
        f"{origin.question} ({model.trained_on}, {scores['n_subjects']:.0f} subjects)."
    )
    if metric in scores and metric in result.metrics:
        note += (
            f" Its {in_words(metric)} was {scores[metric]:.3f}{interval} there, and is "
            f"{result.metrics[metric]:.3f} here."
        )
    estimator = experiment.pipeline.estimator
    if isinstance(estimator, AmongClasses) and len(estimator.made_of) < len(model.classes):
        note += (
            f" That score is among {len(model.classes)} classes, and this one among "
            f"{len(estimator.made_of)}."
        )
        if own_predictions is not None:
            task = experiment.task
            alike = task.score(task.scored(estimator.restated(own_predictions)))
            if objective in alike:
                note += (
                    f" Among the same {len(estimator.made_of)}, its cross-validated "
                    f"{in_words(objective)} is {alike[objective]:.3f}."
                )
    own = {OWN_SCORE + name: value for name, value in scores.items()}
    notes = [note, *result.score_notes]
    return replace(result, metrics=result.metrics | own, score_notes=notes)


def with_shift(
    result: CrossValidation, experiment: Experiment, model: FittedPipeline, origin: Origin
) -> CrossValidation:
    recordings = experiment.dataset.recordings
    table = shift_table(origin.distributions, channel_distributions(recordings))
    if table.empty:
        return result
    warnings, notes = shift_warnings(table), []
    if not origin.distributions:
        notes.append(
            "How far the channels have moved is unknown, because the model does not store the "
            f"distributions of its training data. {_SAVE_AGAIN}"
        )
    elif table["training_mean"].isna().all():
        notes.append("The shift is unknown, because no channel has the name of one in training.")
    if (training := model.training_data) is not None:
        warnings = warnings or training.doubts(recordings, relative_to_person=False)
        poor = training.poor_references(recordings) if model.pipeline.relative_to_person else {}
        if poor:
            warnings.append(
                "This model judges each window against the subject's own data. That of subject "
                f"{some_of(list(poor))} is under half as long or as varied as in training, which "
                "can lower the score."
            )
    return _with(replace(result, tables=result.tables | {SHIFT: table}), warnings, notes)


def _with(
    result: CrossValidation, warnings: Sequence[str] = (), notes: Sequence[str] = ()
) -> CrossValidation:
    return replace(
        result,
        warnings=[*warnings, *result.warnings],
        caveats=[*warnings, *result.caveats],
        score_notes=[*result.score_notes, *notes],
    )

"""What a saved model remembers of its training, so that it can be validated on another cohort."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from runner.core.recording import Recording
from runner.evaluation.channel_shift import Distribution, channel_distributions
from runner.evaluation.signatures import signatures_of
from runner.experiment.tasks.base import Task
from runner.storage.run_folder import Run


@dataclass(frozen=True)
class Origin:
    """A field is empty where it is unknown, as for a model that an earlier release saved."""

    scores: dict[str, float] = field(default_factory=dict)
    """The cross-validated metrics of the run that saved the model, with their intervals."""
    objective: str = ""
    question: str = ""
    """What those scores were measured on."""
    choices: dict[str, str] = field(default_factory=dict)
    """The option that the run took in each group."""
    data_fingerprint: str = ""
    distributions: dict[str, Distribution] = field(default_factory=dict)
    """Of each channel in the training data."""
    signatures: list[str] = field(default_factory=list)
    """Hashes by which the training recordings are recognized."""

    @classmethod
    def of_training(cls, recordings: Sequence[Recording]) -> "Origin":
        return cls(
            distributions=channel_distributions(recordings), signatures=[signatures_of(recordings)]
        )

    @classmethod
    def from_json(cls, stored: dict[str, Any] | None) -> "Origin":
        known = {own.name for own in fields(cls)}
        return cls(**{key: value for key, value in (stored or {}).items() if key in known})

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def scored_in(self, run: Run, task: Task) -> "Origin":
        """With the scores of the run that saved the model."""
        record = run.record
        names = [*task.headline, record.objective]
        names += [name.removesuffix("_ci_low") for name in run.metrics if name.endswith("_ci_low")]
        keys = [
            "n_subjects",
            *(name + end for name in names for end in ("", "_ci_low", "_ci_high")),
        ]
        known = {key: value for key in keys if (value := run.metrics.get(key)) is not None}
        return replace(
            self,
            scores={key: float(value) for key, value in known.items() if abs(value) < float("inf")},
            objective=record.objective,
            question=record.question,
            choices=dict(run.config["choices"]),
            data_fingerprint=record.tested_data,
        )

    def recalibrated_on(self, recordings: Sequence[Recording]) -> "Origin":
        """The model has now learned from these too, and its scores no longer describe it."""
        signatures = [*self.signatures, signatures_of(recordings)] if self.signatures else []
        return replace(self, scores={}, signatures=signatures)

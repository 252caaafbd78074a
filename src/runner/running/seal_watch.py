"""Keep the log of seals in step with ordinary runs."""

import logging
from dataclasses import dataclass

from runner.core.dataset import Dataset
from runner.evaluation.splits import OpenedSeal, Validation
from runner.storage import seal_log
from runner.storage.run_folder import Record

log = logging.getLogger(__name__)


def sealed_signals(whole: Dataset, seen: Dataset) -> seal_log.Signals:
    """The signals of the recordings that a run may not see."""
    seen_names = {recording.name for recording in seen.recordings}
    return seal_log.signals_of(r for r in whole.recordings if r.name not in seen_names)


@dataclass(frozen=True)
class SealWatch:
    """The subjects that a run seals, and those that it uses although another run sealed them."""

    sealed: seal_log.Signals
    used: seal_log.Signals

    @classmethod
    def of(cls, whole: Dataset, seen: Dataset, name: str, validation: Validation) -> "SealWatch":
        """`seen` is the part of the dataset that the run may see."""
        if isinstance(validation, OpenedSeal):  # `unseal` keeps its own count
            return cls({}, {})
        sealed = sealed_signals(whole, seen)
        if not (seals := [entry for entry in seal_log.entries() if entry["event"] != "used"]):
            return cls(sealed, {})
        signals = seal_log.signals_of(seen.recordings)
        used = set().union(*(seal_log.subjects_in(entry, name, signals) for entry in seals))
        return cls(sealed, {subject: signals[subject] for subject in used})

    def warnings(self) -> list[str]:
        warning = (
            f"This run uses {len(self.used)} subject(s) that an earlier run sealed, so it counts "
            "as an opening of that seal. To keep them out, set validation.sealed as in that run."
        )
        return [warning] if self.used else []

    def log(self, record: Record) -> None:
        try:
            if self.sealed:
                seal_log.log_once("sealed", record, self.sealed)
            if self.used:
                seal_log.log_once("used", record, self.used)
        except OSError as error:
            log.warning("warning: The log of seals could not be written: %s", error)

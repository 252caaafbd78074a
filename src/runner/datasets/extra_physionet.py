"""PhysioNet 2016 as an extra training corpus."""

from dataclasses import dataclass, replace
from pathlib import Path

from runner.core.dataset import Dataset
from runner.datasets.physionet2016 import Physionet2016
from runner.datasets.simulated_pcg import SimulatedPcg

_STAND_IN = SimulatedPcg(
    n_subjects=9, recordings_per_subject=1, duration_s=5, rate=2000, noise=0.05, seed=2016
)


@dataclass(frozen=True, kw_only=True)
class ExtraPhysionet(Physionet2016):
    """PhysioNet 2016 for `extra_data`.

    If the dataset under test is simulated, so are these sounds, and every preset runs offline.
    """

    beside: str = ""
    """The `_target_` of the dataset under test."""

    @property
    def simulated(self) -> bool:
        return self.beside.rpartition(".")[2] == SimulatedPcg.__name__

    def files(self) -> list[Path] | None:
        return None if self.simulated else super().files()

    def download(self, everything: bool = False) -> None:
        if not self.simulated:
            super().download(everything)

    def load(self) -> Dataset:
        if not self.simulated:
            return super().load()
        recordings = [replace(r, label=self._relabel(r.label)) for r in _STAND_IN.load().recordings]
        return Dataset("simulated_pcg", tuple(recordings), simulated=True)

    def _relabel(self, grade: str | None) -> str | None:
        if self.labels == "diagnosis":
            return "normal" if grade == "normal" else "abnormal"
        return grade if self.labels == "severity" else None

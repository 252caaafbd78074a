"""Paired tests between a sweep's jobs."""

from dataclasses import dataclass

from runner.reporting.section import Section
from runner.results.comparison import Comparison
from runner.results.comparison_report import comparison_sections
from runner.storage.sweep_folder import Sweep


@dataclass(frozen=True, kw_only=True)
class PairedComparison:
    metric: str = ""

    def __call__(self, sweep: Sweep) -> list[Section]:
        runs = {job.name: job.run for job in sweep.jobs}
        if len(runs) < 2 or len({run.record.data_fingerprint for run in runs.values()}) > 1:
            return []
        return comparison_sections(Comparison(runs, self.metric))

"""Paired tests between a sweep's jobs."""

from dataclasses import dataclass

from runner.core.errors import DataError
from runner.reporting.section import Section
from runner.results.across_datasets import AcrossDatasets
from runner.results.comparison import Comparison
from runner.results.comparison_report import across_datasets_sections, comparison_sections
from runner.storage.sweep_folder import Sweep


@dataclass(frozen=True, kw_only=True)
class PairedComparison:
    """What `compare` would say of the jobs, on one dataset or across several."""

    metric: str = ""
    """What is compared; the objective by default."""

    def __call__(self, sweep: Sweep) -> list[Section]:
        runs = {job.name: job.run for job in sweep.jobs}
        if len(runs) < 2:
            return []
        if len({run.record.tested_data for run in runs.values()}) > 1:
            try:
                return across_datasets_sections(AcrossDatasets(runs, self.metric))
            except DataError as error:  # the jobs are no whole grid
                return [Section("Methods across datasets", str(error))]
        return comparison_sections(Comparison(runs, self.metric))

"""The part of a report that compares another cohort with a model's training data."""

from functools import partial

from runner.evaluation.channel_shift import channel_distributions
from runner.experiment.experiment import Experiment
from runner.inference.cohort_findings import SEEN, SHIFT
from runner.inference.origin import Origin
from runner.reporting.section import Section
from runner.reporting.shift_figures import channel_ranges
from runner.storage.run_folder import Run


def cohort_sections(origin: Origin, run: Run, experiment: Experiment) -> list[Section]:
    sections = []
    if (seen := run.tables.get(SEEN)) is not None:
        text = "These recordings share signal with the data that the model was trained on."
        sections.append(Section("Recordings seen in training", text, {SEEN: seen}))
    if (shift := run.tables.get(SHIFT)) is not None:
        text = (
            "Each channel as the model receives it, pooled over all samples. mean_shift and "
            "wasserstein, the mean distance between the two distributions' percentiles, are in "
            "standard deviations of the training data. A blank is unknown."
        )
        figures = {}
        new = channel_distributions(experiment.dataset.recordings)
        if new.keys() & origin.distributions.keys():
            text += " The figure marks the median, the middle 50% and the middle 95% of the values."
            figures[SHIFT] = partial(channel_ranges, origin.distributions, new)
        sections.append(Section("Shift of the channels", text, {SHIFT: shift}, figures))
    return sections

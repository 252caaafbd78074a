"""What a run's report and its lines in the terminal say."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd
import yaml

from runner.config.composer import PIPELINE_GROUPS
from runner.core.errors import UserError
from runner.experiment.analyses.one_activity import one_activity_alone
from runner.experiment.cross_validation import OWN_WINDOWS
from runner.experiment.experiment import Experiment
from runner.experiment.tasks.base import Task
from runner.inference.cohort_findings import OWN_SCORE
from runner.inference.input_needs import described, needs_of
from runner.reporting import run_figures, sketches
from runner.reporting.page import Page, left_out
from runner.reporting.section import Section
from runner.reporting.sketch import Sketched
from runner.reporting.text_tables import cell_text
from runner.results.citations import citations
from runner.storage.run_folder import Run
from runner.utilities.text import some_of


def run_page(run: Run, experiment: Experiment, analyses: Iterable[Callable[..., Any]]) -> Page:
    task, record, metrics = experiment.task, run.record, run.metrics
    summary = score_table(run, task)
    if not record.settings and "sequences" in experiment.pipeline.windowing.gives:
        analyses = [*analyses, one_activity_alone]  # too costly for every job of a sweep
    provenance = {"git commit": record.git_commit, "data fingerprint": record.data_fingerprint}
    sections = [
        Section("Scores", _method(run), {"scores": summary}),
        *(section for analysis in analyses for section in sections_of(analysis, run, experiment)),
        *sections_of(task.sections, run, experiment.dataset),
        *_subgroups(run),
        _subjects(run, task),
        *_learned(run),
        Section("Data", "\n".join([_signal(experiment), *record.notes])),
    ]
    return Page(
        title=record.name,
        subtitle=f"How well it works on {record.question}. {record.dataset}: "
        f"{metrics['n_subjects']} subjects, {metrics['n_samples']:,} predictions, "
        f"{metrics['n_folds']} folds.",
        simulated=record.simulated,
        cards=[
            (
                name.replace("_", " "),
                cell_text(metrics[name]),
                _interval(metrics, name, "95% interval "),
            )
            for name in summary["metric"][:4]
        ],
        caveats=list(dict.fromkeys([*record.caveats, *record.score_notes])),
        warnings=record.warnings,
        citations=citations([run]),
        sections=sections,
        details={
            "config.yaml": yaml.safe_dump(run.config, sort_keys=False, allow_unicode=True),
            "versions": yaml.safe_dump(provenance | record.versions, sort_keys=False),
        },
    )


def as_sections(result: Section | list[Section]) -> list[Section]:
    return [result] if isinstance(result, Section) else result


def sections_of(analysis: Callable[..., Any], *arguments: Any) -> list[Section]:
    """What an analysis gives. Only a mistake of the user's, or a full disk, stops the report."""
    try:
        return as_sections(analysis(*arguments))
    except (UserError, OSError):
        raise
    except Exception as error:
        function = getattr(analysis, "func", analysis)
        name = getattr(function, "__qualname__", type(function).__name__)
        return [Section(name, left_out(f"The analysis {name}", error))]


def score_table(run: Run, task: Task) -> pd.DataFrame:
    """The headline metrics, each beside its interval and its baselines."""
    metrics, names = run.metrics, task.shown(run.metrics, run.record.objective)
    table = pd.DataFrame({"metric": names, "score": [metrics[name] for name in names]})
    table["95% interval"] = [_interval(metrics, name) for name in names]
    others = {"cross-validated": OWN_SCORE, "before decoding": "undecoded_"}
    others |= {f"{name} baseline": f"baseline_{name}_" for name in run.baselines}
    others |= {"reordered": "reordered_", "one window": "one_window_"}
    for column, prefix in others.items():
        if prefix + names[0] in metrics:
            table[column] = [metrics.get(prefix + name, math.nan) for name in names]
    return table


def _interval(metrics: dict[str, float], name: str, lead: str = "") -> str:
    low, high = (metrics.get(f"{name}_ci_{end}", math.nan) for end in ("low", "high"))
    return "" if math.isnan(low) else f"{lead}{cell_text(low)} to {cell_text(high)}"


def _method(run: Run) -> str:
    choices, config = run.config["choices"], run.config
    named = {group: choices[group] for group in (*PIPELINE_GROUPS, "validation", "tuning")}
    if config["windowing"].get("size") and config["windowing"].get("stride"):
        named["windowing"] += " ({size}/{stride})".format_map(config["windowing"])
    parts = ", ".join(f"{group}={name}" for group, name in named.items() if name != "none")
    return (
        f"{parts}.\nScores are pooled over all test predictions; intervals resample the subjects."
    )


def _signal(experiment: Experiment) -> str:
    first = next(iter(experiment.samples.recordings.values()))
    channels = f"Channels: {some_of(list(first.channels), 12)}, at {first.rate:.4g} Hz."
    needs = described(needs_of(experiment.pipeline.features, experiment.samples))
    return f"{channels} The features also need {needs}." if needs else channels


def _subgroups(run: Run) -> list[Section]:
    if (table := run.tables.get("per_group")) is None:
        return []
    metric = run.record.objective
    text = (
        "The same predictions, by source and by attribute, with 95% intervals. A pooled score can "
        "exceed every group's own where the groups differ in their mix of classes."
    )
    figure = Sketched(
        sketches.subgroup_scores, run_figures.subgroup_scores, table, metric, run.metrics[metric]
    )
    return [Section("Sources and attributes", text, {"per_group": table}, {"per_group": figure})]


def _subjects(run: Run, task: Task) -> Section:
    table, metric = run.tables["per_subject"], run.record.objective
    lines = {"pooled": run.metrics[metric]}
    baselines = {f"{n} baseline": run.metrics[f"baseline_{n}_{metric}"] for n in run.baselines}
    strongest = sorted(
        baselines, key=baselines.__getitem__, reverse=not task.lower_is_better(metric)
    )
    lines |= {name: value for name, value in baselines.items() if name in strongest[:2]}
    figure = Sketched(
        sketches.subject_scores,
        run_figures.subject_scores,
        table.set_index("subject")[metric],
        metric,
        lines,
    )
    shown = table[
        [c for c in dict.fromkeys(["subject", "n", *task.headline, metric]) if c in table]
    ]
    text = "Each person's own score. tables/per_subject.csv and per_fold.csv hold all metrics."
    return Section("Subjects", text, {"subjects": shown}, {"subjects": figure})


def _learned(run: Run) -> list[Section]:
    """Sections for the tables that only some runs have."""
    tables, sections = run.tables, []
    if "candidates" in tables:
        means = tables["candidates"].drop(columns="fold").groupby("candidate", sort=False).mean()
        ranked = means.sort_values("weight", ascending=False, kind="stable").reset_index()
        text = (
            "Each fold weighted the candidate models by their error on its own training subjects, "
            "who were held out in turn. These are the means over the folds."
        )
        chosen = {"auto_candidates": ranked} | {n: tables[n] for n in ["smoothing"] if n in tables}
        sections.append(Section("What auto chose", text, chosen))
    if "pooling_rule" in tables:
        text = (
            "What each fold averages over the windows of a subject or recording, and the slope by "
            "which that mean becomes the answer. A slope of 0 means that it found no skill."
        )
        sections.append(Section("Pooling", text, {"pooling_rule": tables["pooling_rule"]}))
    if "tuning" in tables:
        chosen = tables["tuning"].query("chosen").drop(columns=["chosen", "candidate"])
        text = "What each fold chose, with its inner score. tables/tuning.csv has all candidates."
        sections.append(Section("Tuning", text, {"tuning_choices": chosen}))
    if len(tables.get("drift", ())):
        text = (
            "The rank correlation of each channel's level with time, within the most scattered "
            "class of a recording, as a median over recordings. Under a script, a channel that "
            "drifts alike in everyone tells the time, and with it the label."
        )
        sections.append(Section("Drift", text, {"drift": tables["drift"]}))
    if OWN_WINDOWS in tables:
        text = "In these folds the training labels called for other windows than the usual ones."
        sections.append(Section("Windows", text, {OWN_WINDOWS: tables[OWN_WINDOWS]}))
    if "loss_curve" in tables:
        figures = {"loss_curves": partial(run_figures.loss_curves, tables["loss_curve"])}
        sections.append(Section("Training", "One line per fold and network.", figures=figures))
    if "clusters" in tables:
        text = (
            "The groups that each fold found among its training subjects, and the model they use."
        )
        sections.append(Section("Clusters", text, {"clusters": tables["clusters"]}))
    if "selected_features" in tables:
        counts = tables["selected_features"]["feature"].value_counts().rename("folds").reset_index()
        text = "How many folds chose each feature."
        sections.append(Section("Feature selection", text, {"feature_counts": counts}))
    if "transitions" in tables:
        graph = partial(run_figures.transition_graph, tables["transitions"], run.classes)
        text = "The chance, in percent, of each step from one frame to the next; mean of the folds."
        weights = {"decoder": tables["decoder"]} if "decoder" in tables else {}
        sections.append(Section("Decoder", text, weights, {"transition_graph": graph}))
    return sections

"""The studies of subject groups (Beekhuizen et al., Figs. 2 to 5 and Tables 1 and 2)."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from runner.core.bounds import PositiveInt
from runner.core.errors import DataError
from runner.evaluation.folds import Fold, check_no_leakage
from runner.evaluation.paired import mean_interval
from runner.evaluation.splits import LeaveSubjectOut
from runner.experiment.experiment import Experiment
from runner.experiment.tasks.classes import confusion_of
from runner.models.profiles import Profile, SubjectGroups
from runner.reporting import grouping_figures
from runner.reporting.class_figures import confusion_matrices
from runner.reporting.section import Section
from runner.storage.run_folder import Run
from runner.storage.sweep_folder import Sweep

DESCRIPTIVE = (
    "Descriptive only: these clusters were formed from every subject, so this is no estimate for a "
    "new person."
)
_METRICS = ("balanced_accuracy", "accuracy")


@dataclass(frozen=True, kw_only=True)
class _OnAllSubjects:
    n_clusters: PositiveInt = 6
    """The number of groups of people."""
    metric: Literal["euclidean", "dtw"] = "euclidean"
    """The distance between two people's profiles."""

    def groups(self, experiment: Experiment, profile: Profile) -> SubjectGroups:
        groups = SubjectGroups(profile, self.n_clusters, self.metric, seed=experiment.seed)
        return groups.fit(experiment.samples)


@dataclass(frozen=True, kw_only=True)
class ClusterProfiles(_OnAllSubjects):
    """Each person's mean signal per activity, drawn by cluster."""

    def __call__(self, run: Run, experiment: Experiment) -> Section:
        groups = self.groups(experiment, "activity_mean")
        table = pd.DataFrame(groups.profiles_[:, :, 0], columns=groups.activities_)
        figure = partial(grouping_figures.cluster_profiles, table, groups.clusters_)
        members = pd.DataFrame({"subject": groups.subjects_, "cluster": groups.clusters_ + 1})
        table = members.join(table.add_prefix("mean ")).sort_values("cluster", kind="stable")
        text = f"A line per person, and their mean in bold. {DESCRIPTIVE}"
        return Section("Cluster profiles", text, {"profiles": table}, {"cluster_profiles": figure})


@dataclass(frozen=True, kw_only=True)
class CrossCluster(_OnAllSubjects):
    """The score of a model that is trained on one cluster of people and tested on another."""

    profile: Profile = "activity_mean"
    """What people are clustered by."""

    def __call__(self, run: Run, experiment: Experiment) -> Section:
        groups = self.groups(experiment, self.profile)
        clusters, count = groups.cluster_of(experiment.samples.subjects), len(groups.centres_)
        if count < 2:
            raise DataError("The subjects form one cluster, so there is none to test on.")
        folds = [
            _fold(experiment, k, clusters == k, (clusters != k) & (clusters >= 0))
            for k in range(count)
        ]
        rows = []
        for train, predictions in enumerate(experiment.cross_predict(folds, label="clusters")):
            for test, own in predictions.groupby(
                groups.cluster_of(predictions["subject"].to_numpy())
            ):
                distance = np.linalg.norm(groups.centres_[train] - groups.centres_[test])
                score = experiment.task.score(own)["balanced_accuracy"]
                rows.append((train + 1, test + 1, distance, score))
        table = pd.DataFrame(rows, columns=["train", "test", "distance", "balanced_accuracy"])
        text = (
            f"Train on one cluster and test on another; distance is between centres. {DESCRIPTIVE}"
        )
        figures = {"cross_cluster": partial(grouping_figures.cross_cluster, table)}
        return Section("Across clusters", text, {"cross_cluster": table}, figures)


@dataclass(frozen=True, kw_only=True)
class WithinClusters(_OnAllSubjects):
    """Each person's score when only the others of their cluster are trained on."""

    profiles: tuple[Profile, ...] = ("activity_mean", "temporal", "statistical")
    """What people are clustered by; each is tried."""

    def __call__(self, run: Run, experiment: Experiment) -> Section:
        scores = [table for profile in self.profiles for table in self._scores(experiment, profile)]
        if not scores:
            raise DataError("No cluster has two subjects. Lower analyses.within.n_clusters.")
        ungrouped = run.tables["per_subject"].set_index("subject")[list(_METRICS)]
        table = pd.concat(scores).join(ungrouped.add_prefix("ungrouped_"), on="subject")
        return _within_section(table.assign(normalization=run.config["choices"]["normalization"]))

    def _scores(self, experiment: Experiment, profile: Profile) -> list[pd.DataFrame]:
        groups, subjects = self.groups(experiment, profile), experiment.samples.subjects
        clusters, sizes = groups.cluster_of(subjects), np.bincount(groups.clusters_)
        tested = [
            (s, c) for s, c in zip(groups.subjects_, groups.clusters_, strict=True) if sizes[c] > 1
        ]
        folds = [
            _fold(
                experiment,
                number,
                (clusters == cluster) & (subjects != subject),
                subjects == subject,
            )
            for number, (subject, cluster) in enumerate(tested)
        ]
        return [
            pd.DataFrame([{"profile": profile, "cluster": cluster + 1, "subject": subject}]).assign(
                **{name: experiment.task.score(predictions)[name] for name in _METRICS}
            )
            for (subject, cluster), predictions in zip(
                tested, experiment.cross_predict(folds, label=profile), strict=True
            )
        ]


def within_clusters_of_jobs(sweep: Sweep) -> Section:
    """The tables of `WithinClusters` from all of a sweep's jobs, as one section."""
    return _within_section(pd.concat(job.run.tables["within_clusters"] for job in sweep.jobs))


def routing_table(sweep: Sweep) -> Section:
    """Table 2, and the confusion matrices of Fig. 5 for the paper's four clusters."""
    rows, matrices = [], {}
    sizes = {job.run.config["clustering"].get("n_clusters") for job in sweep.jobs} - {None}
    drawn = 4 if 4 in sizes else min(sizes, default=None)
    for job in sweep.jobs:
        settings, metrics = job.run.config["clustering"], job.run.metrics
        row = {
            "clusters": settings.get("n_clusters", 1),
            "routing": settings.get("routing", "none"),
        }
        names = (
            "balanced_accuracy",
            "balanced_accuracy_ci_low",
            "balanced_accuracy_ci_high",
            "accuracy",
        )
        others = {
            k: v for k, v in job.settings.items() if not k.startswith(("variant", "clustering."))
        }
        rows.append(others | row | {name: metrics[name] for name in names})
        if row["clusters"] == drawn:
            title = ", ".join(map(str, [*others.values(), f"{drawn} clusters", row["routing"]]))
            matrices[title] = confusion_of(job.run.predictions)
    table = pd.DataFrame(rows).drop_duplicates().sort_values("clusters", kind="stable")
    figures = (
        {"routing": partial(confusion_matrices, matrices, sweep.jobs[0].run.classes)}
        if matrices
        else {}
    )
    text = "Clusters and their models come from each fold's training subjects alone."
    return Section("Routing", text, {"routing": table}, figures)


def _within_section(table: pd.DataFrame) -> Section:
    gains = []
    for (normalization, profile), rows in table.groupby(["normalization", "profile"], sort=False):
        own, ungrouped = rows["balanced_accuracy"], rows["ungrouped_balanced_accuracy"]
        gain = (own - ungrouped).dropna().to_numpy()
        gains.append(
            (
                normalization,
                profile,
                len(gain),
                own.mean(),
                ungrouped.mean(),
                gain.mean(),
                *mean_interval(gain),
            )
        )
    columns = ["normalization", "profile", "subjects", "within", "ungrouped", "gain", "low", "high"]
    return Section(
        "Within clusters",
        "Leave one subject out inside each cluster. Large dots are cluster means, and lines the "
        f"ungrouped model; gains are in balanced accuracy, paired by subject. {DESCRIPTIVE}",
        {"within_gain": pd.DataFrame(gains, columns=columns), "within_clusters": table},
        {"within_clusters": partial(grouping_figures.within_clusters, table)},
    )


def _fold(experiment: Experiment, name: int, train: np.ndarray, test: np.ndarray) -> Fold:
    fold = Fold(name, np.flatnonzero(train), np.flatnonzero(test))
    check_no_leakage(LeaveSubjectOut(), experiment.samples.table, fold)
    return fold

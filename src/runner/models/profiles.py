"""Describe each subject by a profile, and group the profiles with tslearn's k-means."""

import warnings
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from sklearn.base import BaseEstimator

from runner.core.samples import Samples
from runner.features.handcrafted import Tsfel
from runner.utilities.arrays import column_statistics

Profile = Literal["activity_mean", "statistical", "temporal", "features"]


@dataclass(eq=False, repr=False)
class SubjectGroups(BaseEstimator):
    profile: Profile = "activity_mean"
    n_clusters: int = 4
    metric: Literal["euclidean", "dtw"] = "euclidean"
    input: Literal["raw", "standardized"] = "raw"
    seed: int = 0

    def fit(self, samples: Samples) -> Self:
        values = self._describe(samples)
        self.mean_, self.spread_ = column_statistics(values)
        by_subject, known = samples.rows_by("subject"), samples.is_learned_from
        self.subjects_ = [s for s, rows in by_subject.items() if known[rows].any()]
        if self.profile == "activity_mean":
            self.profiles_ = self._activity_profiles(samples, self._filled(values))
        else:
            scaled = (self._filled(values) - self.mean_) / self.spread_
            means = [scaled[by_subject[subject]].mean(axis=0) for subject in self.subjects_]
            self.profiles_ = np.array(means)[:, :, None]
        self.centres_, self.clusters_ = self._k_means(self.profiles_)
        if self.profile == "activity_mean":
            self._fit_levels(samples.learned_from(), self._filled(values)[known])
        return self

    def cluster_of(self, subjects: np.ndarray) -> np.ndarray:
        """The cluster that each training subject was put in; -1 for anyone else."""
        places = pd.Index(self.subjects_).get_indexer(subjects)
        return np.where(places >= 0, self.clusters_[places], -1)

    def route(self, samples: Samples) -> np.ndarray:
        """The nearest cluster of each window, found without labels."""
        values = self._filled(self._describe(samples))
        if self.profile == "activity_mean":
            # A window's activity is unknown, so a cluster is a mixture of its activities.
            distances = np.square((values[:, None, None] - self.levels_) / self.level_spreads_)
            densities = -(0.5 * distances + np.log(self.level_spreads_)).sum(axis=3)
            return np.asarray(logsumexp(densities, b=self.activity_shares_, axis=2).argmax(axis=1))
        scaled = ((values - self.mean_) / self.spread_)[:, :, None]
        if self.metric == "dtw":
            from tslearn.metrics import cdist_dtw

            return np.asarray(cdist_dtw(scaled, self.centres_).argmin(axis=1))
        return np.argmin([np.square(scaled - c).sum(axis=(1, 2)) for c in self.centres_], axis=0)

    def _describe(self, samples: Samples) -> np.ndarray:
        if self.profile == "features":
            return samples.features
        if self.profile == "activity_mean":
            return np.asarray(samples.windows(self.input == "standardized").mean(axis=1))
        return Tsfel(domains=(self.profile,), input=self.input).extract(samples)[0]

    def _filled(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(values), values, self.mean_)

    def _activity_profiles(self, samples: Samples, levels: np.ndarray) -> np.ndarray:
        """(subjects, activities, channels), with the activities in the order they first occur."""
        known = samples.is_learned_from
        self.activities_ = list(dict.fromkeys(samples.labels[known]))
        means = pd.DataFrame(levels[known]).groupby(
            [samples.subjects[known], samples.labels[known]]
        )
        cells = pd.MultiIndex.from_product([self.subjects_, self.activities_])
        shape = len(self.subjects_), len(self.activities_), -1
        profiles = means.mean().reindex(cells).to_numpy().reshape(shape)
        # An activity that someone lacks lies as far from everyone's as their other activities do.
        typical = np.nanmean(profiles, axis=0)
        offsets = np.nanmean(profiles - typical, axis=1, keepdims=True)
        return np.where(np.isnan(profiles), typical + offsets, profiles)

    def _fit_levels(self, samples: Samples, levels: np.ndarray) -> None:
        """Each cluster's mean per activity (a DTW centre is warped, so it cannot serve)."""
        members = [self.profiles_[self.clusters_ == c] for c in range(len(self.centres_))]
        self.levels_ = np.array([profiles.mean(axis=0) for profiles in members])
        activity = pd.Index(self.activities_).get_indexer(samples.labels)
        residuals = levels - self.levels_[self.cluster_of(samples.subjects), activity]
        variances = pd.DataFrame(np.square(residuals)).groupby(activity).mean().to_numpy()
        self.level_spreads_ = np.maximum(np.sqrt(variances), 0.01 * self.spread_)
        self.activity_shares_ = np.bincount(activity) / len(activity)

    def _k_means(self, profiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Up to `n_clusters` centres in rising order, and each profile's cluster."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="tslearn")  # about packages it could also use
            from tslearn.clustering import TimeSeriesKMeans

        for count in range(min(self.n_clusters, len(np.unique(profiles, axis=0))), 1, -1):
            means = TimeSeriesKMeans(count, n_init=5, metric=self.metric, random_state=self.seed)
            means.fit(profiles)
            # tslearn restarts on an empty cluster, and in the end gives up without an error.
            if means.labels_ is not None and len(np.unique(means.labels_)) == count:
                order = np.argsort(means.cluster_centers_.mean(axis=(1, 2)))
                return means.cluster_centers_[order], np.argsort(order)[means.labels_]
        return profiles.mean(axis=0, keepdims=True), np.zeros(len(profiles), int)

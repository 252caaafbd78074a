"""Forests and boosted trees."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from runner.libraries.sklearn import boosted_trees, boosting_baseline
from runner.models.frozen.base import checked_rows, from_log_odds, require


class Nodes(NamedTuple):
    """One tree as scikit-learn keeps it: a row for each node, leaves too, and the root first."""

    left: np.ndarray
    right: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    missing_left: np.ndarray
    is_leaf: np.ndarray
    value: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Trees:
    """The splits of many trees in one table. A root or child `n` below zero is the leaf `~n`."""

    roots: np.ndarray
    children: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    missing_left: np.ndarray
    leaf_values: np.ndarray

    @classmethod
    def joining(cls, trees: Sequence[Nodes]) -> Self:
        sizes = [len(tree.left) for tree in trees]
        starts = np.cumsum([0, *sizes[:-1]])
        nodes = Nodes(*map(np.concatenate, zip(*trees, strict=True)))
        splits = ~nodes.is_leaf
        number = np.where(splits, splits.cumsum() - 1, -nodes.is_leaf.cumsum()).astype(np.int32)
        children = np.column_stack([nodes.left, nodes.right]) + starts.repeat(sizes)[:, None]
        return cls(
            number[starts],
            number[children[splits]],
            nodes.feature[splits].astype(np.int32),
            nodes.threshold[splits],
            nodes.missing_left[splits].astype(bool),
            nodes.value[nodes.is_leaf],
        )

    def answers(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """Of each tree in turn."""
        from runner.models.frozen.loops import leaves_reached

        rows = np.ascontiguousarray(rows, float)
        splits = self.children, self.feature, self.threshold, self.missing_left
        for root in self.roots.tolist():
            yield self.leaf_values[leaves_reached(rows, root, *splits)]


@dataclass(frozen=True, eq=False, repr=False)
class Forest:
    """The mean of its trees' class shares."""

    classes_: np.ndarray
    n_features_in_: int
    trees: Trees

    @classmethod
    def of(cls, fitted: Any) -> Self:
        return cls(fitted.classes_, fitted.n_features_in_, Trees.joining(forest_nodes(fitted)))

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        # The thresholds were set between values of single precision.
        rows = checked_rows(X, self.n_features_in_, np.float32, gaps=True)
        return np.asarray(sum(self.trees.answers(rows))) / len(self.trees.roots)


@dataclass(frozen=True, eq=False, repr=False)
class Boosting:
    """Each tree adds to the log-odds of one class. The classes take turns."""

    classes_: np.ndarray
    n_features_in_: int
    baseline: np.ndarray
    trees: Trees

    @classmethod
    def of(cls, fitted: Any) -> Self:
        require(isinstance(fitted.loss, str) and fitted.loss == "log_loss", "another loss")
        baseline = boosting_baseline(fitted)
        return cls(
            fitted.classes_, fitted.n_features_in_, baseline, Trees.joining(boosted_nodes(fitted))
        )

    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        rows = checked_rows(X, self.n_features_in_, gaps=True)
        scores = np.repeat(self.baseline[:, None], len(rows), axis=1)
        for number, answer in enumerate(self.trees.answers(rows)):
            scores[number % len(scores)] += answer
        return from_log_odds(scores.T)


def forest_nodes(fitted: Any) -> list[Nodes]:
    require(fitted.n_outputs_ == 1, "several outputs")
    require(not np.any(getattr(fitted, "is_categorical_", None)), "categorical features")
    trees = []
    for member in getattr(fitted, "estimators_", [fitted]):
        state = member.tree_.__getstate__()
        names = "left_child", "right_child", "feature", "threshold", "missing_go_to_left"
        left, right, feature, threshold, missing_left = (state["nodes"][n] for n in names)
        shares = state["values"][:, 0]
        trees.append(Nodes(left, right, feature, threshold, missing_left, left < 0, shares))
    return trees


def boosted_nodes(fitted: Any) -> list[Nodes]:
    require(not np.any(fitted.is_categorical_), "categorical features")
    return [
        Nodes(
            nodes["left"].astype(int),
            nodes["right"].astype(int),
            nodes["feature_idx"],
            nodes["num_threshold"],
            nodes["missing_go_to_left"],
            nodes["is_leaf"].astype(bool),
            nodes["value"],
        )
        for nodes in boosted_trees(fitted)
    ]

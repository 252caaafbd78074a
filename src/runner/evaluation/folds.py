"""Folds, and the check that nothing held out is trained on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.core.errors import DataError, LeakageError
from runner.core.recording import SESSION
from runner.core.samples import Samples
from runner.evaluation.splits import Validation, overlapping, testable
from runner.utilities.text import some_of


@dataclass(frozen=True, eq=False)
class Fold:
    name: int
    train: np.ndarray
    test: np.ndarray
    """Row indices."""


def make_folds(
    validation: Validation, samples: Samples, has_truth: np.ndarray
) -> tuple[list[Fold], list[str]]:
    """Checked folds, with extra corpora on every training side, and notes on those skipped."""
    is_main = testable(samples.table)
    main, extra = np.flatnonzero(is_main), np.flatnonzero(~is_main)
    folds, skipped = [], 0
    whole = with_sessions(samples) if "session" in validation.held_out else samples.table
    table = whole.iloc[main].reset_index(drop=True)
    splits = validation.split_labelled(table, samples.labels[main])
    for name, (train, test) in enumerate(splits):
        fold = Fold(name, np.r_[main[train], extra].astype(np.int32), main[test].astype(np.int32))
        check_no_leakage(validation, whole, fold)
        if has_truth[main[train]].any() and has_truth[fold.test].any():
            folds.append(fold)
        else:
            skipped += 1
    if not folds:
        raise DataError(
            "No fold has labelled samples on both its training and its test side. Check the labels "
            "with `python -m runner inspect`, or choose another validation."
        )
    note = f"{skipped} folds were skipped: their training or their test side has no labels."
    tested = np.bincount(np.concatenate([fold.test for fold in folds]), minlength=len(samples))
    return folds, [note] * bool(skipped) + validation.notes(tested[is_main & has_truth])


def with_sessions(samples: Samples) -> pd.DataFrame:
    """The samples' table with a column `session`. By default each recording is a session."""
    sessions = {name: own.info.get(SESSION, name) for name, own in samples.recordings.items()}
    return samples.table.assign(session=samples.table["recording"].map(sessions))


def check_no_leakage(validation: Validation, table: pd.DataFrame, fold: Fold) -> None:
    if "session" in validation.held_out and "session" not in table:
        table = table.assign(session=table["recording"])
    if unit := list(validation.held_out):
        units = _unit_numbers(table, unit)
        if (leaked := np.isin(units[fold.test], units[fold.train])).any():
            both = table[unit].iloc[fold.test[leaked]].drop_duplicates()
            names = some_of([" ".join(row) for row in both.to_numpy()])
            raise LeakageError(
                f"Fold {fold.name} has {' and '.join(unit)} {names} on both its training and its "
                f"test side. {validation.remedy}"
            )
    elif validation.allows_overlap:
        if np.intersect1d(fold.train, fold.test).size:
            raise LeakageError(f"Fold {fold.name} tests samples that it trains on.")
        return
    if unit != ["subject"] and overlapping(table, fold.test)[fold.train].any():
        raise LeakageError(f"Fold {fold.name} trains on windows that overlap its test windows.")


def folds_table(table: pd.DataFrame, folds: Sequence[Fold]) -> pd.DataFrame:
    """The content of folds.csv."""
    columns = ["subject", "day", "recording"]
    units = _unit_numbers(table, columns)
    sides = [
        (fold.name, role, np.sort(rows[np.unique(units[rows], return_index=True)[1]]))
        for fold in folds
        for role, rows in (("train", fold.train), ("test", fold.test))
    ]
    names, roles, firsts = zip(*sides, strict=True)
    counts = [len(rows) for rows in firsts]
    sided = pd.DataFrame({"fold": np.repeat(names, counts), "role": np.repeat(roles, counts)})
    return sided.join(table[columns].iloc[np.concatenate(firsts)].reset_index(drop=True))


def _unit_numbers(table: pd.DataFrame, columns: list[str]) -> np.ndarray:
    numbers = np.zeros(len(table), np.int64)
    for column in columns:
        codes, values = pd.factorize(table[column])
        numbers = numbers * len(values) + codes
    return numbers

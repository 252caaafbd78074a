"""Validation schemes. None stratifies: a person's labels must not decide who trains their model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from annotated_types import Ge, Lt

from runner.core.bounds import AtLeastTwo, NonNegative, NonNegativeInt, Positive, PositiveInt
from runner.core.errors import ConfigError, DataError
from runner.core.recording import EXTRA, Recording
from runner.utilities.text import some_of

Masks = Iterator[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, kw_only=True)
class Validation(ABC):
    """How samples are split into folds. Subclasses are frozen, keyword-only dataclasses."""

    held_out: ClassVar[tuple[str, ...]] = ("subject",)
    """The columns that name the unit which must never be on both sides."""
    allows_overlap: ClassVar[bool] = False
    """Whether a training window may share signal with a test window."""
    question: ClassVar[str] = "people it has never seen"
    caveat: ClassVar[str] = ""
    remedy: ClassVar[str] = "Correct the split, or use validation=leave_subject_out."
    """Said if a fold has a held-out unit on both sides."""

    sealed: Annotated[float, Ge(0), Lt(1)] = 0.0
    """The share of people to set aside, whom only `python -m runner unseal` scores."""
    copies: Literal["refuse", "merge", "warn"] = "refuse"
    """Where two subjects' recordings hold the same signal: stop, count them as one, or warn."""
    permutations: NonNegativeInt = 0
    """Test the score against chance, by repeating the whole run this often on permuted data."""
    interval_width: Positive | None = None
    """The result says how many subjects would narrow its 95% interval to this width."""

    @abstractmethod
    def split(self, table: pd.DataFrame) -> Masks:
        """Training and test rows (masks or indices) of each fold, from `Samples.table`."""

    def split_labelled(self, table: pd.DataFrame, labels: np.ndarray) -> Masks:
        """The same, for a scheme that must see the labels."""
        return self.split(table)

    def suited_to(self, recordings: Sequence[Recording]) -> "Validation":
        """The scheme with whatever it leaves to the data settled. By default it is unchanged."""
        return self

    def notes(self, times_tested: np.ndarray) -> list[str]:
        """For the report, given how many folds test each sample."""
        return []


@dataclass(frozen=True, kw_only=True)
class _BySubject(Validation):
    train_subjects: PositiveInt | None = None
    """Train on this many of the other people, drawn at random; None for all."""
    seed: int = 0

    @abstractmethod
    def test_groups(self, subjects: np.ndarray) -> list[np.ndarray]: ...

    def split(self, table: pd.DataFrame) -> Masks:
        subjects = _distinct(table, "subject", "Use validation=leave_day_out or random_split.")
        for fold, tested in enumerate(self.test_groups(subjects)):
            others = np.random.default_rng([self.seed, fold]).permutation(
                subjects[~np.isin(subjects, tested)]
            )
            yield (
                table["subject"].isin(others[: self.train_subjects]).to_numpy(),
                table["subject"].isin(tested).to_numpy(),
            )


@dataclass(frozen=True, kw_only=True)
class LeaveSubjectOut(_BySubject):
    """Tests on each person in turn, and trains on all the others."""

    def test_groups(self, subjects: np.ndarray) -> list[np.ndarray]:
        return np.split(subjects, len(subjects))


@dataclass(frozen=True, kw_only=True)
class SubjectKFold(_BySubject):
    """Deals the people into groups at random, and tests on each group in turn."""

    n_folds: AtLeastTwo = 5
    """The number of groups."""

    def test_groups(self, subjects: np.ndarray) -> list[np.ndarray]:
        shuffled = np.random.default_rng(self.seed).permutation(subjects)
        return np.array_split(shuffled, min(self.n_folds, len(subjects)))


@dataclass(frozen=True, kw_only=True)
class LeaveDayOut(Validation):
    """Tests on each day of each person in turn, and trains on other days."""

    held_out: ClassVar[tuple[str, ...]] = ("subject", "day")
    question: ClassVar[str] = "a new day of a person it knows"
    caveat: ClassVar[str] = (
        "Each model was trained on other days of the person tested: this is no score for strangers."
    )
    train_on: Literal["person", "everyone"] = "person"
    """The same person's other days, or these and all other people."""

    def split(self, table: pd.DataFrame) -> Masks:
        days = table.groupby("subject")["day"].unique()
        if days.map(len).max() < 2:
            raise DataError(
                "validation=leave_day_out needs a person with data on two days, and there is none. "
                "Use validation=leave_subject_out."
            )
        for subject, own_days in days.items():
            own = (table["subject"] == subject).to_numpy()
            for day in sorted(own_days):
                test = own & (table["day"] == day).to_numpy()
                train = ~test & (own | (self.train_on == "everyone"))
                yield train & ~overlapping(table, test), test


@dataclass(frozen=True, kw_only=True)
class LeaveSessionOut(Validation):
    """Tests on each session of each subject in turn, and trains on that subject's other sessions.

    A session is a recording. If several columns name a recording, it is the first of them.
    """

    held_out: ClassVar[tuple[str, ...]] = ("subject", "session")
    question: ClassVar[str] = "a new session of a subject it was trained on"
    caveat: ClassVar[str] = (
        "Each model was trained on other sessions of the tested subject, so this score does not "
        "measure how well it works on unseen subjects."
    )
    train_on: Literal["person", "everyone"] = "person"
    """The same subject's other sessions, or these and all other subjects."""

    def split(self, table: pd.DataFrame) -> Masks:
        table = table if "session" in table else table.assign(session=table["recording"])
        sessions = table.groupby("subject")["session"].unique()
        if sessions.map(len).max() < 2:
            raise DataError(
                "validation=leave_session_out needs a subject with two sessions, and there is "
                "none. Name the column of the sessions in dataset.columns.recording, or use "
                "validation=leave_day_out or leave_subject_out."
            )
        for subject, own_sessions in sessions[sessions.map(len) > 1].items():
            own = (table["subject"] == subject).to_numpy()
            for session in own_sessions:
                test = own & (table["session"] == session).to_numpy()
                yield ~test & (own | (self.train_on == "everyone")), test

    def notes(self, times_tested: np.ndarray) -> list[str]:
        untested = int((times_tested == 0).sum())
        note = (
            f"{untested:,} samples are not tested, as their subject has no other labelled session."
        )
        return [note] * bool(untested)


@dataclass(frozen=True, kw_only=True)
class LeaveSourceOut(Validation):
    """Tests on each site or device in turn, and trains on the others."""

    question: ClassVar[str] = "a site or device it has never seen"

    def split(self, table: pd.DataFrame) -> Masks:
        for source in _distinct(table, "source", "Use validation=subject_kfold."):
            test = (table["source"] == source).to_numpy()
            yield ~table["subject"].isin(table["subject"][test]).to_numpy(), test


@dataclass(frozen=True, kw_only=True)
class RandomSplit(Validation):
    """Deals samples into folds at random. It leaks, and serves to show by how much."""

    held_out: ClassVar[tuple[str, ...]] = ()
    allows_overlap: ClassVar[bool] = True
    question: ClassVar[str] = "samples drawn at random from people it was trained on"
    caveat: ClassVar[str] = (
        "validation=random_split puts the same person, and overlapping windows, on both sides. "
        "The score overstates what a new person would get."
    )
    n_folds: AtLeastTwo = 5
    """The number of folds."""
    seed: int = 0

    def split(self, table: pd.DataFrame) -> Masks:
        folds = np.random.default_rng(self.seed).permutation(len(table)) % self.n_folds
        return ((folds != fold, folds == fold) for fold in range(self.n_folds))


@dataclass(frozen=True, kw_only=True)
class Predefined(Validation):
    """Trains and tests once, on the partitions that the data itself names."""

    remedy: ClassVar[str] = (
        "If the split is meant to be within subjects, set validation.within_subject=true. "
        "Otherwise correct it, or use validation=leave_subject_out."
    )
    train: tuple[str, ...] = ("train",)
    """The partitions to train on."""
    test: tuple[str, ...] = ("devel", "test")
    """The partitions to test on."""
    within_subject: bool | None = None
    """Whether a subject may be on both sides. If unset, that is allowed if all tested ones are."""

    @property
    def held_out(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("recording",) if self.within_subject else ("subject",)

    @property
    def question(self) -> str:  # type: ignore[override]
        whose = ", from subjects it was trained on" if self.within_subject else ""
        return f"the part that its publishers held out{whose}"

    @property
    def caveat(self) -> str:  # type: ignore[override]
        return bool(self.within_subject) * (
            "The predefined split has the same subjects on both sides, so this score does not "
            "measure how well the model works on unseen subjects."
        )

    def suited_to(self, recordings: Sequence[Recording]) -> Validation:
        """A few subjects on both sides are more likely a mistake than a design, and are refused."""
        trained, tested = (
            {r.subject for r in recordings if r.partition in side}
            for side in (self.train, self.test)
        )
        is_within = self.within_subject is None and bool(tested) and tested <= trained
        return replace(self, within_subject=True) if is_within else self

    def split(self, table: pd.DataFrame) -> Masks:
        train, test = (table["partition"].isin(p).to_numpy() for p in (self.train, self.test))
        if not (train.any() and test.any()):
            found = some_of([name for name in table["partition"].unique() if name]) or "none"
            raise DataError(
                f"validation=predefined trains on partition {list(self.train)} and tests on "
                f"{list(self.test)}, but the data's partitions are: {found}. Set validation.train "
                "and validation.test, or use validation=subject_kfold."
            )
        yield train, test


@dataclass(frozen=True, kw_only=True)
class Personalized(Validation):
    """Leave one subject out, but train on their first `minutes` too.

    Scoring starts after `reserved_minutes`, so that runs with other `minutes` score the same part.
    """

    held_out: ClassVar[tuple[str, ...]] = ()
    question: ClassVar[str] = "a new person who has labelled their first minutes"
    caveat: ClassVar[str] = (
        "Each model was also trained on the start of the tested person's data, and only what "
        "follows the reserved minutes is scored."
    )
    minutes: NonNegative = 5.0
    """How much of the start of the tested person's data is trained on."""
    reserved_minutes: NonNegative = 10.0
    """How much of that start is never scored."""
    weight: PositiveInt = 1
    """How many times the person's own windows count in training."""

    def __post_init__(self) -> None:
        if self.minutes > self.reserved_minutes:
            raise ConfigError("minutes must not exceed reserved_minutes. Raise reserved_minutes.")

    def split(self, table: pd.DataFrame) -> Masks:
        length = table["end_s"] - table["start_s"]
        fresh = table.groupby("recording")["end_s"].diff().fillna(length).clip(upper=length)
        # Days order a person's recordings; within a day they are in the dataset's order.
        order = table.sort_values("day", kind="stable").index
        ends = fresh[order].groupby(table["subject"]).cumsum().reindex(table.index).to_numpy()
        for subject in _distinct(table, "subject", "Use validation=leave_day_out."):
            own = (table["subject"] == subject).to_numpy()
            test = own & (ends - length.to_numpy() >= 60 * self.reserved_minutes - 1e-6)
            given = own & (ends <= 60 * self.minutes + 1e-6) & ~overlapping(table, test)
            yield np.r_[np.flatnonzero(~own), np.tile(np.flatnonzero(given), self.weight)], test


@dataclass(frozen=True, kw_only=True)
class OpenedSeal(Validation):
    """One fold that trains on the open people and tests on the sealed ones."""

    question: ClassVar[str] = "sealed people, who played no part in its design"
    subjects: tuple[str, ...]

    def split(self, table: pd.DataFrame) -> Masks:
        test = table["subject"].isin(self.subjects).to_numpy()
        yield ~test, test


def overlapping(table: pd.DataFrame, test: np.ndarray) -> np.ndarray:
    """A mask of the rows that share a signal sample with one of the `test` rows."""
    recording = pd.factorize(table["recording"])[0].astype(np.int64) << 40
    first = recording + table["first"].to_numpy()
    stop = first + table["size"].to_numpy()
    begun_before_stop = np.searchsorted(np.sort(first[test]), stop, side="left")
    ended_before_first = np.searchsorted(np.sort(stop[test]), first, side="right")
    return np.asarray(begun_before_stop > ended_before_first)


def testable(table: pd.DataFrame) -> np.ndarray:
    return np.asarray((table["partition"] != EXTRA).to_numpy())


def _distinct(table: pd.DataFrame, column: str, advice: str) -> np.ndarray:
    values = np.array(sorted(table[column].unique()), dtype=object)
    if len(values) < 2:
        raise DataError(f"Holding out a {column} needs at least two, and there is one. {advice}")
    return values

"""The settings for reading a user's own files."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeVar
from zoneinfo import ZoneInfo, available_timezones

from runner.core.bounds import Positive
from runner.core.errors import ConfigError, suggest
from runner.core.file_layout import TrainingFiles

Header = str | int
"""A column's name, or its number counted from 1."""
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "d", "excel"]
T = TypeVar("T")
ALL = "all"
"""As `columns.signals`: every sensor that the files hold."""
BEATS = "beats"
"""Among `columns.signals`: the times of heartbeats, which take no channel."""
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "bar": "|"}


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The columns of a table of signals. None: find it by its usual names. False: use none."""

    subject: Header | bool | None = None
    time: Header | bool | tuple[Header, ...] | None = None
    """One column, or a date column and a time-of-day column."""
    signals: Header | tuple[Header, ...] | None = None
    label: Header | bool | tuple[Header, ...] | None = None
    """One column; or, with `target=label_set`, a 0/1 column for each label."""
    recording: Header | bool | tuple[Header, ...] | None = None
    """One column, or several, such as the session and the trial."""
    day: Header | bool | None = None
    source: Header | bool | None = None
    partition: Header | bool | None = None
    type: Header | bool | None = None
    """In a long table: the column that says what each row's value is of."""
    intervals: Header | bool | None = None
    """The times from one heartbeat to the next."""
    counter: Header | bool | None = None
    """Numbers the samples beside their times, and so shows which were lost."""


@dataclass(frozen=True, kw_only=True)
class LabelColumns:
    """The columns of a labels table."""

    subject: Header | bool | None = None
    file: Header | bool | None = None
    start: Header | bool | None = None
    end: Header | bool | None = None
    label: Header | tuple[Header, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How a user's files are read. What is left as None is found from the files."""

    columns: Columns = field(default_factory=Columns)
    """Which column holds what, where the usual names do not tell."""
    label_columns: LabelColumns = field(default_factory=LabelColumns)
    """The same for the labels table."""
    rate: Positive | None = None
    """In Hz. By default it follows from the times, and of several sensors from the fastest."""
    timezone: str | None = None
    """Such as Europe/Berlin."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February."""
    time_unit: TimeUnit | None = None
    """The unit of a time column that holds plain numbers."""
    repeated_hour: Literal["infer", "drop"] = "infer"
    """What becomes of the hour that occurs twice when the clocks go back."""
    clock_changes: bool | None = None
    """False if the device's clock ignores daylight saving, and keeps its first row's UTC offset."""
    same_time: Literal["check", "average"] = "check"
    """`check` refuses many different values at one time; `average` takes their mean."""
    decimal: Literal["point", "comma"] | None = None
    """The mark before a number's decimals."""
    encoding: str | None = None
    """Of text files that are neither UTF-8 nor UTF-16."""
    missing: tuple[str | float, ...] = ()
    """More spellings of both a missing value and a missing label."""
    missing_signals: tuple[str | float, ...] = ()
    """More spellings of a missing value, such as -999."""
    missing_labels: tuple[str | float, ...] = ()
    """Labels that mean no label, such as 0."""
    separator: str | None = None
    """One character, or comma, semicolon, tab, space or bar."""
    header_row: int | None = None
    """The line of a text table that names its columns, counted from 1; 0 if none does."""
    damaged: Literal["stop", "skip"] = "stop"
    """`skip` names a folder's damaged files and goes on without them."""
    sheet: str | int | None = None
    """The one worksheet to read, by name or number."""
    apple_source: str | None = None
    """Read only the Apple Health sources whose name contains this."""
    annotations: str | bool | None = None
    """A regular expression that chooses which of a recording's annotations are its labels."""
    unannotated: str | None = None
    """The label of the samples that no annotation covers."""
    causal: bool = False
    """Let no sample depend on later readings. It is set for a causal model."""
    numeric_labels: bool = False
    """Read labels as numbers. It is set by `target=value`."""
    label_sets: bool = False
    """Read any number of labels at once. It is set by `target=label_set`."""
    attributes: tuple[str, ...] = ()
    """Columns to keep as the subjects' attributes. It is set by `covariates`."""
    expected_channels: tuple[str, ...] = ()
    """A model's channels: taken as the signal columns where a file has them."""
    default_rate: Positive | None = None
    """A model's rate. It chooses a grid, and is never assumed of a file without times."""
    expects_beats: bool = False
    """Whether a model needs the times of heartbeats, which are then read where a file has them."""
    training_files: TrainingFiles | None = None
    """How a model's training files were read. Files of the same layout inherit those settings."""

    def __post_init__(self) -> None:
        for key, kind in (("columns", Columns), ("label_columns", LabelColumns)):
            if isinstance(given := getattr(self, key), Mapping):
                object.__setattr__(self, key, from_settings(kind, given, f"dataset.{key}"))
        try:
            re.compile(self.annotations if isinstance(self.annotations, str) else "")
        except re.error as error:
            raise ConfigError(f"dataset.annotations is not a valid pattern: {error}.") from None
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                raise ConfigError(
                    f"dataset.timezone='{self.timezone}' is not a time zone such as Europe/Berlin "
                    f"or UTC. {suggest(self.timezone, available_timezones())}"
                ) from None
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ConfigError(
                    f"dataset.encoding='{self.encoding}' is not an encoding such as utf-8, cp1252, "
                    "cp1251, gbk or shift_jis."
                ) from None
        if (self.header_row or 0) < 0:
            raise ConfigError("dataset.header_row counts lines from 1, and is 0 for no header.")
        if (mark := self.separator_mark) is not None and (len(mark.encode()) != 1 or mark in '"\n'):
            raise ConfigError(
                f"dataset.separator='{self.separator}' is not one character, nor one of "
                "comma, semicolon, tab, space and bar."
            )

    @property
    def separator_mark(self) -> str | None:
        return None if self.separator is None else _SEPARATORS.get(self.separator, self.separator)

    @property
    def all_signals(self) -> bool:
        return [str(name).casefold() for name in listed(self.columns.signals)] == [ALL]

    @property
    def asked_signals(self) -> list[str]:
        """The columns, channels or sensors that are asked for by name or number."""
        return [] if self.all_signals else [str(name) for name in listed(self.columns.signals)]

    @property
    def named_headers(self) -> list[str]:
        """Every column name in the settings; these help to find a table's header row."""
        given = [*vars(self.columns).values(), *vars(self.label_columns).values()]
        return [str(name) for value in given for name in listed(value)] + [*self.expected_channels]


def listed(value: Any) -> list[Header]:
    """The headers in a column setting."""
    if value is None or isinstance(value, bool):
        return []
    return [value] if isinstance(value, str | int) else list(value)


def is_named(value: Any) -> bool:
    """Whether a column setting gives names, which may be those of another table, and no numbers."""
    return bool(listed(value)) and not any(str(name).isdecimal() for name in listed(value))


def from_settings(kind: type[T], settings: Mapping[str, Any], prefix: str) -> T:
    known = [item.name for item in fields(kind)]  # type: ignore[arg-type]
    for key in settings:
        if key not in known:
            raise ConfigError(f"{prefix}.{key} is not a setting. {suggest(key, known)}")
    return kind(**settings)


def with_columns(options: ReadOptions, **columns: Any) -> ReadOptions:
    return replace(options, columns=replace(options.columns, **columns))

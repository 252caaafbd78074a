"""How a user's files are laid out, so that a model can recognize more files of the same kind."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, Self

_SUBJECT_RULE = {"subject_from", "subject_pattern"}


@dataclass(frozen=True)
class FileLayout:
    """A file's format and, for a plain table, its columns."""

    format: str
    headers: tuple[str, ...] = ()
    """Of all columns. Those of a table without a header row are their numbers."""
    time: tuple[str, ...] = ()
    """The headers of the columns that the times came from."""
    signals: tuple[str, ...] = ()
    """The headers of the columns that the values came from."""
    has_header: bool = True
    separator: str = ""
    """Empty unless the file is text."""
    depth: int = 0
    """The level of the file below `dataset.path`, or 0 if that named the file itself."""
    step_s: float | None = field(default=None, compare=False)
    """The usual time from one row to the next, if the rows have times."""


def distinct_layouts(layouts: Iterable[FileLayout]) -> tuple[FileLayout, ...]:
    """Each layout once, with the median step of its files."""
    steps: dict[FileLayout, list[float]] = {}
    for layout in layouts:
        steps.setdefault(layout, []).extend([layout.step_s] if layout.step_s else [])
    return tuple(replace(one, step_s=median(s) if s else None) for one, s in steps.items())


@dataclass(frozen=True, eq=False)
class TrainingFiles:
    """The settings that a model's training files were read with, and the layouts they suit."""

    settings: Mapping[str, Any]
    """Those that differ from the defaults, under keys such as `time_unit` and `columns.label`."""
    layouts: tuple[FileLayout, ...]
    classes: tuple[str, ...] = ()
    """The labels in training, by which a folder per class is recognized."""

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        layouts = tuple(FileLayout(**_with_tuples(layout)) for layout in stored["layouts"])
        return cls(_with_tuples(stored["settings"]), layouts, tuple(stored["classes"]))

    def without(self, keys: Iterable[str]) -> Self:
        """Without the settings that the user has given anew."""
        given = set(keys)
        if given & _SUBJECT_RULE:  # the two are alternatives
            given |= _SUBJECT_RULE
        return replace(self, settings={k: v for k, v in self.settings.items() if k not in given})


def _with_tuples(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in stored.items()}

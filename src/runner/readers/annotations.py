"""Labels that a recording brings along: EDF+ annotations, rhythm notes, markers and events."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from runner.core.label_sets import union_text
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.cells import tidy
from runner.readers.times import SECOND, Clock
from runner.utilities.text import some_of

_STAGE = re.compile(r"(?i)sleep[ _]stage.*|movement time|(stage[ _-]*)?(w|wake|n[1-4]|r|rem)")
_SURELY_A_STAGE = re.compile(r"(?i)sleep[ _]stage.*|.*(n[23]|rem)")
"""An `R` alone may be the right hand."""
_UNSCORED = re.compile(r"(?i)(sleep[ _]stage[ _])?\?|n/a|")
_LONGEST_LABEL = 100


class Annotation(NamedTuple):
    onset_s: float
    """From the first sample; or on the signal's clock, if that counts elapsed time."""
    duration_s: float
    """0 for an instant."""
    text: str


def are_wanted(options: ReadOptions) -> bool:
    """Unless the user asks for them, annotations give way to any other source of the truth."""
    if options.annotations is not None:
        return bool(options.annotations)
    return options.columns.label is None and not options.numeric_labels


def annotated(
    parts: list[Readings],
    found: Sequence[Annotation],
    options: ReadOptions,
    notes: Notes,
    markers: bool = False,
) -> list[Readings]:
    """Readings of a stated rate, with a label per sample. `markers` last until the next one."""
    spans = _spans(_chosen(found, options, notes, markers), options)
    if not spans and options.unannotated is None:
        return parts
    return [_labelled(part, spans, options, notes) for part in parts]


def _chosen(
    found: Sequence[Annotation], options: ReadOptions, notes: Notes, markers: bool
) -> list[Annotation]:
    found = sorted(a._replace(text=tidy(a.text)) for a in found if np.isfinite(a.onset_s))
    lasting = [a for a in found if a.duration_s > 0]
    stages = [a for a in found if _STAGE.fullmatch(a.text)]
    if isinstance(options.annotations, str):
        # Markers that are not chosen still end the one before them.
        return [
            a if re.search(options.annotations, a.text) else a._replace(text="")
            for a in found
            if not a.duration_s > 0 or re.search(options.annotations, a.text)
        ]
    if markers or (options.annotations and not lasting):
        chosen = found
    elif any(_SURELY_A_STAGE.fullmatch(a.text) for a in stages):
        chosen = stages  # arousals and apnoeas would leave the stages beneath them unlabelled
    else:
        chosen = lasting
    what = "Annotations that are not used as labels (see dataset.annotations)"
    notes.count(what, len(found) - len(chosen))
    return chosen


def _spans(chosen: list[Annotation], options: ReadOptions) -> list[tuple[float, float, str]]:
    """Start, end and label; the label is empty where the annotation says that there is none."""
    blank = {tidy(str(code)).casefold() for code in (*options.missing_labels, *options.missing)}
    onsets = np.r_[[a.onset_s for a in chosen], np.inf]
    following = onsets[onsets.searchsorted(onsets[:-1], side="right")]
    spans = []
    for (onset, duration, text), next_onset in zip(chosen, following, strict=True):
        is_blank = _UNSCORED.fullmatch(text) or text.casefold() in blank
        if text and len(text) <= _LONGEST_LABEL:
            spans.append(
                (onset, onset + duration if duration > 0 else next_onset, "" if is_blank else text)
            )
    return spans


def _labelled(
    part: Readings, spans: list[tuple[float, float, str]], options: ReadOptions, notes: Notes
) -> Readings:
    length, times = len(part.values), part.times
    zero = times.micros[0] / SECOND if times and times.clock is Clock.ELAPSED else 0.0
    seconds = np.array([span[:2] for span in spans]).reshape(-1, 2) - zero
    with np.errstate(over="ignore"):
        places = np.ceil(seconds * float(part.rate or 0) - 1e-3).clip(0, length).astype(np.int64)
    edges = np.unique(np.r_[0, places.ravel(), length])
    active: list[set[str]] = [set() for _ in edges[1:]]
    for (first, stop), span in zip(edges.searchsorted(places), spans, strict=True):
        for texts in active[first:stop]:
            texts.add(span[2])
    if spans and not any(active):
        notes.warn(f"None of the annotations of {part.origin} lies within its signal.")

    def label(texts: set[str]) -> str | None:
        if not texts:
            return options.unannotated
        if options.label_sets:
            return union_text(filter(None, texts)) or None
        return (min(texts) or None) if len(texts) == 1 else None

    sizes = np.diff(edges)
    if not options.label_sets and (clashes := [i for i, t in enumerate(active) if len(t) > 1]):
        notes.count("Samples left unlabelled where annotations overlap", sizes[clashes].sum())
        notes.mention(
            f"Annotations overlap, such as {some_of(sorted(active[clashes[0]]))}. Choose one kind "
            "with dataset.annotations, or add target=label_set."
        )
    labels = pd.Categorical([label(texts) for texts in active])
    if not len(labels.categories):
        return part
    notes.say("The labels come from the recordings' annotations. See dataset.annotations.")
    return replace(part, labels=labels.repeat(sizes))

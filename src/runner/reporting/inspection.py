"""What was understood of a dataset, as text. It depends on the data only, never on file names."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import pandas as pd

from runner.cardiology.wave_marks import MARKERS, REFERENCE
from runner.core.dataset import Dataset
from runner.core.label_sets import PREFIX, changes_within, label_names
from runner.core.recording import EXTRA, Recording, stated_units
from runner.core.values import VALUE
from runner.signal.quality import Quality
from runner.utilities.arrays import true_runs
from runner.utilities.text import some_of

_GAP_SAMPLES = 10
"""The longest gap that windowing fills by default."""
_MOST_ROWS = 40
_HUMAN_HEART_RATE = (20, 250)


@dataclass
class _Person:
    recordings: int = 0
    seconds: float = 0.0
    samples: int = 0
    missing: int = 0
    gaps: list[float] = field(default_factory=list)
    days: set[str] = field(default_factory=set)
    samples_by_class: Counter[str] = field(default_factory=Counter)
    seconds_by_class: dict[str, float] = field(default_factory=dict)
    recordings_by_class: Counter[str] = field(default_factory=Counter)

    def add(self, recording: Recording) -> None:
        present = ~np.isnan(recording.signal).all(axis=1)
        self.recordings += 1
        self.seconds += recording.duration_s
        self.samples += len(recording)
        self.missing += int((~present).sum())
        self.gaps += _gaps(recording, present)
        minutes = recording.seconds_at(np.flatnonzero(present))
        minutes = minutes[np.r_[True, np.diff(minutes // 60) > 0][: len(minutes)]]
        self.days.update(filter(None, recording.days_at(minutes)))
        if recording.partition == EXTRA:
            return
        counts = {recording.label: int(present.sum())} if recording.label else {}
        if recording.labels is not None:
            counts = recording.labels[present].value_counts().to_dict()
        for name in label_names(recording):
            counts[name] = int((present & (recording.truth[PREFIX + name] == 1)).sum())
        for name, count in counts.items():
            if count:
                self.samples_by_class[name] += count
                self.recordings_by_class[name] += 1
                seconds = self.seconds_by_class.get(name, 0.0) + count / recording.rate
                self.seconds_by_class[name] = seconds


def describe(dataset: Dataset) -> str:
    people = {subject: _Person() for subject in dataset.subjects}
    for recording in dataset.recordings:
        people[recording.subject].add(recording)
    ranges = _ranges(dataset)
    caveats = [caveat for caveat in dataset.caveats if caveat not in dataset.notes]
    sections = [
        _table(_summary(dataset, list(people.values())), numbers_from=2),
        _channels(ranges, dataset),
        _quality(dataset),
        _classes(dataset, list(people.values())),
        _values(dataset),
        _marks(dataset),
        _subjects(people),
        _bullets("Notes", list(dataset.notes)),
        _bullets("Warnings", _warnings(dataset, people, ranges) + caveats),
    ]
    return "\n\n".join(filter(None, sections))


def _gaps(recording: Recording, present: np.ndarray) -> list[float]:
    """The length of each stretch without values that is too long to fill."""
    starts, stops = true_runs(~present)
    lengths = (stops - starts) / recording.rate
    if recording.times is not None:
        lengths = np.r_[lengths, np.diff(recording.times) - 1 / recording.rate]
    return list(lengths[lengths > (_GAP_SAMPLES + 0.5) / recording.rate])


def _summary(dataset: Dataset, people: list[_Person]) -> list[list[str]]:
    recordings = dataset.recordings
    days = [day for person in people for day in person.days]
    gaps = [gap for person in people for gap in person.gaps]
    samples, missing = sum(p.samples for p in people), sum(p.missing for p in people)
    longest = f", the longest {_duration(max(gaps))}" if gaps else ""
    rows = [
        ["Subjects", f"{len(people):,}"],
        ["Recordings", f"{len(recordings):,}"],
        ["Days", f"{len(days):,} over all subjects" if days else "unknown: no dates"],
        ["Duration", _duration(sum(person.seconds for person in people))],
        ["Rate", some_of([_rate(rate) for rate in sorted({r.rate for r in recordings})])],
        ["Samples", f"{samples:,}, of which {missing:,} missing ({_share(missing, samples)})"],
        ["Gaps", f"{len(gaps):,} of over {_GAP_SAMPLES} samples{longest}"],
    ]
    if dated := [r for r in recordings if r.start is not None and len(r)]:
        ends = [r.clock_at(r.seconds_at(np.array([0, len(r) - 1]))) for r in dated]
        first, last = min(e[0] for e in ends), max(e[1] for e in ends)
        zones = sorted({str(r.start.tz) for r in dated if r.start is not None and r.start.tz})
        span = f"{first.date()} to {last.date()}"
        rows.insert(3, ["Period", f"{span} {some_of(zones)}"])
    for title, values in (
        ("Sources", Counter(r.source for r in recordings)),
        ("Partitions", Counter(r.partition for r in recordings)),
    ):
        if any(values):
            listed = [f"{name or 'none'} ({count:,})" for name, count in sorted(values.items())]
            rows.append([title, some_of(listed, 8)])
    if beats := [r.info["intervals_s"] for r in recordings if "intervals_s" in r.info]:
        known = sum(int(np.isfinite(intervals).sum()) for intervals in beats)
        rows.append(["Beats", f"{sum(map(len, beats)):,}, with {known:,} intervals between them"])
    if names := sorted({name for facts in dataset.attributes.values() for name in facts}):
        rows.append(["Attributes", some_of(names, 8)])
    return rows


def _ranges(dataset: Dataset) -> dict[str, np.ndarray]:
    """Per channel and recording: the least value, the greatest, their sum, count and absences."""
    found: dict[str, list[tuple[float, ...]]] = {}
    for recording in dataset.recordings:
        for name, channel in zip(recording.channels, recording.signal.T, strict=True):
            values = channel[~np.isnan(channel)]
            least, most = values.min(initial=np.inf), values.max(initial=-np.inf)
            row = (least, most, values.sum(dtype=float), len(values), len(channel) - len(values))
            found.setdefault(name, []).append(row)
    return {name: np.array(rows) for name, rows in found.items()}


def _channels(ranges: dict[str, np.ndarray], dataset: Dataset) -> str:
    units = stated_units(dataset.recordings)
    kinds = {name: kind for r in dataset.recordings for name, kind in r.channel_kinds.items()}
    rows = [["Channel", "Kind", "Unit", "Min", "Mean", "Max", "Missing"]]
    for name, table in ranges.items():
        total, count, absent = table[:, 2:].sum(axis=0)
        figures = (table[:, 0].min(), total / count, table[:, 1].max()) if count else ()
        shown = [f"{round(figure, 9) + 0:.5g}" for figure in figures] or ["-"] * 3
        missing = _share(absent, count + absent)
        rows.append([name, kinds[name], units.get(name, "-"), *shown, missing])
    # A column that would be empty, or only repeat the names, is left out.
    telling = [True, any(name != kind for name, kind in kinds.items()), bool(units)]
    return _table([[*compress(row, telling), *row[3:]] for row in rows], sum(telling))


def _quality(dataset: Dataset) -> str:
    """Non-wear, and each channel's flat or saturated stretches, if there are any."""
    found: dict[str, list[tuple[str, int, float]]] = {}
    for recording in dataset.recordings:
        quality = Quality.of(recording)
        masks = {"non-wear": quality.non_wear}
        for problem, by_channel in (("flat", quality.flat), ("saturated", quality.saturated)):
            for name, mask in by_channel.items():
                is_told = quality.non_wear | (problem == "saturated" and quality.flat[name])
                masks[f"{name} is {problem}"] = mask & ~is_told
        for problem, mask in masks.items():
            if mask.any():
                own = recording.subject, len(true_runs(mask)[0]), mask.sum() / recording.rate
                found.setdefault(problem, []).append(own)
    total = sum(len(recording) / recording.rate for recording in dataset.recordings)
    rows = [["Signal quality", "Stretches", "Duration", "Share", "Subjects"]]
    for problem, entries in found.items():
        subjects, counts, seconds = zip(*entries, strict=True)
        amount = [f"{sum(counts):,}", _duration(sum(seconds)), _share(sum(seconds), total)]
        rows.append([problem, *amount, f"{len(set(subjects)):,}"])
    return _table(rows) if found else ""


def _classes(dataset: Dataset, people: list[_Person]) -> str:
    if not dataset.classes:
        return ""
    whole = all(r.labels is None and not changes_within(r) for r in dataset.recordings)
    tallies = [p.recordings_by_class if whole else p.samples_by_class for p in people]
    counts = sum(tallies, Counter[str]())
    total = sum(p.recordings if whole else p.samples - p.missing for p in people)
    rows = [["Class", "Recordings" if whole else "Samples", "Share", "Duration", "Subjects"]]
    for name in dataset.classes:
        seconds = sum(person.seconds_by_class.get(name, 0.0) for person in people)
        having = sum(name in tally for tally in tallies)
        share = _share(counts[name], total)
        rows.append([name, f"{counts[name]:,}", share, _duration(seconds), f"{having:,}"])
    if label_names(dataset.recordings[0]):  # its labels overlap, so their shares have no rest
        rows[0][0] = "Label"
    elif rest := total - counts.total():
        rows.append(["(no label)", f"{rest:,}", _share(rest, total), "", ""])
    return _table(rows)


def _values(dataset: Dataset) -> str:
    """The truth that is a number. One for a whole recording counts once."""
    known = [
        (recording.subject, values[np.isfinite(values)])
        for recording in dataset.recordings
        for values in [np.atleast_1d(recording.truth.get(VALUE, np.nan))]
        if np.isfinite(values).any()
    ]
    if not known:
        return ""
    values = np.concatenate([own for _, own in known])
    counts = f"{len(values):,}", f"{len({subject for subject, _ in known}):,}"
    spread = (f"{figure:.5g}" for figure in np.quantile(values, [0, 0.5, 1]))
    header = ["Truth", "Values", "Subjects", "Lowest", "Median", "Highest"]
    return _table([header, [VALUE, *counts, *spread]])


def _marks(dataset: Dataset) -> str:
    tables = [r.marks for r in dataset.recordings if r.marks is not None]
    if not tables:
        return ""
    rows = [["Marks", "Count"], ["recordings with marks", f"{len(tables):,}"]]
    if all({"lead", *MARKERS} <= set(table) for table in tables):
        reference = pd.concat([table[table["lead"] == REFERENCE] for table in tables])
        return _table(rows + [[name, f"{reference[name].count():,}"] for name in MARKERS])
    return _table([*rows, ["marked events", f"{sum(map(len, tables)):,}"]])


def _subjects(people: dict[str, _Person]) -> str:
    rows = [["Subject", "Recordings", "Days", "Duration", "Missing", "Gaps", "Classes"]]
    for name, p in people.items():
        days, missing = str(len(p.days) or "-"), _share(p.missing, p.samples)
        counts = [str(len(p.gaps)), str(len(p.samples_by_class) or "-")]
        rows.append([name, str(p.recordings), days, _duration(p.seconds), missing, *counts])
    return _table(rows)


def _warnings(
    dataset: Dataset, people: dict[str, _Person], ranges: dict[str, np.ndarray]
) -> list[str]:
    classes = dataset.classes
    having = Counter(name for person in people.values() for name in person.samples_by_class)
    marked = any(r.marks is not None or r.truth for r in dataset.recordings)
    low, high = _HUMAN_HEART_RATE
    odd_rates = sum(
        int(((hr := r.signal[:, r.channels.index("hr")]) < low).sum() + (hr > high).sum())
        for r in dataset.recordings
        if "hr" in r.channels
    )
    ordinary = {r.subject for r in dataset.recordings if r.partition != EXTRA}
    unlabelled = [
        s for s, p in people.items() if classes and s in ordinary and not p.samples_by_class
    ]
    rare = [name for name in classes if having[name] < 2] if len(people) > 1 else []
    sparse = [name for name, person in people.items() if 2 * person.missing > person.samples]
    flat = [name for name, table in ranges.items() if table[:, 0].min() >= table[:, 1].max()]
    twins = _twins(dataset)
    has_too_many = len(classes) > 50 and not label_names(dataset.recordings[0])
    found = {
        "The data is simulated, so results on it are not evidence.": dataset.simulated,
        "There are no labels: enough to predict, but not to train.": not classes and not marked,
        "There is only one class, so there is nothing to tell apart.": len(classes) == 1,
        f"There are {len(classes):,} classes. Check that the label column is right, and add "
        "target=value if it is a measurement.": has_too_many,
        "There is one subject, so nobody can be held out. For results on this person alone, use "
        "validation=leave_day_out.": len(people) == 1,
        f"Subjects without labels: {some_of(unlabelled)}.": unlabelled,
        f"Classes that fewer than two subjects have, which cannot be both learned and tested: "
        f"{some_of(rare)}.": rare,
        f"Over half of the samples are missing for: {some_of(sparse)}. If their rows are further "
        "apart than the rate says, set a lower dataset.rate.": sparse,
        f"Channels that never change: {some_of(flat)}.": flat,
        f"Heart rates outside {low} to {high} bpm, kept as they are: {odd_rates:,}.": odd_rates,
        f"Subjects with the same signal, which leaks between folds: {some_of(twins)}.": twins,
        "Everyone follows one script, so position gives the label away.": dataset.scripted,
    }
    return [warning for warning, applies in found.items() if applies]


def _twins(dataset: Dataset) -> list[str]:
    owners: dict[int, dict[str, None]] = {}
    for recording in dataset.recordings:
        if len(np.unique(recording.signal[:1000])) > 5:
            owners.setdefault(hash(recording.signal.tobytes()), {})[recording.subject] = None
    return [" = ".join(subjects) for subjects in owners.values() if len(subjects) > 1]


def _table(rows: list[list[str]], numbers_from: int = 1) -> str:
    more = [f"... and {len(rows) - 1 - _MOST_ROWS:,} more"] if len(rows) > _MOST_ROWS + 1 else []
    rows = [[_printable(cell) for cell in row] for row in rows[: _MOST_ROWS + 1]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if i < numbers_from else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n".join(lines + more)


def _bullets(title: str, lines: list[str]) -> str:
    return "\n".join([title, *(f"- {_printable(line)}" for line in lines)]) if lines else ""


def _printable(text: str) -> str:
    """A control character in a name must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\u200d" else repr(c)[1:-1] for c in text)


def _share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def _rate(rate: float) -> str:
    return f"{rate:g} Hz" if rate >= 1 else f"{rate:.4g} Hz (every {1 / rate:.4g} s)"


def _duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes} min {rest:02} s"
        if minutes < 60
        else f"{minutes // 60:,} h {minutes % 60:02} min"
    )

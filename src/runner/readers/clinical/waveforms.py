"""Files that state their own rate: WFDB records, EDF and sound."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from runner.core.errors import DataError, suggest
from runner.core.text import some_of
from runner.readers import limits
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.sheet import NoSignalError
from runner.readers.times import Clock, Times

_EDF_ANONYMOUS_YEAR = 1985
_UNNAMED_SIGNAL = re.compile(r"record .*, signal \d+")


def read_sound(file: InputFile) -> Readings:
    from runner.readers.clinical.audio import read_audio

    signal, rate = read_audio(file.on_disk())
    return Readings(str(file), signal[:, None], ("pcg",), rate=rate)


def read_wfdb(file: InputFile, options: ReadOptions, notes: Notes) -> Readings:
    import wfdb

    from runner.readers.clinical.wfdb_marks import read_wave_marks

    path = str(file.on_disk().absolute().with_suffix(""))
    try:
        header = wfdb.rdheader(path)
        limits.check_values(str(file), (header.sig_len or 0) * header.n_sig)
        if not header.n_sig:
            raise NoSignalError(f"{file} lists no signals.")
        for name in getattr(header, "file_name", None) or ():
            if not file.path.with_name(name).is_file():
                raise DataError(f"{file} needs the file '{name}'. Put it beside the header.")
        record = wfdb.rdrecord(path)
    except DataError:
        raise
    except Exception as error:  # wfdb raises plain Exception, among others
        raise file.unreadable(error) from error
    written = [
        f"ecg{i + 1}" if not name or _UNNAMED_SIGNAL.fullmatch(name) else name
        for i, name in enumerate(record.sig_name)
    ]
    # Holter leads have names of their own, such as CM5: a fast signal in mV is taken for one.
    leads = [
        i
        for i, name in enumerate(written)
        if record.units[i] == "mV" and record.fs >= 100 and not headers.is_signal(name)
    ]
    chosen = _choose(written, file, options, notes, leads)
    is_ecg = all(i in leads or headers.is_ecg(name) for i, name in chosen.items())
    values = record.p_signal[:, list(chosen)] * [_scale(chosen[i], record.units[i]) for i in chosen]
    marks = None
    if is_ecg:
        marks = read_wave_marks(Path(path), [written[i] for i in chosen], record.fs)
    if marks is not None:
        notes.count("Wave marks that are not in the reference", marks.attrs.get("left_out", 0))
        marks["lead"] = marks["lead"].replace({written[i]: name for i, name in chosen.items()})
    start = _start(record.base_datetime)
    return Readings(
        str(file), values, tuple(chosen.values()), start, record.fs, marks=marks, is_ecg=is_ecg
    )


def read_edf(file: InputFile, options: ReadOptions, notes: Notes) -> Readings:
    import pyedflib

    try:
        with pyedflib.EdfReader(str(file.on_disk())) as edf:
            chosen = _choose(edf.getSignalLabels(), file, options, notes)
            rate = max(edf.getSampleFrequency(i) for i in chosen)
            for i in [i for i in chosen if edf.getSampleFrequency(i) != rate]:
                notes.count(f"Files whose channel '{chosen.pop(i)}' is left out for a lower rate")
            limits.check_values(str(file), sum(int(edf.getNSamples()[i]) for i in chosen))
            values = np.column_stack(
                [edf.readSignal(i) * _scale(chosen[i], edf.getPhysicalDimension(i)) for i in chosen]
            )
            began = edf.getStartdatetime()
    except DataError:
        raise
    except (OSError, ValueError, ZeroDivisionError) as error:
        raise file.unreadable(OSError(str(error).removeprefix(f"{file.path}: "))) from error
    start = _start(began if began.year > _EDF_ANONYMOUS_YEAR else None)
    return Readings(str(file), values, tuple(chosen.values()), start, float(rate))


def _choose(
    written: Sequence[str],
    file: InputFile,
    options: ReadOptions,
    notes: Notes,
    leads: Sequence[int] = (),
) -> dict[int, str]:
    """Channel names by position: those set, else a model's, else the ECG, else heart rate."""
    plain = [headers.channel_name(name) or "signal" for name in written]
    names = [
        f"{n}{plain[: i + 1].count(n)}" if plain.count(n) > 1 else n for i, n in enumerate(plain)
    ]
    if not names:
        raise NoSignalError(f"{file} lists no signals.")
    if asked := [headers.channel_name(str(name)) for name in listed(options.columns.signals)]:
        if absent := [name for name in asked if name not in names]:
            raise (NoSignalError if absent == asked else DataError)(
                f"{file} has no channel '{absent[0]}' (dataset.columns.signals). "
                f"{suggest(absent[0], names)}"
            )
        return {names.index(name): name for name in asked}
    expected = {headers.channel_name(name) for name in options.expected_channels}
    kept = (
        [name for name in names if name in expected and not all(map(headers.is_ecg, expected))]
        or [name for i, name in enumerate(names) if i in leads or headers.is_ecg(name)]
        or [name for name in names if name == "hr"]
        or names
    )
    if unused := sorted(set(names) - set(kept)):
        notes.say(f"Channels not used: {some_of(unused)}. See dataset.columns.signals.")
    return {names.index(name): name for name in kept}


def _scale(channel: str, unit: str | None) -> float:
    return headers.millivolts_per_unit(unit or "") if headers.is_ecg(channel) else 1.0


def _start(moment: datetime.datetime | None) -> Times | None:
    if moment is None:
        return None
    return Times(np.array([moment], dtype="M8[us]").astype(np.int64), Clock.WALL)

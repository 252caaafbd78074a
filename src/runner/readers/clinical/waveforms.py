"""One readings from a WFDB, EDF or sound file. The catalogue's formats give one per rate."""

from runner.readers.clinical import audio, edf, wfdb_record
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.utilities.text import some_of


def read_sound(file: InputFile) -> Readings:
    return audio.read_file(file, ReadOptions(), Notes())[0]


def read_wfdb(file: InputFile, options: ReadOptions, notes: Notes) -> Readings:
    return _fastest(wfdb_record.read_record(file, options, notes), notes)


def read_edf(file: InputFile, options: ReadOptions, notes: Notes) -> Readings:
    return _fastest(edf.read_file(file, options, notes), notes)


def _fastest(parts: list[Readings], notes: Notes) -> Readings:
    if slower := [channel for part in parts[1:] for channel in part.channels]:
        notes.say(f"Channels left out for a lower rate: {some_of(slower)}.")
    return parts[0]

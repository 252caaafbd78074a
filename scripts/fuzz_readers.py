"""Fuzz the readers of research formats with atheris. Run it by hand, from the project's folder:

    pip install --target /tmp/atheris atheris
    PYTHONPATH=/tmp/atheris:. nice python scripts/fuzz_readers.py gt3x 600

It runs for that many seconds. A finding is any error but a `DataError`, or a message that repeats
the name in a header. The first input of each kind of finding is saved, and the run goes on.
"""

import logging
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["runner"]):
    from runner.core.errors import DataError
    from runner.readers import formats, limits
    from runner.readers.input_file import InputFile
    from runner.readers.options import ReadOptions
    from runner.readers.readings import Notes

from tests.support import device_files as make

PHYSIO = "sub-1_task-a_physio"
BIDS = {
    f"{PHYSIO}.tsv": b"1\t2\n3\tn/a\n5\t6\n",
    f"{PHYSIO}.json": b'{"SamplingFrequency": 1, "StartTime": -1, "Columns": ["a", "trigger"]}',
    "sub-1_task-a_events.tsv": b"onset\tduration\ttrial_type\n0\t1\tgo\n1\tn/a\tstop\n",
}
LOG = make.gt3x_log(make.counts(12), 3, 0) + make.gt3x_record(3, 4, b"\x08")
LOG += make.gt3x_record(3, 7, b"\x09") + make.gt3x_log(make.counts(6), 3, 26, 7)
SEEDS = make.samples() | BIDS | {"log.bin": LOG, "records": LOG, "activity.bin": LOG}
SEEDS["info.txt"] = b"Serial Number: NEO1\nSample Rate: 3\nStart Date: %d\n" % make.TICKS
TARGETS = {
    "gt3x": ["log.bin", "records", "activity.bin", "info.txt", "a.gt3x"],
    "actigraphy": ["actilife.csv", "raw.csv", "actiware.csv", "actical.csv", "a.awd"],
    "annotations": ["a.edf", *BIDS],
    "libraries": ["a.cwa", "a.bin", "a.agd", "a.avro", "a.xdf", "a.acq", "a.npy", "a.npz", "a.mat"],
}


def with_right_checksums(log: bytes) -> bytes:
    """Else nearly every change would only make a record invalid."""
    records, at = [], 0
    while at + 9 <= len(log):
        size = log[at + 6]
        records.append(make.gt3x_record(log[at + 1], log[at + 2], log[at + 8 : at + 8 + size]))
        at += size + 9
    return b"".join(records)


def files_with(name: str, data: bytes) -> dict[str, bytes]:
    """The first is the file to read."""
    if name == "records":
        name, data = "log.bin", with_right_checksums(data)
    if name in ("log.bin", "activity.bin"):
        return {"a.gt3x": make.gt3x(data, 3, member=name)}
    if name == "info.txt":
        return {"a.gt3x": make.zipped({"activity.bin": LOG, name: data})}
    return (BIDS if name in BIDS else {}) | {name: data}


def main(target: str, seconds: str = "600") -> None:
    names, folder, seen = TARGETS[target], Path(tempfile.mkdtemp(prefix="fuzz_")), set()
    (corpus := folder / "corpus").mkdir()
    for i, name in enumerate(names):
        (corpus / name).write_bytes(bytes([i]) + SEEDS[name])
    limits.MAX_VALUES = 10**6  # so that a file within the limits is small too
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)

    def read(data: bytes) -> None:
        name = names[data[0] % len(names)] if data else names[0]
        files = files_with(name, data[1:])
        for each, content in files.items():
            (folder / each).write_bytes(content)
        file, notes = InputFile(folder / next(iter(files))), Notes()
        try:
            try:
                if kind := formats.identify(file, alone=False):
                    formats.read(file, kind, ReadOptions(), notes, False)
            except DataError as error:
                assert make.NAME not in str(error)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            if (key := (name, type(error), place.filename, place.lineno)) not in seen:
                seen.add(key)
                (saved := folder / f"finding{len(seen)}_{name}").write_bytes(data[1:])
                print(f"FINDING {saved}\n{traceback.format_exc(-3)}", flush=True)

    flags = [f"-max_total_time={seconds}", "-timeout=30", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], str(corpus), "-print_final_stats=1", *flags], read)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Each device's format, on generated files."""

import gzip
import zipfile
from datetime import timedelta

import numpy as np
import pyedflib
import pytest
import wfdb

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from runner.readers import limits
from runner.readers.input_file import InputFile
from tests.support import own_files as make
from tests.support.own_files import BPM, START, stamped, write

WRITERS = {
    "export.xml": make.apple_health,
    "a.json": make.fitbit_json,
    "fitbit.csv": make.fitbit_csv,
    "a.tcx": make.tcx,
    "polar.CSV": make.polar,
    "HR.csv": make.empatica,
    "renamed_e4.csv": make.empatica,
    "activity.fit": make.fit_activity,
    "monitor.FIT": make.fit_all_day,
    "a.gpx": make.gpx,
    "renamed_samsung.csv": make.samsung,
    "2024-03-04.csv": make.google_fit,
    "raw_hr_hr.csv": make.withings,
    "oura.csv": make.oura,
    "x_heartrate_seconds_2024.csv": make.fitabase,
    "embraceplus.csv": make.embraceplus,
    "a.hrm": lambda rows: make.hrm([f"{value}\t95" for _, value in rows], 1, rows[0][0]),
}


@pytest.fixture
def load(tmp_path):
    def load(name, content, **settings):
        return Folder(path=write(tmp_path / name, content), **settings).load()

    return load


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_recording(load, name):
    start = START.replace(day=4)  # a date that could be read with the month first
    content = WRITERS[name](stamped([*BPM[:5], 0, *BPM[6:]], start))
    data = content if isinstance(content, bytes) else content.encode()
    saved = {name: data, f"{name}.gz": gzip.compress(data)}
    if isinstance(content, str):
        saved[f"windows/{name}"] = content.replace("\n", "\r\n").encode("utf-16")
    for path, data in saved.items():
        dataset = load(path, data)
        (recording,) = dataset.recordings
        np.testing.assert_array_equal(recording.signal[:, 0], [*BPM[:5], np.nan, *BPM[6:]])
        assert (recording.start, recording.rate, recording.channels) == (start, 1, ("hr",))
        assert dataset.notes == ("Heart rates of 0 or less, taken as missing: 1.",)


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.lower().endswith(".fit")])
def test_a_bad_value_is_located(load, name):
    with pytest.raises(DataError, match=r"(line|entry) \d+, column '.+': '9x7") as caught:
        load(
            name,
            content := WRITERS[name](stamped([*BPM[:8], 907.5])).replace(
                "907.5", '"9x7"' if name == "a.json" else "9x7"
            ),
        )
    line = content[: content.index("9x7")].count("\n") + 1
    place = {"a.json": "entry 9,", "a.tcx": f"line {line - 2},"}.get(name, f"line {line},")
    assert place in str(caught.value)


@pytest.mark.parametrize("name", WRITERS)
def test_damage_gives_data_or_a_clear_error_but_never_a_crash(load, name):
    content = WRITERS[name](stamped())
    data, rng = (
        content if isinstance(content, bytes) else content.encode(),
        np.random.default_rng(0),
    )
    for attempt in range(30):
        damaged = bytearray(data[: rng.integers(len(data))] if attempt % 3 == 0 else data)
        for at in rng.integers(len(damaged), size=2) if attempt % 3 else ():
            damaged[at] = rng.integers(256)
        try:
            assert load(name, bytes(damaged)).recordings
        except DataError as error:
            assert name in str(error) or "no recordings" in str(error)


def test_apple_exports_need_not_be_well_formed(load, monkeypatch):
    text = make.apple_health(stamped(), doctype="<!ATTLIST RightEye\n sphere CDATA #IMPLIED\n>\n>")
    text = text.replace("name:Watch", "name:\x0bWatch").replace("endDate", "startDate")
    chunks = InputFile.chunks  # pieces far smaller than a record
    monkeypatch.setattr(InputFile, "chunks", lambda f, limit, size=61: chunks(f, limit, size))
    assert load("export.xml", text).recordings[0].signal[:, 0].tolist() == BPM
    assert "cut short" in load("export.xml", text[:-400]).notes[0]


def test_apple_sources_are_counted_and_can_be_chosen(load):
    strap = "".join(make.apple_record(t, 200, "Ana&apos;s strap") for t, _ in stamped()[:3])
    text = make.apple_health(stamped(), extra=strap)
    assert "Readings from the Apple Health source 'Ana's strap': 3." in load("e.xml", text).notes
    chosen = load("e.xml", text, apple_source="watch")
    assert chosen.recordings[0].signal[:, 0].tolist() == BPM
    assert chosen.notes == ("Readings left out by dataset.apple_source: 3.",)
    with pytest.raises(DataError, match="Choices: Ana's strap, Watch"):
        load("e.xml", text, apple_source="ring")


def test_entities_are_never_expanded(load):
    entity, rows = '<!ENTITY rate "77">', stamped([60, "&rate;"])
    with pytest.raises(DataError, match="'&rate;' is not a number"):
        load("export.xml", make.apple_health(rows, doctype=entity))
    with pytest.raises(DataError, match="entities are never expanded"):
        load("a.tcx", make.tcx(rows, doctype=f"<!DOCTYPE TrainingCenterDatabase [{entity}]>"))


def test_archives_are_not_unpacked(tmp_path):
    path = tmp_path / "inner" / "export.zip"
    path.parent.mkdir()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("../export.xml", make.apple_health(stamped()))
    assert Folder(path=str(path)).load().subjects == ["unnamed"]
    assert [p for p in tmp_path.rglob("*") if p.is_file()] == [path]


def test_size_limits(load, tmp_path, monkeypatch):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.write(b"hr\n60\n")
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(DataError, match="limit of 4 GB"):
        Folder(path=str(tmp_path / "sparse.csv")).load()
    monkeypatch.setattr(limits, "EXPANSION_CHECKED_FROM_BYTES", 2**20)
    flat = b"hr\n" + b"60\n" * 2**20
    with pytest.raises(DataError, match="expands to more than 200 times"):
        load("a.csv.gz", gzip.compress(flat))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", flat)
    with pytest.raises(DataError, match="expands to more than 200 times"):
        Folder(path=str(tmp_path / "a.zip")).load()
    with pytest.raises(DataError, match="more than the limit"):
        load("r.hea", "r 1 500 99999999999\nr.dat 16 200/mV 16 0 0 0 0 II\n")


def test_sixteen_bit_stamps_roll_over_and_give_local_time(load):
    bpm = [60 + i % 50 for i in range(1440)]  # a day is longer than 2**16 seconds
    rows = stamped(bpm, step_s=60)
    rows[5], rows[6] = rows[6], rows[5]
    (recording,) = load("day.fit", make.fit_all_day(rows, utc_offset_s=-5 * 3600)).recordings
    assert recording.signal[:, 0].tolist() == bpm
    assert (recording.start, recording.rate) == (START - timedelta(hours=5), 1 / 60)


def test_a_fit_file_cut_short_keeps_what_it_has(load):
    dataset = load("a.fit", make.fit_activity(stamped())[:-5])
    assert dataset.recordings[0].signal[:, 0].tolist() == BPM[:-1]
    assert dataset.notes == ("FIT files that are cut short, read as far as they go: 1.",)


def test_wfdb_and_edf_give_the_same_leads(tmp_path):
    folder = tmp_path / "ECG [copy]"
    folder.mkdir()
    signal = np.column_stack([np.sin(np.arange(500) / k) for k in (5, 7, 9)])
    names = ["V1", "Resp", "MLII"]
    wfdb.wrsamp("a", 250, ["mV"] * 3, names, signal, fmt=["16"] * 3, write_dir=str(folder))
    edf_headers = pyedflib.highlevel.make_signal_headers(
        ["ECG V1", "Resp", "ECG II"], "uV", 250, physical_min=-1000, physical_max=1000
    )
    pyedflib.highlevel.write_edf(str(folder / "b.edf"), signal.T.copy() * 1000, edf_headers)
    dataset = Folder(path=str(folder)).load()
    assert [r.name for r in dataset.recordings] == ["a", "b"]
    for recording in dataset.recordings:
        assert (recording.channels, recording.rate) == (("ii", "v1"), 250)
        np.testing.assert_allclose(recording.signal, signal[:, [2, 0]], atol=1e-4)
    assert dataset.notes == ("Channels not used: resp. See dataset.columns.signals.",)
    for name in ("a", "a.dat", "a.hea"):
        assert {path.name for path in Folder(path=str(folder / name)).files()} == {"a.dat", "a.hea"}
    (folder / "a.dat").unlink()
    with pytest.raises(DataError, match=r"needs the file 'a\.dat'"):
        Folder(path=str(folder)).load()


@pytest.mark.parametrize("ending", ["edf", "hea", "fit", "xlsx", "xls", "parquet", "zip", "png"])
def test_a_file_that_is_not_what_it_says_is_named(load, ending):
    with pytest.raises(DataError, match=rf"a\.{ending}"):
        load(f"a.{ending}", bytes(range(256)))

"""Clocks, codes for missing values, archives, damage and the limits of memory."""

from datetime import datetime, timedelta

import numpy as np
import pytest
import wfdb

from runner.core.errors import ConfigError, DataError
from runner.datasets.folder import Folder
from runner.datasets.own import grid
from runner.readers import limits
from tests.support import own_files as make
from tests.support.own_files import BPM, START, csv, stamped, write, write_all, zipped


@pytest.fixture
def load(tmp_path):
    def load(content, name="data.csv", **settings):
        return Folder(path=write(tmp_path / name, content), **settings).load()

    return load


def rows(spell, header="time,hr"):
    return header + "\n" + "".join(f"{spell(t)},{v}\n" for t, v in stamped(step_s=30))


def days(time):
    return make.unix(time) / 86_400


SPELLINGS = {
    "a zone's name in brackets": rows(lambda t: f"{t}.000000+0100 [Europe/Paris]"),
    "a zone's abbreviation": rows(lambda t: f"{t} +0100 CET"),
    "JavaScript": rows(lambda t: f"{t:%a %b %d %Y %H:%M:%S} GMT+0100 (Central European Time)"),
    "unknown headers": rows(lambda t: f"{t:%d.%m.%Y},{t.time()}", "Päivä,Kello,hr"),
    "a known date only": rows(lambda t: f"{t.date()},{t.time()}", "Datum,Klokkeslett,hr"),
    "a serial date and a time": rows(
        lambda t: f"{days(t) // 1 + 25569:.0f},{t.time()}", "date,time,hr"
    ),
    "a compact date and a time": rows(lambda t: f"{t:%Y%m%d},{t.time()}", "date,time,hr"),
    "MATLAB's day numbers": rows(lambda t: f"{days(t) + 719529:.9f}"),
    "Julian days": rows(lambda t: f"{days(t) + 2440587.5:.9f}"),
    "units that are names too": rows(
        lambda t: f"{make.unix(t) * 1000:.0f}", "Timestamp,Puls\nms,bpm"
    ),
    "bars at the ends": rows(str).replace("\n", "|\n"),
    "commas at the ends": rows(str).replace(",", ";").replace("\n", ",\n"),
    "semicolons at the ends": rows(lambda t: f"a,{t}", "label,time,hr").replace("\n", ";\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_series(load, spelling):
    (recording,) = load(SPELLINGS[spelling]).recordings
    assert (recording.start, recording.rate) == (START, 1 / 30)
    assert recording.signal[:, 0].tolist() == BPM


def test_a_last_column_that_starts_empty_is_still_a_column(load):
    text = csv("", range(600), [""] * 599 + [61])
    (recording,) = load(text, columns={"time": 1, "signals": 2}, time_unit="s").recordings
    assert (len(recording), recording.signal[-1, 0]) == (600, 61)


def test_a_zones_name_without_an_offset_is_not_ignored(load):
    with pytest.raises(DataError, match="names a zone, but gives no UTC offset"):
        load(rows(lambda t: f"{t} PST"))


def test_the_separator_can_be_named(load):
    (recording,) = load("time#hr\n0#60\n1#61\n", separator="#").recordings
    assert recording.signal[:, 0].tolist() == [60, 61]
    with pytest.raises(ConfigError, match="not one character"):
        load("", separator="::")


def test_a_counter_is_not_seconds(load):
    text = csv("timestamp,acc_x", range(2048), range(2048))
    with pytest.raises(DataError, match=r"If it counts samples, set dataset\.rate"):
        load(text)
    assert load(text, time_unit="s").recordings[0].rate == 1
    for dataset in (load(text, rate=1024), load("Sampling rate: 1024 Hz\n" + text)):
        (recording,) = dataset.recordings
        assert (recording.rate, recording.signal[:, 0].tolist()) == (1024, list(range(2048)))
    assert load("fs,250\neda,temp\n1,30\n2,31\n").recordings[0].rate == 250


def test_nanoseconds_since_a_phone_was_switched_on_are_not_unix_time(load):
    text = csv("timestamp,acc_x", 7 * 10**14 + np.arange(50) * 20_000_000, range(50))
    with pytest.raises(DataError, match=r"device's own clock\. Set dataset\.time_unit"):
        load(text)
    (recording,) = load(text, time_unit="ns").recordings
    assert (recording.rate, recording.start) == (50, None)


def test_numbered_days_are_not_averaged(load):
    text = csv("date,time,hr", [1, 1, 2, 2], ["10:00:00", "10:00:01"] * 2, BPM[:4])
    found = [(r.day, r.signal[:, 0].tolist()) for r in load(text).recordings]
    assert found == [("1", BPM[:2]), ("2", BPM[2:4])]


def test_a_row_without_numbers_is_not_taken_for_the_header(tmp_path):
    about = "who,age,protocol\nana,30,V1\nben,-,V2\ncem,25,V2\n"
    path = write_all(tmp_path, {"ana.csv": make.heart_rates(), "subject-info.csv": about})
    assert Folder(path=path).load().subjects == ["ana"]


def test_a_devices_clock_is_not_a_signal(load):
    count = np.arange(600)
    text = csv(
        "time_s,device time,boot,red,reaction time",
        count,
        7 * count,
        count + 9,
        count % 5,
        count % 3,
    )
    assert load(text).recordings[0].channels == ("reaction_time", "red")


def test_a_state_that_comes_and_goes_is_not_a_source(load):
    states = (["auto"] * 3 + ["manual"] * 3) * 2
    assert len(load(csv("time,hr,source", range(12), BPM, states)).recordings) == 1
    devices = load(csv("time,hr,source", range(12), BPM, sorted(states))).recordings
    assert [r.source for r in devices] == ["auto", "manual"]


def labelled_rates(dataset):
    return [v for r in dataset.recordings for v in r.signal[r.labels == "run", 0]]


def test_local_labels_against_a_signal_whose_zone_is_unknown(tmp_path):
    """The wearer is in London. The export was made in summer, and so says +01:00."""
    diary = f"subject,start,end,label\np,{START - timedelta(hours=1)},{START},run\n"
    export = make.apple_health(stamped([60, 61, 140, 141], START - timedelta(hours=1), 1800))
    path = write_all(tmp_path / "a", {"p/export.xml": export, "labels.csv": diary})
    assert "Set dataset.timezone" in Folder(path=path).load().caveats[0]
    right = Folder(path=path, timezone="Europe/London").load()
    assert (labelled_rates(right), right.caveats) == ([140, 141], ())

    with_offset = make.fit_all_day(stamped(start=START - timedelta(days=1)), utc_offset_s=-3600)
    mixed = {"p/a.fit": with_offset, "p/b.tcx": make.tcx(stamped()), "labels.csv": diary}
    path = write_all(tmp_path / "b", mixed)
    with pytest.raises(DataError, match=r"times in UTC\. Set dataset\.timezone"):
        Folder(path=path).load()
    assert labelled_rates(Folder(path=path, timezone="Atlantic/Azores").load()) == BPM


def test_a_header_that_says_utc_is_believed(load):
    dataset = load(rows(str, "timestamp_utc,hr"), timezone="Asia/Tokyo")
    assert dataset.recordings[0].start.tz_localize(None) == datetime(2024, 3, 13, 19)


def test_codes_for_missing_values_touch_only_what_they_are_for(load):
    text = csv("subject,time,eda,label", [0] * 4, range(4), [5, 0, 6, 7], [0, 0, 1, 1])

    def read(**settings):
        dataset = load(text, **settings)
        (recording,) = dataset.recordings
        assert (recording.subject, len(recording)) == ("0", 4)
        return int(np.isnan(recording.signal).sum()), dataset.classes, " ".join(dataset.notes)

    assert read(missing_signals=(0,))[:2] == (1, ("0", "1"))
    assert read(missing_labels=(0,)) == (0, ("1",), "Labels blanked by dataset.missing_labels: 2.")
    blanked, classes, notes = read(missing=(0,))
    assert (blanked, classes) == (1, ("1",))
    assert "by setting: 1." in notes
    assert "dataset.missing removes the class 0" in notes


def test_text_of_any_ending_is_read_and_prose_is_not(tmp_path):
    files = {
        "ana.dat": make.heart_rates(),
        "ben.asc": make.heart_rates(),
        "cem": make.heart_rates(),
        "protocol.txt": '\u2022\tThe hr of S02 is doubled\nSee "the paper\n'.encode("cp1252"),
        "sync.log": '1 "start\n2 4\n3 5\n',
    }
    assert Folder(path=write_all(tmp_path, files)).load().subjects == ["ana", "ben", "cem"]


def test_archives_within_archives(tmp_path):
    uploads = zipped({"me_1.fit": make.fit_activity(stamped())})
    export = zipped({"DI_CONNECT/Uploads/Part1.zip": uploads})
    path = write(tmp_path / "study.zip", zipped({"ana.zip": export, "ben.zip": export}))
    found = [(r.subject, r.signal[:, 0].tolist()) for r in Folder(path=path).load().recordings]
    assert found == [("ana", BPM), ("ben", BPM)]
    assert Folder(path=write(tmp_path / "ana.zip", export)).load().subjects == ["unnamed"]


def test_archives_within_archives_obey_the_limits(load, monkeypatch):
    deep = make.heart_rates()
    for name in ("a.csv", *["a.zip"] * limits.MAX_ARCHIVE_DEPTH):
        deep = zipped({name: deep})
    with pytest.raises(DataError, match="deeper than the limit"):
        load(deep, "deep.zip")
    monkeypatch.setattr(limits, "EXPANSION_CHECKED_FROM_BYTES", 2**20)
    small_parts = zipped({f"{i}.csv": b"hr\n" + b"60\n" * 2**17 for i in range(9)})
    with pytest.raises(DataError, match="expands to more than 200 times"):
        load(zipped({"inner.zip": small_parts}), "outer.zip")
    monkeypatch.setattr(limits, "MAX_ARCHIVE_FILES", 5)
    with pytest.raises(DataError, match="limit of 5 files"):
        load(small_parts, "many.zip")


def test_damaged_files_are_skipped_by_name_but_ambiguous_ones_are_not(tmp_path):
    good = make.fit_activity(stamped())
    files = {
        "ana/a.fit": good,
        "ana/b.fit": good[:-1] + b"?",
        "ben.zip": b"PK",
        "cem.fit": b"?" * 30,
    }
    path = write_all(tmp_path, files)
    with pytest.raises(DataError, match=r"set dataset\.damaged=skip"):
        Folder(path=path).load()
    dataset = Folder(path=path, damaged="skip").load()
    assert dataset.recordings[0].signal[:, 0].tolist() == BPM
    skipped = [note for note in dataset.notes if note.startswith("Skipped as damaged")]
    assert [any(name in note for note in skipped) for name in files] == [False, True, True, True]
    write(tmp_path / "dee.csv", "time,hr\n02/03/2024 10:00,60\n02/03/2024 10:01,61\n")
    with pytest.raises(DataError, match="day_first"):
        Folder(path=path, damaged="skip").load()


def test_running_out_of_memory_names_the_setting(load, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(grid, "on_grid", exhausted)
    with pytest.raises(DataError, match=r"Memory ran out.*dataset\.rate"):
        load(make.heart_rates())
    monkeypatch.setattr(limits, "check_size", exhausted)
    with pytest.raises(DataError, match=r"Memory ran out.*dataset\.pattern"):
        load(make.heart_rates())


def test_the_cache_sees_a_signal_file_of_another_name(tmp_path):
    signal = np.sin(np.arange(500) / 9)[:, None]
    wfdb.wrsamp("other", 250, ["mV"], ["II"], signal, fmt=["16"], write_dir=str(tmp_path))
    header = (tmp_path / "other.hea").rename(tmp_path / "x.hea")
    assert {path.name for path in Folder(path=str(header)).files()} == {"x.hea", "other.dat"}
    assert not Folder(path=str(tmp_path)).load().notes

"""Folders and archives: which files are read, and whose they are."""

import zipfile
from datetime import timedelta

import numpy as np
import pytest
import soundfile

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from runner.datasets.ludb import Ludb
from runner.datasets.table import Table
from tests.readers.clinical.writers import apple_ecg
from tests.support import own_files as make
from tests.support.own_files import BPM, START, stamped, write


def study():
    rows, next_day = stamped(), stamped(start=START + timedelta(days=1))
    takeout = "ben/Takeout/Fitbit"
    return {
        "ana/apple_health_export/exportación.xml": make.apple_health(rows),
        "ana/apple_health_export/export_cda.xml": "<ClinicalDocument/>",
        "ana/apple_health_export/electrocardiograms/ecg_1.csv": "Lead,Lead I\n\n1.5\n2.5\n",
        f"{takeout}/Global Export Data/heart_rate-2024-03-13.json": make.fitbit_json(rows),
        f"{takeout}/Global Export Data/heart_rate-2024-03-14.json": make.fitbit_json(next_day),
        f"{takeout}/Global Export Data/steps-2024-03-13.json": '[{"dateTime": "", "value": "1"}]',
        f"{takeout}/Physical Activity_GoogleData/heart_rate_2024-03-13.csv": make.fitbit_csv(rows),
        f"{takeout}/Daily/daily_resting_heart_rate.csv": make.fitbit_csv([(START, 40)]),
        "cem.fit": make.fit_activity(rows),
        "dee/HR.csv": make.empatica(rows),
        "dee/EDA.csv": "1710324000.000000\n4.000000\n0.1\n",
        "eva.csv": make.polar(rows),
        "ages.csv": "subject,age,score\nana,30,1\n",
        "README.txt": "Про дані".encode("cp1251"),
        ".DS_Store": b"\0",
        "labels.csv": "subject,start,end,label\n"
        + "".join(f"{s},{START},{rows[6][0]},sit\n" for s in ("Ana", "ben", "cem", "dee", "eva")),
    }


def test_a_study_of_mixed_devices_as_a_folder_and_as_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "study.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in study().items():
            archive.write(write(tmp_path / "study" / name, content), f"study/{name}")
    dataset = Folder(path=str(tmp_path / "study"), timezone="UTC").load()
    assert [r.name for r in dataset.recordings] == ["ana", "ben_1", "ben_2", "cem", "dee", "eva"]
    assert all(r.signal[:, 0].tolist() == BPM for r in dataset.recordings)
    assert [r.labels.notna().sum() for r in dataset.recordings] == [0, 6, 0, 6, 6, 6]
    assert "Duplicate rows dropped: 12." in dataset.notes
    assert "Label intervals that meet no sample: 1." in dataset.notes  # Ana's watch is at +01:00
    assert any("no signal that is read: 7 " in note for note in dataset.notes)
    zipped = Folder(path=str(tmp_path / "study.zip"), timezone="UTC").load()
    assert zipped.fingerprint == dataset.fingerprint


def test_one_persons_daily_files_are_one_subject(tmp_path):
    for day in (13, 14):
        rows = stamped(start=START.replace(day=day))
        write(tmp_path / f"heart_rate-2024-03-{day}.json", make.fitbit_json(rows))
    assert Folder(path=str(tmp_path)).load().subjects == ["unnamed"]


def test_a_folder_of_tables_equals_one_table(tmp_path):
    rows = [f"{time},{value},a\n" for time, value in stamped()]
    for name in ("S10.csv", "S2/early.csv", "S2/late.csv"):
        part = {"S2/early.csv": rows[:5], "S2/late.csv": rows[5:]}.get(name, rows)
        write(tmp_path / "split" / name, "time,hr,label\n" + "".join(part))
    whole = "subject,time,hr,label\n" + "".join(f"{s},{r}" for s in ("S10", "S2") for r in rows)
    split = Table(path=str(tmp_path / "split")).load()
    assert split.subjects == ["S2", "S10"]
    assert split.fingerprint == Table(path=write(tmp_path / "a.csv", whole)).load().fingerprint


def test_files_in_one_folder_are_one_subject_with_a_note(tmp_path):
    for name in "ab":
        write(tmp_path / "wave 1" / f"{name}.csv", "time,hr\n0,60\n1,61\n")
    dataset = Folder(path=str(tmp_path)).load()
    assert dataset.subjects == ["wave 1"]
    assert "subject_from=file" in dataset.notes[0]
    assert Folder(path=str(tmp_path), subject_from="file").load().subjects == ["a", "b"]


def test_a_table_without_a_known_signal_is_skipped_aloud(tmp_path, caplog):
    write(tmp_path / "a.csv", "time,hr\n0,60\n1,61\n")
    write(tmp_path / "b.csv", "time,ticker\n0,60\n1,61\n")
    assert Folder(path=str(tmp_path)).load().subjects == ["a"]
    assert "b.csv has no column with a signal's name" in caplog.text


def test_a_damaged_file_stops_the_folder(tmp_path):
    write(tmp_path / "a.csv", "time,hr\n0,60\n1,61\n")
    write(tmp_path / "b.csv", "time,hr\n0,60\n1,x\n")
    with pytest.raises(DataError, match=r"b\.csv, line 3"):
        Folder(path=str(tmp_path)).load()
    assert Folder(path=str(tmp_path), pattern="a.*").load().subjects == ["a"]


def sounds(root, *names):
    for i, name in enumerate(names):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(root / name, np.full((100, 1 + i % 2), 0.25), 2000 * (i + 1))


def truth(root, **settings):
    return [
        (r.subject, r.name, r.label) for r in Folder(path=str(root), **settings).load().recordings
    ]


@pytest.mark.parametrize(
    "labels",
    [
        "file,subject,label\n12_AV.wav,12,normal\nwav/12_MV.flac,12,Normal\n13_AV,13,murmur\n",
        "Patient ID,Outcome\n12,normal\n13,murmur\n",
    ],
)
def test_sounds_take_subject_and_class_from_the_labels_table(tmp_path, labels):
    sounds(tmp_path, "wav/12_AV.wav", "wav/12_MV.flac", "wav/13_AV.wav")
    write(tmp_path / "labels.csv", labels)
    assert truth(tmp_path) == [
        ("12", "12_AV", "normal"),
        ("12", "12_MV", "normal"),
        ("13", "13_AV", "murmur"),
    ]
    found = Folder(path=str(tmp_path)).load().recordings
    assert [(r.rate, r.channels) for r in found] == [(k * 2000, ("pcg",)) for k in (1, 2, 3)]


def test_files_that_look_like_one_person_are_pointed_out(tmp_path):
    sounds(tmp_path, "12_AV.wav", "12_MV.wav", "13_AV.wav")
    write(tmp_path / "REFERENCE.csv", "12_AV,normal\n12_MV,normal\n13_AV,murmur\n")
    dataset = Folder(path=str(tmp_path)).load()
    assert [r.label for r in dataset.recordings] == ["normal", "normal", "murmur"]
    assert "12_AV, 12_MV look like one person" in dataset.notes[0]
    assert Folder(path=str(tmp_path), subject_pattern=r"^\d+").load().subjects == ["12", "13"]


def test_class_folders_and_partitions(tmp_path):
    sounds(tmp_path, "train/normal/a.wav", "test/murmur/b.wav")
    assert truth(tmp_path, labels="folders") == [("a", "a", "normal"), ("b", "b", "murmur")]
    assert [r.partition for r in Folder(path=str(tmp_path)).load().recordings] == ["test", "train"]


def test_a_file_name_that_fits_two_files_is_refused(tmp_path):
    sounds(tmp_path, "a/apex.wav", "b/apex.wav")
    write(tmp_path / "labels.csv", "file,label\napex.wav,normal\n")
    with pytest.raises(DataError, match="Write its folder too"):
        truth(tmp_path)
    write(tmp_path / "labels.csv", "file,label\na\\apex.wav,normal\n")
    assert truth(tmp_path) == [("a", "a_apex", "normal"), ("b", "b_apex", None)]


def test_real_ecg_marks_match_the_corpus_loader(data_dir):
    path = str(data_dir / "ludb" / "data" / "1.hea")
    (ours,), (theirs,) = Folder(path=path).load().recordings, Ludb(path=path).load().recordings
    assert (ours.channels, ours.rate) == (theirs.channels, theirs.rate)
    assert ours.marks.equals(theirs.marks)


def test_real_empatica_files_match_a_plain_reading(data_dir):
    root = data_dir / "e4_stress" / "STRESS"
    recordings = Folder(path=str(root)).load().recordings
    assert len(recordings) == len(list(root.glob("*/HR.csv")))
    for recording in recordings:
        expected = np.loadtxt(root / recording.subject / "HR.csv", skiprows=2)
        np.testing.assert_array_equal(recording.signal[:, 0], expected)


def test_a_voice_memo_does_not_hide_the_tables_beside_it(tmp_path):
    write(tmp_path / "ana.csv", make.heart_rates())
    write(tmp_path / "ben.csv", make.heart_rates())
    soundfile.write(tmp_path / "memo.ogg", np.zeros(8000), 8000)
    assert Folder(path=str(tmp_path)).load().subjects == ["ana", "ben"]


def test_an_apple_export_gives_its_ecgs_only_when_they_are_asked_for(tmp_path):
    ecg = apple_ecg([250, -500] * 512)
    export = tmp_path / "ana" / "apple_health_export"
    write(export / "export.xml", make.apple_health(stamped()))
    write(export / "electrocardiograms" / "ecg_2024-03-14.csv", ecg)
    usual = Folder(path=str(tmp_path)).load()
    assert usual.recordings[0].signal[:, 0].tolist() == BPM
    assert any("dataset.columns.signals=ecg" in note for note in usual.notes)
    for asked in ({"columns": {"signals": "ecg"}}, {"expected_channels": ("i", "ii")}):
        (recording,) = Folder(path=str(tmp_path), **asked).load().recordings
        assert (recording.subject, recording.channels, recording.rate) == ("ana", ("i",), 512)
        assert recording.signal[:2, 0].tolist() == [0.25, -0.5]

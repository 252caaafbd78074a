"""Labels from a recording's own annotations, and the names of clinical channels."""

from datetime import timedelta

import numpy as np
import pytest
import wfdb

from runner.core.errors import ConfigError, DataError
from runner.core.label_sets import union_text
from runner.datasets.folder import Folder
from tests.readers.clinical import writers
from tests.support import device_files as make
from tests.support import own_files
from tests.support.own_files import write, write_all

NIGHT = [(0, 2, "Sleep stage W"), (2, 2, "Sleep stage 2"), (4, 1, "Sleep stage ?")]
EVENTS = [(1, 2, "Obstructive apnea"), (0.5, None, "Lights off")]


def labels_of(path, step=10, **settings):
    """Of each recording, a label per second."""
    return [
        None if r.labels is None else [x if isinstance(x, str) else "" for x in r.labels[::step]]
        for r in Folder(path=str(path), **settings).load().recordings
    ]


def test_sleep_stages_are_the_labels_unless_other_annotations_are_chosen(tmp_path):
    path = write(tmp_path / "a.edf", make.edf_plus(NIGHT + EVENTS, 5))
    assert labels_of(path) == [["Sleep stage W"] * 2 + ["Sleep stage 2"] * 2 + [""]]
    apnea = ["normal", *["Obstructive apnea"] * 2, "normal", "normal"]
    assert labels_of(path, annotations="apnea", unannotated="normal") == [apnea]
    assert labels_of(path, annotations=False) == [None]
    with pytest.raises(ConfigError, match=r"dataset\.annotations"):
        Folder(path=path, annotations="(")


def test_overlaps_are_unlabelled_and_instants_count_only_if_asked_for(tmp_path):
    path = write(tmp_path / "a.edf", make.edf_plus([(0, 3, "R"), (2, 2, "L")], 4))
    assert labels_of(path) == [["R", "R", "", "L"]]
    assert labels_of(path, label_sets=True) == [["R", "R", union_text(["L", "R"]), "L"]]
    path = write(tmp_path / "a.edf", make.edf_plus([(1, None, "go"), (3, None, "stop")], 4))
    assert labels_of(path) == [None]
    assert labels_of(path, annotations=True) == [["", "go", "go", "stop"]]
    assert labels_of(path, annotations="go") == [["", "go", "go", ""]]


def test_a_labels_table_overrules_all_annotations(tmp_path):
    files = {f"{who}.edf": make.edf_plus(NIGHT, 5) for who in ("p1", "p2")}
    write_all(tmp_path, files | {"labels.csv": "subject,label\np1,patient\n"})
    assert Folder(path=str(tmp_path)).load().classes == ("patient",)


def test_each_hypnogram_labels_its_own_night_from_its_own_start(tmp_path):
    later = make.START + timedelta(seconds=1)
    files = {f"SC40{n}E0-PSG.edf": make.edf_plus([], 3) for n in ("01", "02", "11")}
    files["SC4001EC-Hypnogram.edf"] = make.edf_plus([(0, 3, "N2")])
    files["SC4011EH-Hypnogram.edf"] = make.edf_plus([(0, 3, "N3")], start=later)
    files["SC4021EH-Hypnogram.edf"] = make.edf_plus([(0, 3, "REM")])  # of a night that is not here
    assert labels_of(write_all(tmp_path, files)) == [["N2"] * 3, None, ["", "N3", "N3"]]
    with pytest.raises(DataError, match=r"name this file in dataset\.labels"):
        labels_of(tmp_path / "SC4021EH-Hypnogram.edf")
    named = labels_of(tmp_path / "SC4002E0-PSG.edf", labels="SC4021EH-Hypnogram.edf")
    assert named == [["REM"] * 3]


def test_wfdb_rhythm_notes_last_until_the_next(tmp_path):
    folder, signal = str(tmp_path), np.sin(np.arange(400.0))[:, None]
    wfdb.wrsamp("r", 100, ["mV"], ["II"], signal, fmt=["16"], write_dir=folder)
    notes = ["(N", "", "(AFIB"]
    wfdb.wrann(
        "r", "atr", np.array([0, 150, 200]), ["+", "N", "+"], aux_note=notes, write_dir=folder
    )
    assert labels_of(tmp_path, 100) == [["N", "N", "AFIB", "AFIB"]]


def test_mimic_numerics_keep_hr_and_a_start_in_minutes_and_seconds(tmp_path):
    header = "a/b/r 2 1 2 31:51.5 25/10/2096\na/r.dat 16 1/bpm 16 0 0 0 0 PULSE\n"
    files = {"r.hea": header + "a/r.dat 16 1/bpm 16 0 0 0 0 HR\n"}
    write_all(tmp_path, files | {"r.dat": np.array([60, 70, 61, 71], "<i2").tobytes()})
    for asked, name, values in ((None, "hr", [70, 71]), ("PULSE", "pulse", [60, 61])):
        (found,) = Folder(path=str(tmp_path), columns={"signals": asked}).load().recordings
        assert (found.channels, found.signal[:, 0].tolist()) == ((name,), values)
    assert found.start.isoformat() == "2096-10-25T00:31:51.500000"


def test_bipolar_chest_leads_are_leads_beside_an_eeg(tmp_path):
    data = writers.edf({"C3-M2": ("uV", [1] * 400), "V2-V3": ("uV", [500] * 400)})
    recording = writers.only(write(tmp_path / "a.edf", data))
    assert (recording.channels, recording.signal[0, 0]) == (("v2_v3",), 0.5)


def test_an_edf_channel_without_a_range_matters_only_if_it_is_asked_for(tmp_path):
    data = bytearray(writers.edf({"C3-M2": ("uV", [1] * 8), "Spare": ("", [0] * 8)}))
    data[256 + 2 * 104 + 8 : 256 + 2 * 104 + 16] = b"32767   "
    dataset = writers.load(path := write(tmp_path / "a.edf", bytes(data)))
    assert dataset.recordings[0].channels == ("c3_m2",)
    assert "'Spare' that are left out" in " ".join(dataset.notes)
    with pytest.raises(DataError, match="no valid range for 'Spare'"):
        writers.load(path, columns={"signals": ["C3-M2", "Spare"]})


def test_an_aecg_subject_may_be_a_word_and_a_number(tmp_path):
    assert (
        writers.only(write(tmp_path / "a.xml", writers.aecg(subject="subject7"))).subject
        == "subject7"
    )


def test_a_shimmer_named_after_the_calf_and_the_accelerometers_of_opensignals(tmp_path):
    text = own_files.shimmer({("Gyro_Z", "deg/s"): [1, 2, 3]}, 50, "Left_Calf")
    assert writers.only(write(tmp_path / "a.csv", text)).channels == ("gyro_z",)
    text = own_files.opensignals({"a": [1, 2], "b": [3, 4], "c": [5, 6], "cACC": [7, 8]}, [0, 1])
    text = text.replace('"a", "b", "c"', '"XYZ", "XYZ", "XYZ"')
    assert writers.only(write(tmp_path / "a.txt", text)).channels == (
        "acc",
        "acc_x",
        "acc_y",
        "acc_z",
    )

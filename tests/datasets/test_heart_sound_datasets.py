import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from runner.cardiology.heart_states import states_at, whole_cycles
from runner.core.errors import ConfigError, DataError
from runner.datasets.circor import Circor
from runner.datasets.extra_physionet import ExtraPhysionet
from runner.datasets.hss import Hss
from runner.datasets.physionet2016 import Physionet2016
from runner.datasets.simulated_pcg import SimulatedPcg
from runner.signal.filters import band_pass


def write(path, text=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    if text is None:
        soundfile.write(path, np.sin(np.arange(6000)) / 2, 2000)
    else:
        path.write_text(text)


def by_name(dataset):
    return {recording.name: recording for recording in dataset.recordings}


@pytest.fixture
def physionet(tmp_path):
    listed = {"b": "b1,-1\nb2,-1\nb3,1", "c": "c1,-1\r\nc2,1\r\nc3,1", "e": "e1,1\ne2,1\ne3,1"}
    for source, reference in listed.items():
        write(tmp_path / f"training-{source}/REFERENCE.csv", reference)
    for name in ("b1", "b2", "c1", "c2", "c3", "e1", "e2", "e3"):
        write(tmp_path / f"training-{name[0]}/{name}.wav")
    write(tmp_path / "validation/b1.wav")
    notes = tmp_path / "annotations"
    write(notes / "Recordings need to be removed in training-e.txt", "e1\n")
    write(
        notes / "Online Appendix_training set.csv",
        "Challenge record name,Degree of disease,Subject ID,# Raw record\n"
        "b1,,7,\nb2,,7,\nc1,0,,\nc2,2,,\nc3,2 to 3,,\ne2,,,5\ne3,,,5\n",
    )
    entries = [
        *[(1, "S1"), (201, "systole"), (601, "S2"), (801, "diastole"), (1601, "S1")],
        *[(1801, "(N"), (3001, "N)"), (3201, "S1"), (3401, "S2"), (3601, "diastole")],
    ]
    savemat(notes / "b1_StateAns.mat", {"state_ans": np.array(entries, object)})
    savemat(notes / "b2_StateAns.mat", {"state_ans": np.array([(1, "(N"), (6000, "N)")], object)})
    write(notes / "c1_StateAns.mat", "damaged")
    return tmp_path


def test_physionet_labels_subjects_and_counts(physionet):
    dataset = Physionet2016(path=str(physionet)).load()
    found = by_name(dataset)
    assert list(found) == ["b1", "b2", "c1", "c2", "c3", "e2", "e3"]
    assert [found[name].label for name in ("b1", "c2")] == ["normal", "abnormal"]
    assert found["b1"].subject == found["b2"].subject
    assert len(dataset.subjects) == 6
    assert len(Physionet2016(path=str(physionet), group_by_origin=True).load().subjects) == 5
    for words in ("withdrew", "but absent", "unreadable", "out of order", "too noisy"):
        assert [note[:2] for note in dataset.notes if words in note] == ["1 "]


def test_physionet_marks_skip_noise_disorder_and_an_overlong_last_state(physionet):
    found = by_name(Physionet2016(path=str(physionet)).load())
    marks = found["b1"].marks
    assert marks["state"].tolist() == ["s1", "systole", "s2", "diastole", "s1", "s2"]
    np.testing.assert_allclose(whole_cycles(marks), [[0, 0.1, 0.3, 0.4, 0.8]])
    assert states_at(marks, np.array([0.05, 0.5, 1.2, 1.65, 2.5])).tolist() == [0, 3, -1, -1, -1]
    assert found["b2"].marks is None


def test_physionet_unpacks_the_publishers_archive(physionet):
    shutil.make_archive(physionet / "annotations", "zip", physionet / "annotations")
    shutil.rmtree(physionet / "annotations")
    assert len(by_name(Physionet2016(path=str(physionet)).load())["b1"].marks) == 6


def test_physionet_severity_and_no_labels(physionet):
    graded = Physionet2016(path=str(physionet), labels="severity").load()
    assert [r.label for r in graded.recordings] == ["normal", "mild", "severe"]
    bare = Physionet2016(path=str(physionet), labels="none").load()
    assert [r.label for r in bare.recordings] == [None] * 7
    with pytest.raises(DataError, match="want of a severity label"):
        Physionet2016(path=str(physionet), labels="severity", sources=("b",)).load()


def test_the_extra_corpus_is_simulated_only_beside_simulated_data(physionet):
    real = ExtraPhysionet(path=str(physionet), beside="runner.datasets.circor.Circor").load()
    fake = ExtraPhysionet(path="absent", beside="runner.datasets.simulated_pcg.SimulatedPcg").load()
    assert (real.simulated, fake.simulated) == (False, True)
    assert set(fake.classes) == set(real.classes)


@pytest.fixture
def circor(tmp_path):
    write(
        tmp_path / "training_data.csv",
        "Patient ID,Murmur,Systolic murmur grading,Additional ID\n9,Absent,nan,10.0\n"
        "10,Present,I/VI,9\n11,Present,III/VI,99\n12,Unknown,nan,nan\n13,Present,nan,nan\n"
        "14,Absent,nan,nan\n",
    )
    for name in ("9_AV", "10_MV_1", "10_MV_2", "11_TV", "12_AV", "13_AV", "15_AV"):
        write(tmp_path / f"training_data/{name}.wav")
    write(tmp_path / "training_data/9_AV.tsv", "0\t1\t0\n1\t1.1\t1\n1.1\t1.3\t2\n")
    write(tmp_path / "training_data/11_TV.tsv", "0\t0\t28\n1")
    return tmp_path


def test_circor_grades_visits_and_counts(circor):
    dataset = Circor(path=str(circor)).load()
    assert [(r.name, r.subject, r.label) for r in dataset.recordings] == [
        ("9_AV", "9", "normal"),
        ("10_MV_1", "9", "mild"),
        ("10_MV_2", "9", "mild"),
        ("11_TV", "11", "severe"),
    ]
    assert dataset.recordings[0].marks.to_numpy().tolist() == [
        ["s1", 1, 1.1],
        ["systole", 1.1, 1.3],
    ]
    counts = {"unknown": 1, "diastolic": 1, "no sound file": 1, "not listed": 1, "unreadable": 3}
    for words, count in counts.items():
        assert [int(note[0]) for note in dataset.notes if words in note] == [count]


def test_circor_grades_are_a_setting(circor):
    dataset = Circor(path=str(circor), grades={"absent": "no", "III": "yes"}).load()
    assert [r.label for r in dataset.recordings] == ["no", "yes"]
    assert any("grade I is not in" in note for note in dataset.notes)
    with pytest.raises(ConfigError, match="VII"):
        Circor(path="", grades={"VII": "loud"})


def test_hss_keeps_the_publishers_split(tmp_path):
    for name in ("train_0001", "devel_0001", "test_0001"):
        write(tmp_path / f"wav/{name}.wav")
    with pytest.raises(DataError, match="Heartbeat"):
        Hss(path=str(tmp_path)).load()
    write(
        tmp_path / "lab/ComParE2018_Heartbeat.tsv",
        "file_name\tlabel\ntrain_0001.wav\t0\ndevel_0001.wav\t2\ntest_0001.wav\t?\n",
    )
    dataset = Hss(path=str(tmp_path), include_test=True).load()
    found = [(r.partition, r.label) for r in dataset.recordings]
    assert found == [("devel", "severe"), ("test", None), ("train", "normal")]
    assert "1 recording(s) left out" in Hss(path=str(tmp_path)).load().notes[-1]


@pytest.mark.parametrize("loader", [Physionet2016, Circor, Hss])
def test_a_wrong_folder_says_what_to_set(loader, tmp_path):
    write(tmp_path / "other.txt", "")
    with pytest.raises(DataError, match=r"dataset\.path"):
        loader(path=str(tmp_path)).load()


def test_simulated_murmurs_lie_in_the_marked_systole_and_grow_with_the_grade():
    excess = {}
    for recording in SimulatedPcg(n_subjects=3, recordings_per_subject=1).load().recordings:
        power = band_pass(recording.signal[:, 0], recording.rate, 150, 300) ** 2
        states = states_at(recording.marks, np.arange(len(power)) / recording.rate)
        excess[recording.label] = power[states == 1].mean() / power[states == 3].mean()
    assert excess["normal"] == pytest.approx(1, abs=0.3)
    assert 2 < excess["mild"] < excess["severe"]


def test_the_real_training_c_is_graded_as_in_the_paper(data_dir):
    path = str(data_dir / "physionet2016")
    dataset = Physionet2016(path=path, sources=("c",), labels="severity").load()
    assert Counter(r.label for r in dataset.recordings) == {"normal": 7, "mild": 8, "severe": 16}


def test_real_circor_marks_give_childrens_heart_rates(data_dir):
    recordings = Circor(path=str(data_dir / "circor")).load().recordings
    cycles = np.concatenate([whole_cycles(r.marks) for r in recordings if r.marks is not None])
    assert 80 < 60 / np.median(cycles[:, -1] - cycles[:, 0]) < 130

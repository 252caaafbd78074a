"""The loaders of the EMG and the EEG corpus, on generated files."""

import edfio
import numpy as np
import pytest

from runner.core.errors import DataError
from runner.datasets.eegmat import Eegmat
from runner.datasets.myo import Myo


def test_myo_reads_gestures_and_keeps_namesakes_apart(tmp_path):
    values = np.arange(-40, 40).astype("<i2")
    for part, session in (("PreTraining", "training0"), ("Evaluation", "Test0")):
        (folder := tmp_path / f"{part}Dataset" / "Male0" / session).mkdir(parents=True)
        values.tofile(folder / "classe_9.dat")
    data = Myo(path=str(tmp_path)).load()
    assert sorted(data.subjects) == ["EvaluationMale0", "Male0"]
    assert set(data.recordings[0].labels) == {"wrist_flexion"}
    np.testing.assert_array_equal(data.recordings[0].signal[1], values[8:16])
    (folder / "classe_1.dat").write_bytes(b"short")
    with pytest.raises(DataError, match="whole samples of eight"):
        Myo(path=str(tmp_path)).load()


def test_eegmat_cuts_both_classes_to_one_length(tmp_path):
    for task, seconds in ((1, 180), (2, 62)):
        signals = [
            edfio.EdfSignal(np.sin(np.arange(10.0 * seconds)), 10, label=name)
            for name in ("EEG Fp1", "EEG C3", "EEG A2-A1", "ECG ECG")
        ]
        edfio.Edf(signals).write(tmp_path / f"Subject07_{task}.edf")
    rest, task = Eegmat(path=str(tmp_path)).load().recordings
    assert (rest.subject, rest.labels[0], task.labels[0]) == ("Subject07", "rest", "arithmetic")
    assert len(rest) == len(task) == 600 and rest.channel_kinds == {"Fp1": "eeg", "C3": "eeg"}
    assert Eegmat(path=str(tmp_path), ecg=True).load().recordings[0].channels[-1] == "ecg"

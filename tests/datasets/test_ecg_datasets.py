from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from runner.cardiology.wave_marks import MARKERS, reference_marks
from runner.core.errors import DataError
from runner.core.leads import STANDARD_LEADS
from runner.datasets.ludb import Ludb
from runner.datasets.qtdb import Qtdb
from runner.datasets.simulated_ecg import SimulatedEcg
from tests.support.ecg import simulate, with_leads, write_record


def test_ludb_ignores_the_header_gains_and_reads_the_marks(tmp_path):
    written = simulate("ectopic")
    (tmp_path / "data").mkdir()
    write_record(tmp_path / "data", written, STANDARD_LEADS)
    write_record(tmp_path / "data", replace(written, name="unmarked"), [])
    dataset = Ludb(path=str(tmp_path)).load()
    read = dataset.recordings[0]
    np.testing.assert_allclose(read.signal, written.signal, atol=6e-4)
    columns = list(MARKERS)
    np.testing.assert_allclose(reference_marks(read)[columns], written.marks[columns], atol=1.1e-3)
    assert "1 record(s) have no wave marks" in dataset.notes[0]


def test_qtdb_joins_one_persons_records_and_reads_the_chosen_reader(tmp_path):
    written = with_leads(simulate(rate=250), ["II", "V5"])
    write_record(tmp_path, replace(written, name="sele0121"), ["q1c", "q2c"])
    write_record(tmp_path, replace(written, name="sele0122"), ["q1c"])
    assert Qtdb(path=str(tmp_path)).load().subjects == ["sele0121"]
    second = Qtdb(path=str(tmp_path), annotator="q2c").load().recordings
    assert [recording.marks is not None for recording in second] == [True, False]


def test_a_record_without_its_signal_is_named(tmp_path):
    write_record(tmp_path, simulate(), [])
    (tmp_path / "s01.dat").unlink()
    with pytest.raises(DataError, match=r"s01\.hea"):
        Ludb(path=str(tmp_path)).load()


@pytest.mark.parametrize("morphology", ["normal", "wide", "inverted_t", "ectopic"])
def test_simulated_waves_lie_exactly_between_their_marks(morphology):
    recording = simulate(morphology, noise_mv=0)
    marks, times = recording.marks, np.arange(len(recording))[:, None] / recording.rate
    inside = np.zeros(len(times), bool)
    for start, end in (("p_onset", "p_offset"), ("qrs_onset", "t_offset")):
        inside |= ((times > marks[start].to_numpy()) & (times < marks[end].to_numpy())).any(axis=1)
    marked = slice(*np.flatnonzero(inside)[[0, -1]])
    np.testing.assert_array_equal(recording.signal.any(axis=1)[marked], inside[marked])


def test_the_simulator_follows_its_seed():
    a, b, c = (SimulatedEcg(n_subjects=2, seed=seed).load().fingerprint for seed in (0, 0, 1))
    assert a == b != c


def test_real_qtdb_marks_are_in_order(data_dir):
    recordings = Qtdb(path=str(data_dir / "qtdb")).load().recordings
    marks = pd.concat(map(reference_marks, recordings))[list(MARKERS)]
    assert {recording.rate for recording in recordings} == {250}
    assert marks["qrs_onset"].min() > 600
    assert not (marks.diff(axis=1) < 0).any(axis=None)

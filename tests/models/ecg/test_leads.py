from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.core.recording import Recording
from runner.models.ecg import leads
from runner.models.ecg.leads import ecg_leads
from runner.models.ecg.wave_hmm import WaveHmm
from tests.readers.clinical.writers import edf, only, save
from tests.support.ecg import samples_of, simulate, training_samples, with_leads

LEADS = ["II", "MLII", "Lead II (mV)", "aVR", "V", "V4R", "MCL1", "CM5", "CC5", "ML5", "mod.V1"]
LEADS += ["D3", "D4", "E-S", "vx", "ECG", "EKG2", "ecg_chest", "ECG LA-RA", "Lead 1"]
LEADS += ["record 36, signal 0"]
OTHERS = ["PLETH", "ppg_green", "ABP", "Resp", "SpO2", "hr", "ECG_Rate", "ecg quality", "EDA"]
OTHERS += ["acc_x", "ax", "pcg", "EEG Fpz-Cz", "C3-M2", "Fp1", "EOG(L)", "EMG chin", "Thorax"]


def named(*channels):
    return Recording("s", "r", np.arange(len(channels))[None], 250, channels)


@pytest.fixture(scope="module")
def model():
    return WaveHmm().fit(training_samples(4, leads=["II"]))


@pytest.fixture(scope="module")
def person():
    return with_leads(simulate(), ["II"])


@pytest.mark.parametrize("lead", LEADS)
def test_a_lead_is_told_from_other_channels(lead):
    kept = ecg_leads(named("PLETH", lead, "aux"))
    assert (kept.channels, kept.signal.tolist()) == ((lead,), [[1]])


@pytest.mark.parametrize("channels", [*([name] for name in OTHERS), "xyz", ["C3", "D1", "X1"]])
def test_a_recording_without_a_lead_is_refused(channels):
    with pytest.raises(DataError, match="No channel of 'r' is an ECG"):
        ecg_leads(named(*channels))


def test_names_that_say_nothing_are_taken_for_leads_with_a_warning(caplog):
    leads._warn_once.cache_clear()
    assert ecg_leads(named("ch1", "ch2")).channels == ("ch1", "ch2")
    assert "ch1, ch2: taken for ECG" in caplog.text


def test_another_sensor_changes_no_marker(model, person):
    signal = np.column_stack([np.roll(person.signal, 130), person.signal])
    both = replace(person, signal=signal, channels=("PLETH", "II"))
    pd.testing.assert_frame_equal(model.segment(both), model.segment(person))
    assert (
        WaveHmm()
        .fit(samples_of([both]))
        .segment(person)
        .equals(WaveHmm().fit(samples_of([person])).segment(person))
    )
    with pytest.raises(DataError, match="is an ECG"):
        WaveHmm().fit(samples_of([replace(person, channels=("EEG",))]))


def test_following_the_advice_measures_an_ecg_on_a_spare_input(model, person, tmp_path):
    steps = np.rint(person.signal[: 8 * int(person.rate), 0] * 1000)
    path = save(tmp_path / "a.edf", edf({"Fp1": ("uV", steps[::-1]), "X1": ("uV", steps)}, 8))
    with pytest.raises(DataError, match=r"dataset\.columns\.signals"):
        model.segment(only(path))
    beats = model.segment(only(path, columns={"signals": "X1"}))["qrs_s"]
    np.testing.assert_allclose(beats[:5], person.marks["qrs_peak"][:5], atol=0.04)

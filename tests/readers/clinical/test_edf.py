import numpy as np
import pandas as pd
import pyedflib
import pytest

from runner.core.errors import DataError
from tests.readers.clinical.writers import edf, load, only, readings, save

RAMP = np.arange(500)
START = pd.Timestamp("2024-03-04 10:00")


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_another_library(tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / ("a.bdf" if seed % 2 else "a.edf")
    rates = rng.choice([1, 4, 32, 100], 3, replace=False).tolist()
    units = {"EDA": "uS", "Temp": "degC", "Acc X": "g"}
    headers = [
        pyedflib.highlevel.make_signal_header(label, unit, rate, -3, 50)
        for (label, unit), rate in zip(units.items(), rates, strict=True)
    ]
    pyedflib.highlevel.write_edf(str(path), [rng.uniform(0, 40, 5 * r) for r in rates], headers)
    theirs = pyedflib.highlevel.read_edf(str(path))[0]
    ours = {part.channels: part for part in readings(path)}
    for name, unit, rate, values in zip(
        ("eda", "temp", "acc_x"), units.values(), rates, theirs, strict=True
    ):
        assert (ours[name,].rate, ours[name,].units) == (rate, {name: unit})
        np.testing.assert_allclose(ours[name,].values[:, 0], values, atol=1e-9)


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({"patient": "Zoë Müller"}, START),
        ({"time": "10:00:00", "date": "04/03/24"}, START),
        ({"count": -1}, START),
        ({"count": 0}, START),
        ({"count": ""}, START),
        ({"size": 256}, START),
        ({"padding": "\0"}, START),
        ({"duration": "1,0", "lowest": "-32768,0"}, START),
        ({"onsets": [0.25, 1.25], "variant": "EDF+C"}, START + pd.Timedelta("250ms")),
        ({"date": ""}, None),
        ({"date": "00.00.00"}, None),
        ({"date": "01.01.85"}, None),
    ],
)
def test_headers_that_break_the_letter_of_the_format(tmp_path, fields, start):
    recording = only(save(tmp_path / "a.edf", edf({"ECG": ("mV", RAMP)}, **fields)))
    assert (recording.channels, recording.rate, recording.start) == (("ecg",), 250, start)
    np.testing.assert_allclose(recording.signal[:, 0], RAMP)


@pytest.mark.parametrize("unit", ["uV", "UV", "\xb5V", "\xc2\xb5V", "\xce\xbcV", "\x83\xcaV"])
def test_every_spelling_of_microvolts(tmp_path, unit):
    recording = only(save(tmp_path / "a.edf", edf({"ECG": (unit, RAMP)})))
    np.testing.assert_allclose(recording.signal[:, 0], RAMP / 1000)


def test_a_wrong_length_is_noted(tmp_path):
    data = edf({"ECG": ("mV", RAMP)})
    cut = load(save(tmp_path / "a.edf", data[:-10]))
    assert len(cut.recordings[0]) == 250 and "cut short" in cut.notes[0]
    padded = load(save(tmp_path / "a.edf", data + bytes(1100)))
    assert len(padded.recordings[0]) == 500 and "2 data record(s) after" in padded.notes[0]


def test_gaps_of_a_discontinuous_file_are_missing(tmp_path):
    path = save(tmp_path / "a.edf", edf({"ECG": ("mV", RAMP)}, onsets=[0, 3], variant="EDF+D"))
    np.testing.assert_allclose(only(path).signal[:, 0], [*RAMP[:250], *[np.nan] * 500, *RAMP[250:]])
    for onsets, cause in (([3, 0], "out of order"), ([0, 10**9], "more than the limit")):
        with pytest.raises(DataError, match=cause):
            load(save(path, edf({"ECG": ("mV", RAMP)}, onsets=onsets, variant="EDF+D")))


def test_values_without_a_scale_are_refused(tmp_path):
    with pytest.raises(DataError, match="no valid range for 'ECG'"):
        load(save(tmp_path / "a.edf", edf({"ECG": ("mV", RAMP)}, lowest=32767)))


@pytest.mark.parametrize("label", ["ECG1-ECG2", "ECGL", "EEG EKG1-REF", "ECG Chest", "ECG LA-RA"])
def test_the_ecg_of_a_sleep_study_is_found_beside_faster_channels(tmp_path, label):
    signals = {"C3-A2": ("uV", np.zeros(1000)), label: ("uV", RAMP), "Pleth": ("mV", RAMP)}
    path = save(tmp_path / "a.edf", edf(signals | {"ECG rate": ("bpm", RAMP)}))
    for settings in ({}, {"columns": {"signals": "ecg"}}, {"expected_channels": ("I", "II")}):
        (part,) = readings(path, **settings)
        assert (part.is_ecg, part.rate) == (True, 250)
        np.testing.assert_allclose(part.values, RAMP[:, None] / 1000)
    assert [len(part.channels) for part in readings(path, columns={"signals": "all"})] == [1, 3]


def test_an_unknown_voltage_is_no_lead_beside_an_eeg(tmp_path):
    path = save(tmp_path / "a.edf", edf({"Fp1": ("uV", RAMP), "X1": ("uV", RAMP)}))
    assert not readings(path)[0].is_ecg

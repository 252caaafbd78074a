"""Apple Watch, GE MUSE, HL7 aECG and DICOM, and what holds for EDF too."""

import gzip
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from runner.cardiology.wave_marks import MARKERS, reference_marks
from runner.core.errors import ConfigError, DataError
from runner.readers import limits
from tests.readers.clinical import writers as make
from tests.readers.clinical.writers import BORN, NAME, STEPS, aecg_wave, load, only, save

WRITERS = {
    "watch.csv": lambda: make.apple_ecg(STEPS["I"] * 5),
    "muse.xml": make.muse,
    "trial.xml": make.aecg,
    "cart.dcm": make.dicom,
    "IM0001": make.dicom,
    "night.edf": lambda: make.edf({n: ("uV", steps * 5) for n, steps in STEPS.items()}, 1),
}
MILLIVOLTS = np.column_stack(list(STEPS.values())) * 0.005


def content(name):
    written = WRITERS[name]()
    return written if isinstance(written, bytes) else written.encode()


def zipped(path, name, data):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_its_rhythm_strip_in_millivolts(tmp_path, name):
    data, n_leads = content(name), 1 if name == "watch.csv" else 2
    paths = [save(tmp_path / name, data), save(tmp_path / f"{name}.gz", gzip.compress(data))]
    paths.append(zipped(tmp_path / "a.zip", name, data))
    if isinstance(text := WRITERS[name](), str):
        paths.append(save(tmp_path / "windows" / name, text.replace("\n", "\r\n").encode("utf-16")))
    for path in paths:
        recording = only(path)
        assert recording.channels == ("i", "ii")[:n_leads]
        assert recording.rate == (512 if name == "watch.csv" else 500)
        assert recording.start == pd.Timestamp("2024-03-04 10:00")
        np.testing.assert_allclose(recording.signal, MILLIVOLTS[:, :n_leads], atol=1e-9)


@pytest.mark.parametrize("name", WRITERS)
def test_damage_never_crashes_and_no_message_names_the_patient(tmp_path, caplog, name):
    data, rng, said = content(name), np.random.default_rng(0), []
    caplog.set_level("INFO")
    for attempt in range(60):
        damaged = bytearray(data[: rng.integers(200, len(data))] if attempt % 3 == 0 else data)
        within = 600 if attempt % 2 else len(damaged)
        for at in rng.integers(within, size=2) if attempt % 3 else ():
            damaged[at] = rng.choice(list(b'\0\xe9 ,"<-9x'))
        try:
            dataset = load(save(tmp_path / name, bytes(damaged)))
            said += [*dataset.notes, *dataset.subjects]
        except DataError as error:
            said.append(str(error))
    assert any(name in message for message in said)
    told = " ".join([*said, caplog.text]).replace(str(tmp_path), "")
    assert not any(secret in told for secret in (*NAME.split(), BORN))


@pytest.mark.parametrize("name", WRITERS)
def test_limits_hold_inside_an_archive(tmp_path, monkeypatch, name):
    with monkeypatch.context() as small:
        small.setattr(limits, "MAX_VALUES", 499)
        with pytest.raises(DataError, match="more than the limit of 499"):
            load(zipped(tmp_path / "a.zip", name, content(name)))
    monkeypatch.setattr(limits, "EXPANSION_CHECKED_FROM_BYTES", 2**20)
    with pytest.raises(DataError, match="expands to more than 200 times"):
        load(zipped(tmp_path / "a.zip", name, content(name) + b"\n" * 2**22))


def test_a_translated_watch_ecg_with_decimal_commas(tmp_path):
    microvolts = np.random.default_rng(0).uniform(100, 999, 300).round(3)  # all like 235,749
    recording = only(save(tmp_path / "a.csv", make.apple_ecg(microvolts, german=True)))
    assert (recording.channels, recording.rate) == (("i",), 511.5)
    np.testing.assert_allclose(recording.signal[:, 0], microvolts / 1000)


def test_two_watch_ecgs_in_one_file_are_refused_without_quoting_it(tmp_path):
    with pytest.raises(DataError, match="line 17 is not a sample") as caught:
        load(save(tmp_path / "a.csv", make.apple_ecg([1, 2, 3]) * 2))
    assert NAME not in str(caught.value)


def test_a_rearranged_watch_ecg_is_refused_without_quoting_it(tmp_path):
    lines = make.apple_ecg([1, 2, 3], german=True).splitlines()
    with pytest.raises(DataError, match="rearranged") as caught:
        load(save(tmp_path / "a.csv", "\n".join(f"{line},remark" for line in lines)))
    assert NAME not in str(caught.value)


def test_a_watch_ecg_without_a_rate_takes_the_advised_one(tmp_path):
    path = save(tmp_path / "a.csv", make.apple_ecg([1, 2, 3]).replace("512 hertz", ""))
    with pytest.raises(DataError, match=r"dataset\.rate: a watch records at 512"):
        load(path, default_rate=500)
    assert only(path, rate=512).rate == 512


def test_a_table_with_a_rate_and_a_unit_above_it_is_no_watch_ecg(tmp_path):
    text = "Recorded Date,2024-03-04 10:00:00 +0100\nSample Rate,250 Hz\nUnit,mV\n\nV1,V2\n"
    recording = only(save(tmp_path / "a.csv", text + "1,2\n3,4\n" * 30), rate=250)
    assert recording.channels == ("v1", "v2")


def test_muse_quirks(tmp_path):
    text = make.muse({"I": np.array([1, -32768, 3]), "ES": np.array([4, 5, 6])})
    text = text.replace("5.00", "5,00").replace(NAME, "Müller & S\x0bhne")
    text = text.replace("500</SampleBase>", "25</SampleBase><SampleExponent>1</SampleExponent>")
    recording = only(save(tmp_path / "a.xml", text.encode("latin-1")))
    assert (recording.channels, recording.rate) == (("i", "es"), 250)
    np.testing.assert_allclose(recording.signal.T * 200, [[1, np.nan, 3], [4, 5, 6]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (make.muse(kinds=["Median"]), "no rhythm strip"),
        (make.muse().replace("Total>500", "Total>501"), "not as many 16-bit samples"),
        (make.muse().replace('SYSTEM "restecg.dtd"', '[<!ENTITY a "b">]'), "never expanded"),
        (make.aecg().replace('unit="uV"', 'unit="mm"'), "no unit of volts"),
        (make.aecg().replace('"0.002"', '"0"'), "no valid rate"),
    ],
    ids=range(5),
)
def test_xml_that_cannot_be_read_rightly_is_refused(tmp_path, text, cause):
    with pytest.raises(DataError, match=cause):
        load(save(tmp_path / "a.xml", text))


def test_aecg_leads_recorded_in_turn_keep_their_times(tmp_path):
    groups = [(2, {"I": STEPS["I"]}), (3, {"V1": STEPS["II"]})]
    text = make.aecg(groups, [aecg_wave("QRSWAVE", 3.2, 3.3)])
    recording = only(save(tmp_path / "a.xml", text))
    assert recording.start == pd.Timestamp("2024-03-04 10:00:02")
    assert np.isnan(recording.signal).tolist() == [[False, True]] * 500 + [[True, False]] * 500
    assert recording.marks["qrs_onset"].tolist() == pytest.approx([1.2])


@pytest.mark.parametrize("absolute", [False, True])
def test_aecg_marks_come_from_the_fullest_set(tmp_path, absolute):
    truth = np.add.outer([0, 0.8], [0.1, 0.2, 0.26, 0.35, 0.66])
    waves = [
        aecg_wave(*wave, absolute=absolute)
        for p1, p2, q1, q2, t in truth[::-1]
        for wave in [("TWAVE", None, t), ("PWAVE", p1, p2), ("QRSWAVE", q1), ("QRSWAVE", None, q2)]
    ]
    sets = [aecg_wave("QRSTWAVE", 0.25, 0.7, "II"), "".join(waves)]
    dataset = load(save(tmp_path / "a.xml", make.aecg([(0, {"II": np.arange(1000)})], sets)))
    np.testing.assert_allclose(reference_marks(dataset.recordings[0])[list(MARKERS)], truth)
    assert "Further sets of wave marks in aECG files, not used: 1." in dataset.notes


def test_aecg_marks_of_qt_alone_do_not_deny_the_p_waves(tmp_path):
    qt = aecg_wave("QRSTWAVE", 0.25, 0.65, "II") + aecg_wave("QRSTWAVE", 1.05, 1.47, "II")
    recording = only(save(tmp_path / "a.xml", make.aecg([(0, {"II": np.arange(1000)})], [qt])))
    marks = reference_marks(recording)
    np.testing.assert_allclose(marks["t_offset"] - marks["qrs_onset"], [0.4, 0.42])
    assert marks["span"].is_unique


def test_an_aecg_whose_dates_were_blanked(tmp_path):
    text = make.aecg(annotations=[aecg_wave("QRSWAVE", 0.2, 0.3, absolute=True)])
    recording = only(save(tmp_path / "a.xml", text.replace("20240304", "00000000")))
    assert (len(recording), recording.start, recording.marks) == (500, None, None)


def test_aecg_files_of_one_trial_subject_are_one_person(tmp_path):
    for name, subject in {"a": "SBJ-1", "b": "SBJ-1", "c": "SBJ-2"}.items():
        save(tmp_path / f"{name}.xml", make.aecg(subject=subject))
    assert load(tmp_path).subjects == ["SBJ-1", "SBJ-2"]


def test_dicom_padding_is_missing_and_any_lead_is_a_lead(tmp_path):
    data = make.dicom({"X": np.array([200, -999, 400])}, padding=-999)
    recording = only(save(tmp_path / "a.dcm", data))
    assert recording.channels == ("ecg_kanal",)
    np.testing.assert_allclose(recording.signal[:, 0], [1, np.nan, 2])


def test_the_real_ecg_that_pydicom_ships():
    from pydicom import examples

    recording = only(examples.get_path("waveform"))
    assert (recording.signal.shape, recording.rate) == ((10_000, 12), 1000)
    i, ii, iii = recording.signal.T[:3]
    assert 0.5 < np.ptp(ii) < 3
    np.testing.assert_allclose(i + iii, ii, atol=0.01)  # Einthoven's law


def test_only_a_dicom_waveform_needs_the_extra(tmp_path, monkeypatch):
    ecg = save(tmp_path / "a.dcm", make.dicom())
    picture = save(tmp_path / "b.dcm", make.dicom(sop_class="1.2.840.10008.5.1.4.1.1.7"))
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(ConfigError, match=r"\.\[dicom\]"):
        load(ecg)
    with pytest.raises(DataError, match="no DICOM waveform"):
        load(picture)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.m4a", b"\0\0\0 ftypM4A ", "MPEG-4.*Convert it to WAV"),
        ("a.wav", b"\0\0\0 ftypM4A ", "MPEG-4.*Convert it to WAV"),
        ("a.xml", "<restingecgdata/>".encode("utf-16"), "Philips.*Export the ECG as DICOM"),
        ("a.scp", b"\1\2", "SCP-ECG.*Convert it to EDF"),
        ("a.ecg", b"ISHNE1.0\0", "ISHNE.*Convert it to EDF"),
        ("ECG 4 March.pdf", b"%PDF-1.4", "PDF.*Export the samples"),
    ],
    ids=range(6),
)
def test_a_format_that_is_not_read_is_named_with_what_to_do(tmp_path, name, data, words):
    with pytest.raises(DataError, match=words):
        load(save(tmp_path / name, data))

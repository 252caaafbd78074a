from dataclasses import replace

import numpy as np
import pytest
import soundfile

from runner.cardiology.heart_states import whole_cycles
from runner.features.acoustic import Acoustic
from runner.features.cardiac_phases import phase_features, slice_levels
from runner.features.opensmile import OpenSmile
from runner.signal.heart_sound import band_levels, sound_at
from runner.signal.resampling import resample
from runner.signal.windowing import Sliding
from tests.support.heart_sounds import odd_sounds, samples_of, simulated, sound


def test_acoustic_features_betray_neither_rate_nor_gain():
    originals = simulated(6, rate=4000)
    others = [replace(resample(r, 2000), signal=resample(r, 2000).signal / 50) for r in originals]
    (ours, names), (theirs, _) = (Acoustic().extract(samples_of(r)) for r in (originals, others))
    assert len(set(names)) == ours.shape[1] == 154
    assert (np.abs(ours - theirs).max(axis=0) < 0.1 * ours.std(axis=0)).all()


def test_modulation_features_find_the_speed_of_a_tremolo():
    noise = np.random.default_rng(0).normal(size=16000)
    tremolo = noise * (1.2 + np.sin(2 * np.pi * 7 * np.arange(16000) / 2000))
    values, names = Acoustic().extract(samples_of([sound(tremolo)]))
    shares = {n: v for n, v in zip(names, values[0], strict=True) if n.endswith("hz_280hz")}
    assert max(shares, key=shares.get) == "modulation_5hz_280hz"


def test_odd_sounds_give_a_row_each_and_silence_is_missing():
    values, _ = Acoustic().extract(samples_of(odd_sounds()))
    assert np.isnan(values).all(axis=1).tolist() == [True, True, False, False]


def test_a_window_is_described_by_its_own_sound():
    recording = simulated(1, duration_s=4)[0]
    windows, _ = Acoustic().extract(Sliding(size=4000, stride=4000).cut([recording])[0])
    second, _ = Acoustic().extract(samples_of([sound(recording.signal[4000:])]))
    np.testing.assert_allclose(windows[1], second[0], atol=1e-4)


def test_opensmile_features_equal_the_librarys_own_on_the_file(tmp_path):
    opensmile = pytest.importorskip("opensmile")
    recording = simulated(1, rate=4000)[0]
    soundfile.write(tmp_path / "a.wav", sound_at(recording, 2000), 2000, "FLOAT")
    expected = opensmile.Smile(opensmile.FeatureSet.ComParE_2016).process_file(
        str(tmp_path / "a.wav")
    )
    values, names = OpenSmile().extract(samples_of([recording, *odd_sounds()]))
    assert values.shape == (5, 6373)
    assert names == expected.columns.tolist()
    np.testing.assert_allclose(values[0], expected.iloc[0], rtol=1e-5)


def test_slices_average_the_levels_between_the_marks():
    ramp = np.arange(200.0)[:, None]  # the level is the time in hops
    means = slice_levels(ramp, np.array([[0.1, 0.2, 0.6, 0.7, 1.5]]))[0, :, 0]
    centres = [15, 25, 35, 45, 55, 65, 80, 100, 120, 140]
    np.testing.assert_allclose(means, centres)


def test_phase_features_hear_a_systolic_murmur_and_ignore_the_gain():
    def describe(recording, gain=1):
        levels = band_levels(gain * sound_at(recording, 2000), 2000)
        groups = phase_features(levels, whole_cycles(recording.marks))
        return {name: value for group in groups.values() for name, value in group.items()}

    recordings = simulated(3, duration_s=10)
    normal, mild, severe = (describe(r)["systole2_215hz"] for r in recordings)
    assert abs(normal) < 3 < mild < severe
    assert describe(recordings[1], 20) == pytest.approx(describe(recordings[1]), abs=0.01)

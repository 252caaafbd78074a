"""Each sensor's features, against signals whose answers are known and against other libraries."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from runner.core.channels import sensor_kinds, sides_of
from runner.core.recording import Recording
from runner.features import series
from runner.features.by_channel import ByChannel
from runner.features.by_sensor import BySensor
from runner.signal.windowing import Sliding

EVERY_SENSOR = (
    *("acc_x", "acc_y", "acc_z", "ecg", "ppg", "resp", "spo2", "hr", "emg1", "emg2"),
    *("Fp1", "O2", "counts", "left", "right"),
)


def described(rate, **channels):
    """The features of one window."""
    window = np.column_stack(list(channels.values())).astype(float)[None]
    found = BySensor().describe_windows(window, tuple(channels), rate)
    return {name: values[0] for name, values in found.items()}


def clock(seconds, rate):
    return np.arange(round(seconds * rate)) / rate


def heartbeats(t, bpm, breaths_per_min, width_s):
    """A bump per beat, whose height and timing follow the breathing."""
    beats = np.arange(0.4, t[-1], 60 / bpm)
    breath = np.sin(2 * np.pi * breaths_per_min / 60 * beats)
    after = t[:, None] - (beats + 0.02 * breath)
    widths = np.where(after < 0, width_s, 2.5 * width_s)
    return np.exp(-0.5 * (after / widths) ** 2) @ (1 + 0.1 * breath)


def foot(t, cycle_s, stance, delay=0.0):
    return 700.0 * ((t / cycle_s - delay) % 1 < stance)


@pytest.fixture(scope="module")
def neurokit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("neurokit2")


@pytest.mark.parametrize(("bpm", "breaths"), [(55, 8), (75, 15), (130, 28)])
@pytest.mark.parametrize(
    ("name", "gain", "width_s"), [("ppg", 1, 0.05), ("ppg", -300, 0.05), ("ecg", 1, 0.008)]
)
def test_heart_and_breathing_rates_are_found(bpm, breaths, name, gain, width_s):
    t = clock(32, 125)
    noise = np.random.default_rng(0).normal(0, 0.01, len(t))
    found = described(125, **{name: gain * (heartbeats(t, bpm, breaths, width_s) + noise)})
    rhythm = "ecg_beats" if name == "ecg" else name
    assert found[f"{rhythm}:rate_bpm"] == pytest.approx(bpm, abs=1.5)
    assert found["breathing:per_min"] == pytest.approx(breaths, abs=0.5)
    assert found[f"{name}:quality"] > 0.95


def test_noise_has_a_low_quality():
    found = described(
        125,
        **dict(zip(("ppg", "ecg"), np.random.default_rng(0).normal(size=(2, 4000)), strict=True)),
    )
    assert found["ppg:quality"] < 0.75 and found["ecg:quality"] < 0.5


@pytest.mark.parametrize("name", ["ecg", "ppg"])
def test_heart_rate_variability_is_that_of_neurokit(neurokit, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if name == "ecg":
            wave = neurokit.ecg_simulate(30, sampling_rate=250, heart_rate_std=3, random_state=1)
            peaks = neurokit.ecg_findpeaks(neurokit.ecg_clean(wave, 250), 250)["ECG_R_Peaks"]
        else:
            wave = neurokit.ppg_simulate(30, 250, motion_amplitude=0, drift=0, random_state=1)
            peaks = neurokit.ppg_findpeaks(neurokit.ppg_clean(wave, 250), 250)["PPG_Peaks"]
        expected = neurokit.hrv_time(peaks, 250).iloc[0]
    found, prefix = described(250, **{name: wave}), "ecg_beats" if name == "ecg" else name
    assert found[f"{prefix}:mean_nn"] == pytest.approx(expected["HRV_MeanNN"], rel=0.01)
    assert found[f"{prefix}:sdnn"] == pytest.approx(expected["HRV_SDNN"], rel=0.25)


def test_a_sine_wave_looks_like_ventricular_flutter_and_beats_do_not():
    t = clock(4, 250)
    flutter = described(250, ecg=np.sin(2 * np.pi * 4.5 * t))
    normal = described(250, ecg=heartbeats(t, 70, 15, 0.008))
    assert flutter["ecg:leakage"] < 0.1 and normal["ecg:leakage"] > 0.6
    assert flutter["ecg:share_2.5_7hz"] > 0.99 and flutter["ecg:peak_hz"] == 4.5
    assert flutter["ecg:off_baseline"] > 0.8 > 0.3 > normal["ecg:off_baseline"]


@pytest.mark.parametrize("names", [("total_left", "total_right"), ("a", "b"), ("a", "b", "noise")])
def test_gait_timing_is_found_whatever_the_channels_are_called(names):
    t = clock(30, 100)
    columns = foot(t, 1.2, 0.6), foot(t, 1.2, 0.7, delay=0.45), np.sin(t * t)
    found = described(100, **dict(zip(names, columns, strict=False)))
    assert found[f"{names[0]}:period_s"] == pytest.approx(1.2, abs=0.01)
    expected = {"cycle_s": 1.2, "duty_factor": 0.65, "double_support": 0.3, "step_asymmetry": 0.1}
    expected |= {"idle_s": 0.42, "idle_s_asymmetry": 0.12 / 0.42, "cycle_variation": 0}
    assert {key: found[f"pair:{key}"] for key in expected} == pytest.approx(expected, abs=0.02)


def test_cycle_variability_is_the_coefficient_of_variation():
    cycles = np.random.default_rng(0).normal(1.0, 0.04, 40)
    t = clock(cycles.sum() + 0.5, 200)
    phase = np.interp(t, 0.2 + np.r_[0, cycles.cumsum()], np.arange(41), left=-0.1, right=40)
    found = described(200, force=phase % 1 < 0.6)
    assert 10 ** found["force:log_cycle_cv"] == pytest.approx(cycles.std(ddof=1), abs=0.003)


def test_desaturations_are_counted_and_dropouts_are_not():
    level = np.full(600, 97.0)
    for start, depth in ((60, 5), (200, 3), (330, 2), (470, 1)):
        level[start : start + 20] -= depth
    level[550:560] = 0
    for scale in (1, 0.01):
        found = described(1, SaO2=scale * level)
        assert [found[f"SaO2:desaturations_{n}_per_hour"] / 6 for n in (2, 3, 4)] == [3, 2, 1]
        assert found["SaO2:valid_min"] == pytest.approx(92)


def test_breathing_rate_depth_and_pauses():
    t = clock(300, 8)
    depth = np.where((t % 100 > 40) & (t % 100 < 60), 0.05, 1.0)
    found = described(8, flow=depth * np.sin(2 * np.pi * 0.25 * t))
    assert found["flow:breaths_per_min"] == pytest.approx(15, abs=0.2)
    assert found["flow:breath_cycles_per_min"] == pytest.approx(15, abs=0.2)
    assert 10 ** found["flow:log_depth"] == pytest.approx(2, rel=0.05)
    assert found["flow:apnea_per_hour"] == 36


def test_cyclic_variation_of_heart_rate():
    found = described(1, hr=60 + 6 * np.sin(2 * np.pi * (clock(300, 1) - 10) / 50))
    assert found["hr:swings_10_per_hour"] == pytest.approx(72)
    assert found["hr:apnea_band_share"] > 0.99


def test_the_daily_rhythm_follows_its_definition():
    counts = np.random.default_rng(0).poisson(np.tile(np.repeat([0.2, 90, 200, 40], 360), 3))
    found = described(1 / 60, activity=counts)
    hourly = pd.Series(counts).groupby(np.arange(len(counts)) // 60).mean()
    day, squares = hourly.groupby(hourly.index % 24).mean(), ((hourly - hourly.mean()) ** 2).sum()
    twice = pd.concat([day, day])
    expected = {
        "is": 72 * ((day - hourly.mean()) ** 2).sum() / (24 * squares),
        "iv": 72 * (hourly.diff() ** 2).sum() / (71 * squares),
        "log_l5": np.log1p(twice.rolling(5).mean().min()),
        "log_m10": np.log1p(twice.rolling(10).mean().max()),
        "immobile_share": (counts == 0).mean(),
    }
    assert {key: found[f"activity:{key}"] for key in expected} == pytest.approx(expected)


def test_eeg_features_are_those_of_scipy_and_neurokit(neurokit):
    noise = np.random.default_rng(0).normal(size=(2, 400))
    alpha = noise[0] + 3 * np.sin(2 * np.pi * 10 * clock(4, 100))
    found = described(100, O1=alpha, Fp1=noise[1])
    hertz, density = signal.periodogram(alpha, 100, "hann")
    power = density[(hertz >= 8) & (hertz < 12)].sum() * 0.25
    total = density[(hertz >= 0.5) & (hertz < 45)].sum() * 0.25
    complexity, hjorth = neurokit.complexity_hjorth(alpha)
    assert 10 ** found["O1:log_alpha"] == pytest.approx(power)
    assert 10 ** found["O1:log_relative_alpha"] == pytest.approx(power / total)
    assert found["O1:mobility"] == pytest.approx(hjorth["Mobility"])
    assert found["O1:complexity"] == pytest.approx(complexity)
    assert found["O1:median_hz"] == 10 and found["O1:entropy"] < 0.6 < found["Fp1:entropy"]
    assert found["eeg_posterior:log_alpha_contrast"] > 0.5


def test_emg_features_and_a_pattern_that_ignores_the_gain():
    wave = np.tile([2.0, 1, -1, -2, -1, 1], 10)
    other = np.random.default_rng(0).normal(size=60)
    found, louder = (described(200, emg1=gain * wave, emg2=gain * other) for gain in (1, 10))
    assert 10 ** found["emg1:log_mav"] == pytest.approx(8 / 6)
    assert found["emg1:zero_crossings"] == 20 / 59 and found["emg1:slope_sign_changes"] == 19 / 58
    for name in ("emg1:share", "emg1*emg2:log_covariance"):
        assert louder[name] == pytest.approx(found[name])
    assert louder["emg_all:log_amplitude"] == pytest.approx(found["emg_all:log_amplitude"] + 1)


def test_the_freeze_index_is_the_same_however_the_sensor_is_turned():
    t = clock(4, 64)
    vectors = np.c_[np.sin(2 * np.pi * 1.5 * t), 9.8 + 3 * np.sin(2 * np.pi * 6 * t), 0.1 * t]
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    found, turned = (
        pd.Series(described(64, **dict(zip("xyz", own.T, strict=True)))).filter(like="movement:")
        for own in (vectors, vectors @ turn)
    )
    assert 10 ** found["acc_movement:log_freeze_index"] == pytest.approx(9, rel=0.01)
    pd.testing.assert_series_equal(found, turned, atol=1e-6)


@pytest.mark.parametrize(("rate", "size"), [(50, 1600), (50, 100), (50, 8), (1, 60), (1 / 60, 8)])
def test_each_window_stands_alone_with_gaps_and_flat_stretches(rate, size):
    values = np.random.default_rng(0).normal(size=(5 * size, len(EVERY_SENSOR)))
    values += 20 * heartbeats(clock(5 * size / 50, 50), 70, 15, 0.02)[:, None]
    values[:, EVERY_SENSOR.index("spo2")] += 75
    values[size : 2 * size] = 0.3
    values[2 * size + 3, 1:] = np.nan
    recording = Recording("a", "a", values, rate, EVERY_SENSOR)
    samples = Sliding(size=size, stride=size, max_gap=0).cut([recording])[0]
    together, names = BySensor().extract(samples)
    assert len(set(names)) == len(names) and not np.isinf(together).any()
    for row in range(5):
        alone = BySensor().extract(samples.take(np.array([row])))
        assert alone[1] == names
        np.testing.assert_allclose(alone[0][0], together[row], rtol=1e-6, atol=1e-8)
    assert np.isnan(
        together[2, [not name.startswith("acc_x") and "quality" not in name for name in names]]
    ).all()
    released = pd.DataFrame(
        *ByChannel().extract(samples)[:1], columns=ByChannel().extract(samples)[1]
    )
    pd.testing.assert_frame_equal(pd.DataFrame(together, columns=names)[released.columns], released)


def test_statistics_of_padded_rows_are_those_of_numpy():
    values = np.random.default_rng(0).normal(size=(30, 9))
    values[:, 2:][values[:, 2:] > 0] = np.nan
    np.testing.assert_allclose(series.quantile_of(values, 0.3), np.nanquantile(values, 0.3, axis=1))
    np.testing.assert_allclose(series.spread_of(values), np.nanstd(values, axis=1, ddof=1))
    assert np.isnan(series.quantile_of(np.full((1, 3), np.nan), 0)).all()


def test_names_that_suggest_a_sensor_or_a_side():
    assert sensor_kinds(("SaO2", "Thor", "flow_rate", "ch1"), 8) == (
        "spo2",
        "resp",
        "other",
        "other",
    )
    assert sensor_kinds(("value", "hr"), 1 / 60) == ("counts", "hr")
    assert sides_of(("L1", "R1", "total_left", "total_right", "level")) == ([0, 2], [1, 3])
    assert sides_of(("left", "other")) == ([], [])

"""Against SciPy and NeuroKit2, and against signals whose answers are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal as sp
from scipy import stats
from scipy.spatial.transform import Rotation

from runner.core.errors import DataError
from runner.core.recording import BEATS, INTERVALS
from runner.features.by_channel import ByChannel
from runner.features.combined import Combined
from runner.features.eda import Eda
from runner.features.handcrafted import Base
from runner.features.hrv import Hrv
from runner.features.motion import Motion
from runner.features.spectrum import power_spectrum
from runner.signal.windowing import Sliding
from runner.storage.model_folder import read_model, write_model
from tests.support.builders import recording

ACC = ("acc_x", "acc_y", "acc_z")


def table_of(features, one, size=None):
    samples, _ = Sliding(size=size or len(one), stride=size or len(one)).cut([one])
    values, names = features.extract(samples)
    return pd.DataFrame(values, columns=names)


@pytest.mark.parametrize("size", [64, 75])
def test_the_spectrum_is_scipys(size):
    windows = np.random.default_rng(0).normal(size=(3, size))
    hertz, density = sp.periodogram(windows, 50, "hann")
    found = power_spectrum(windows, 50)
    np.testing.assert_allclose(found[0], hertz)
    np.testing.assert_allclose(found[1], density * 50 / size)


def test_motion_of_a_steady_bounce():
    bounce = 0.2 * np.sin(2 * np.pi * 2 * np.arange(200) / 50)
    down = np.array([0, np.sin(np.pi / 6), np.cos(np.pi / 6)])
    row = table_of(Motion(), recording(np.outer(1 + bounce, down), rate=50, channels=ACC)).iloc[0]
    assert row["acc_magnitude:dominant_hz"] == 2
    assert 10 ** row["acc_magnitude:log_power_1.5_2.5hz"] == pytest.approx(0.02, rel=0.01)
    assert 10 ** row["acc_magnitude:log_jerk"] == pytest.approx(0.2 * 4 * np.pi / 2**0.5, rel=0.01)
    assert row[["acc_x:tilt", "acc_y:tilt", "acc_z:tilt"]].tolist() == pytest.approx([0, 30, 60])
    assert row["acc_gravity:root_across"] == pytest.approx(0, abs=1e-5)


def test_motion_statistics_are_scipys_and_some_survive_a_turn_of_the_sensor():
    values = np.random.default_rng(1).gamma(2, size=(150, 3))
    row, turned = (
        table_of(Motion(), recording(v, rate=50, channels=ACC)).iloc[0]
        for v in (values, Rotation.from_euler("xz", [1, 2]).apply(values))
    )
    assert row["acc_xz:correlation"] == pytest.approx(stats.pearsonr(values[:, 0], values[:, 2])[0])
    assert row["acc_y:skewness"] == pytest.approx(stats.skew(values[:, 1]))
    assert np.exp(row["acc_y:log_kurtosis"]) == pytest.approx(
        stats.kurtosis(values[:, 1], fisher=False)
    )
    invariant = row.filter(regex="magnitude|gravity").index
    np.testing.assert_allclose(row[invariant], turned[invariant], atol=1e-6)


def test_responses_are_neurokits():
    neurokit = pytest.importorskip("neurokit2")
    seconds = np.arange(1920) / 16
    since = (seconds[:, None] - np.array([10, 35, 60, 90])).clip(0)
    bumps = (np.exp(-since / 3) - np.exp(-since / 1)) @ np.array([1.0, 2, 0.8, 1.5])
    row = table_of(Eda(), recording(5 + bumps, rate=16, channels=("eda",))).iloc[0]
    _, peaks = neurokit.eda_peaks(bumps - 0.1, sampling_rate=16, method="neurokit")
    assert row["eda:responses_per_min"] == len(peaks["SCR_Peaks"]) / 2 == 2
    assert row["eda:largest_response"] == pytest.approx(
        sp.peak_prominences(bumps, peaks["SCR_Peaks"])[0].max(), rel=0.03
    )
    assert row["eda:tonic"] == pytest.approx(5, abs=0.05)


def test_a_drifting_level_has_a_slope_and_no_response():
    row = table_of(Eda(), recording(2 + np.arange(240) / 480, rate=4, channels=("gsr",))).iloc[0]
    assert row["gsr:tonic_slope_per_min"] == pytest.approx(0.5) and not row["gsr:responses_per_min"]


def eda_row(signal, features=Eda(), rate=4):  # noqa: B008
    return table_of(features, recording(signal, rate=rate, channels=("eda",))).iloc[0]


def swell(seconds):
    """A smooth rise and fall of 1 uS, from 10 s to 50 s."""
    return 5 + (1 - np.cos(2 * np.pi * ((seconds - 10) / 40).clip(0, 1))) / 2


@pytest.mark.parametrize("rate", [1, 4, 32])
@pytest.mark.parametrize("features", [Eda(), ByChannel()], ids=["eda", "by_channel"])
def test_a_slow_swell_is_no_response_wherever_the_window_begins(features, rate):
    for start_s in range(0, 32, 3):
        signal = swell(start_s + np.arange(60 * rate) / rate)
        assert eda_row(signal, features, rate)["eda:responses_per_min"] == 0
    unlimited = replace(features, longest_rise_s=None)
    assert eda_row(swell(np.arange(240) / 4), unlimited)["eda:responses_per_min"] == 1


@pytest.mark.parametrize("rate", [1, 4, 32])
@pytest.mark.parametrize("drift_per_s", [0, 0.004, -0.004])
@pytest.mark.parametrize(("rise_s", "count"), [(1, 1), (3, 1), (4.5, 1), (9, 0)])
def test_the_rise_time_decides_whatever_the_level_did_before(rise_s, count, drift_per_s, rate):
    seconds = np.arange(60 * rate) / rate
    rise = (1 - np.cos(np.pi * ((seconds - 30) / rise_s).clip(0, 1))) / 4
    bump = rise * np.exp(-(seconds - 30 - rise_s).clip(0) / 8)
    row = eda_row(5 + drift_per_s * seconds + bump, rate=rate)
    assert row["eda:responses_per_min"] == count
    assert row["eda:largest_response"] == pytest.approx(0.5 * count, abs=0.05)


@pytest.mark.parametrize("kind", [Eda, ByChannel])
def test_features_that_were_saved_without_the_limit_have_none(kind, tmp_path):
    older = kind()
    del vars(older)["longest_rise_s"]
    write_model(tmp_path, {"older": older, "newer": kind()}, {})
    parts, signal = read_model(tmp_path)[0], swell(np.arange(240) / 4)
    assert eda_row(signal, parts["older"])["eda:largest_response"] == pytest.approx(1, abs=0.01)
    assert eda_row(signal, parts["newer"])["eda:largest_response"] == 0


def beating(seconds=300):
    """Intervals that swing by 40 ms at 0.1 Hz and by 25 ms at 0.25 Hz: 800 and 312.5 ms²."""
    beats = [0.0]
    while beats[-1] < seconds - 1:
        swing = np.sin(2 * np.pi * np.array([0.1, 0.25]) * beats[-1]) @ [0.04, 0.025]
        beats.append(round(beats[-1] + 0.8 + swing, 3))
    info = {BEATS: np.array(beats), INTERVALS: np.diff(beats, prepend=np.nan)}
    return recording(np.full(seconds, 75), info=info)


def test_hrv_is_neurokits_and_the_known_power():
    neurokit = pytest.importorskip("neurokit2")
    person = beating()
    row = table_of(Hrv(), person).iloc[0]
    expected = neurokit.hrv_time(np.rint(person.info[BEATS] * 1000).astype(int), 1000).iloc[0]
    for ours, theirs in {"mean_nn": "MeanNN", "sdnn": "SDNN", "rmssd": "RMSSD"}.items():
        assert row[f"hrv:{ours}"] == pytest.approx(expected[f"HRV_{theirs}"])
    assert row["hrv:pnn50"] == pytest.approx(expected["HRV_pNN50"], abs=0.1)
    assert (10 ** row[["hrv:log_lf", "hrv:log_hf"]]).tolist() == pytest.approx(
        [800, 312.5], rel=0.05
    )


def test_hrv_passes_over_rejected_beats_and_is_missing_without_any():
    person = beating()
    person.info[INTERVALS][20::20] = np.nan
    person.info[INTERVALS][person.info[BEATS] >= 200] = np.nan
    table = table_of(Hrv(), person, 100)
    assert table["hrv:sdnn"][1] == pytest.approx(1112.5**0.5, rel=0.05)
    assert (
        10 ** table["hrv:log_lf"][1] == pytest.approx(800, rel=0.15) and table.iloc[2].isna().all()
    )


def test_each_channel_gets_the_features_of_its_kind_and_a_gap_spoils_only_its_own():
    values = np.random.default_rng(0).normal(size=(200, 6))
    values[100:, 3] = np.nan
    table = table_of(
        ByChannel(), recording(values, rate=32, channels=(*ACC, "eda", "temp", "emg")), 100
    )
    assert {"acc_x:tilt", "eda:tonic", "temp:median", "emg:dominant_hz"} <= set(table)
    assert "temp:dominant_hz" not in table and table.iloc[0].notna().all()
    assert set(table.columns[table.iloc[1].isna()]) == set(table.filter(regex="^eda"))
    assert "hrv:rmssd" in table_of(ByChannel(), beating())


@pytest.mark.parametrize("size", [1, 2, 5])
def test_flat_and_tiny_windows_give_numbers(size):
    flat = recording(np.zeros((10, 5)), channels=(*ACC, "eda", "emg"))
    assert np.isfinite(table_of(ByChannel(), flat, size)).all(axis=None)


@pytest.mark.parametrize("features", [Motion(), Eda(), Hrv()])
def test_a_set_without_its_channels_says_so(features):
    with pytest.raises(DataError, match="by_channel"):
        table_of(features, recording(range(100)))


def test_combined_sets_keep_every_column_apart():
    table = table_of(Combined(sets=(Base(), Hrv(), Base())), beating())
    assert table.shape[1] == len(set(table)) == 6 + 7 + 6

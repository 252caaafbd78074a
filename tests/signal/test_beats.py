import numpy as np
import pytest

from runner.cardiology.wave_marks import reference_marks
from runner.core.errors import DataError
from runner.datasets.ludb import Ludb
from runner.signal.beats import detect_beats, remove_spikes
from tests.support.ecg import simulate


def assert_one_detection_per_beat(signal, recording, slack_s=0.0):
    marks, found = reference_marks(recording), detect_beats(signal, recording.rate)
    found = found[
        (found > marks["qrs_peak"].min() - 0.15) & (found < marks["qrs_peak"].max() + 0.15)
    ]
    assert len(found) == len(marks)
    assert not (found < marks["qrs_onset"] - slack_s).any()
    assert not (found > marks["qrs_offset"] + slack_s).any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("morphology", ["normal", "fibrillation", "wide", "paced", "ectopic"])
def test_finds_each_beat_once(morphology, seed):
    recording = simulate(morphology, seed=seed, noise_mv=0.04)
    assert_one_detection_per_beat(recording.signal, recording)


@pytest.mark.parametrize("per_minute", [30, 160, 190, 220])
def test_finds_the_beats_of_one_lead_at_any_rate(per_minute):
    recording = simulate(
        beats_per_minute=per_minute, pr_ms=120, qt_ms=min(400, 42_000 / per_minute)
    )
    assert_one_detection_per_beat(recording.signal[:, [1]], recording)


def test_follows_a_change_of_gain_across_blocks():
    recording = simulate(duration_s=150, rate=250)
    gain = np.geomspace(1, 30, len(recording))[:, None]
    assert_one_detection_per_beat(recording.signal * gain, recording)


def test_an_artefact_in_one_lead_is_no_beat():
    recording = simulate()
    start = round((recording.marks["t_offset"][3] + 0.05) * recording.rate)
    signal = recording.signal.copy()
    signal[start : start + 20, 0] += 20
    assert_one_detection_per_beat(signal, recording)


def test_noise_has_no_beats():
    assert not len(detect_beats(np.random.default_rng(0).normal(size=(5000, 3)), 500))


def test_a_slow_series_is_refused():
    with pytest.raises(DataError, match="at least 50"):
        detect_beats(np.ones((600, 1)), 1.0)


def test_spikes_go_and_edges_stay():
    step = np.repeat([0.0, 1.0], 50)[:, None]
    spiked = step.copy()
    spiked[20:24] = 9
    np.testing.assert_array_equal(remove_spikes(spiked, 500, 0.008), step)


def test_finds_every_marked_beat_of_ludb(data_dir):
    for recording in Ludb(path=str(data_dir / "ludb")).load().recordings:
        assert_one_detection_per_beat(recording.signal, recording, slack_s=0.04)

"""What real hearts ask of every learned segmenter."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from runner.cardiology.wave_marks import INTERVALS, MARKERS
from runner.core.errors import DataError
from runner.evaluation.intervals import is_doubtful
from runner.models.ecg.beat_net import BeatNet
from runner.models.ecg.beat_windows import median_position
from runner.models.ecg.marker_net import MarkerNet
from runner.models.ecg.segmenter import beats_table, lead_spread, median_over_leads
from runner.models.ecg.wave_hmm import WaveHmm
from runner.signal.resampling import resample
from runner.utilities.progress import using_threads
from tests.support.ecg import excerpt, samples_of, scores, simulate, training_samples, with_leads

LEADS = ("I", "II", "V2", "V5")


@pytest.fixture(scope="module", params=["hmm", "network"])
def model(request):
    estimator = WaveHmm(n_chains=4) if request.param == "hmm" else BeatNet(n_retimed=24)
    return estimator.fit(training_samples(24, LEADS))


@pytest.fixture(scope="module")
def person():
    return with_leads(simulate(), LEADS)


def assert_accurate(model, recording, within_ms=6):
    found = scores(model, recording)
    assert (found["sensitivity"], found["precision"]) == (1, 1)
    assert found["mean_absolute_error_ms"] < within_ms


def markers(model, recording):
    return model.segment(recording)[list(MARKERS)].to_numpy()


@pytest.mark.parametrize("morphology", ["normal", "wide", "inverted_t", "paced", "ectopic"])
def test_places_the_markers_of_an_unseen_person(model, morphology):
    assert_accurate(model, with_leads(simulate(morphology), LEADS))


def test_invents_no_p_wave_in_fibrillation(model):
    recording = with_leads(simulate("fibrillation"), LEADS)
    assert np.isnan(markers(model, recording)[:, :2]).all()
    assert scores(model, recording)["sensitivity"] == 1


def test_order_spelling_units_and_gains_of_leads_do_not_matter(model, person):
    signal = (person.signal * [1e3, 1e-6, 3, 0.2] + [500, 0, -2, 1])[:, ::-1]
    other = replace(person, signal=signal, channels=("v5", "ECG V2", "MLII", "Lead i"))
    np.testing.assert_allclose(markers(model, other), markers(model, person), atol=1e-5)


def test_a_reversed_lead_gives_the_same_markers(model, person):
    alone = with_leads(person, ["II"])
    turned = replace(alone, signal=-alone.signal)
    np.testing.assert_allclose(markers(model, turned), markers(model, alone), atol=1e-5)


@pytest.mark.parametrize(
    ("per_minute", "pr_ms", "qt_ms"),
    [
        (32, 180, 480),
        (38, 160, 760),
        (105, 130, 480),
        (75, 320, 340),
        (130, 150, 290),
        (200, 120, 200),
    ],
)
def test_an_unusual_beat_is_right_or_flagged(model, per_minute, pr_ms, qt_ms):
    """None of these is like a training heart. The network must also measure them."""
    recording = simulate(beats_per_minute=per_minute, pr_ms=pr_ms, qt_ms=qt_ms, duration_s=15)
    beats = model.segment(with_leads(recording, LEADS))[1:-1]
    assert len(beats) >= len(recording.marks) - 2
    for name, truth in (("pr", pr_ms), ("qt", qt_ms)):
        start, end = INTERVALS[name]
        errors = (1000 * (beats[end] - beats[start]) - truth).abs()
        assert (errors[~is_doubtful(beats["flag"], name)] > 50).mean() < 0.2 or errors.empty
        if isinstance(model, BeatNet):
            assert errors.fillna(np.inf).median() < 25


def test_one_noisy_lead_is_less_certain_than_a_clean_one(model):
    clean, noisy = (with_leads(simulate(noise_mv=level), ["II"]) for level in (0.005, 0.08))
    sizes = [model.segment(r)["t_offset_uncertainty_ms"].mean() for r in (clean, noisy)]
    assert 0 < sizes[0] < sizes[1]


@pytest.mark.parametrize("rate", [128, 360, 1000])
def test_works_at_another_rate(model, person, rate):
    assert_accurate(model, resample(person, rate))


def test_follows_irregular_time_stamps(model, person):
    kept = np.delete(np.arange(len(person)), np.s_[3::10])
    assert_accurate(model, replace(person, signal=person.signal[kept], times=kept / person.rate))


@pytest.mark.parametrize("name", ["II", "wrist"])
def test_works_on_one_lead_known_or_not(model, person, name):
    alone = replace(with_leads(person, ["II"]), channels=(name,))
    assert_accurate(model, alone, within_ms=10)
    assert model.segment(alone)["qrs_onset_spread_ms"].isna().all()


@pytest.mark.parametrize("fault", ["flat", "missing", "noise"])
def test_a_faulty_lead_is_left_out(model, person, fault):
    signal = person.signal.copy()
    noise = np.random.default_rng(0).normal(0, 5, len(signal))
    signal[:, 2] = {"flat": 0.3, "missing": np.nan, "noise": noise}[fault]
    assert_accurate(model, replace(person, signal=signal))
    assert (model.segment(replace(person, signal=signal))["n_leads"] == 3).all()


@pytest.mark.parametrize("n_beats", [1, 2, 3])
def test_a_strip_of_a_few_beats(model, person, n_beats):
    marks = person.marks
    strip = excerpt(person, marks["p_onset"][1] - 0.1, marks["t_offset"][n_beats] + 0.12)
    assert len(model.segment(strip)) == n_beats
    assert_accurate(model, strip, within_ms=8)


def test_waves_cut_off_by_the_edge_are_not_reported(model, person):
    marks = person.marks
    strip = excerpt(person, marks["qrs_onset"][1] - 0.03, marks["t_offset"][4] - 0.12)
    expected = np.ones((4, 5), bool)
    expected[0, :2] = expected[-1, -1] = False
    np.testing.assert_array_equal(np.isfinite(markers(model, strip)), expected)


def test_no_marker_falls_in_a_gap(model, person):
    start, end = person.marks["t_offset"][2] - 0.12, person.marks["p_onset"][6] - 0.1
    signal = person.signal.copy()
    signal[round(start * person.rate) : round(end * person.rate)] = np.nan
    found = markers(model, replace(person, signal=signal))
    assert not ((found > start) & (found < end)).any()
    assert scores(model, replace(person, signal=signal))["precision"] == 1
    assert np.isfinite(found[:, 2]).sum() == np.isfinite(markers(model, person)[:, 2]).sum() - 3


@pytest.mark.parametrize("signal", [np.zeros(2000), np.full(2000, np.nan), np.arange(5.0)])
def test_no_heartbeat_gives_no_rows_and_a_warning(model, person, signal, caplog):
    recording = replace(person, signal=signal, channels=("II",))
    assert model.predict_table(samples_of([recording])).empty
    assert "No heartbeat" in caplog.text


def test_the_spread_grows_with_noise(model):
    clean, noisy = (with_leads(simulate(noise_mv=level), LEADS) for level in (0.005, 0.05))
    spread = [model.segment(r)["t_offset_spread_ms"].mean() for r in (clean, noisy)]
    assert spread[1] > spread[0]


def test_memory_grows_by_far_less_than_the_recording(model):
    peaks, sizes = [], []
    for duration in (90, 360):
        recording = simulate(duration_s=duration, rate=250)
        tracemalloc.start()
        beats = model.segment(recording)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        sizes.append(recording.signal.nbytes)
        assert beats["t_offset"].count() >= len(recording.marks)
    assert peaks[1] - peaks[0] < 0.3 * (sizes[1] - sizes[0])


@pytest.mark.parametrize(
    "estimator", [WaveHmm(), MarkerNet(), BeatNet(n_retimed=2, min_recordings=6)]
)
def test_training_needs_marks(estimator, person):
    with pytest.raises(DataError, match="wave marks"):
        estimator.fit(samples_of([person.blind()]))


@pytest.mark.parametrize(
    "estimator", [WaveHmm(), MarkerNet(), BeatNet(n_retimed=2, min_recordings=6)]
)
def test_no_p_wave_is_reported_if_none_was_ever_marked(estimator, person):
    marks = person.marks.assign(p_onset=np.nan, p_offset=np.nan)
    found = markers(estimator.fit(samples_of([replace(person, marks=marks)])), person)
    assert np.isnan(found[:, :2]).all()
    assert np.isfinite(found[1:-1, 2:]).all()


def test_the_median_and_spread_over_leads_match_pandas():
    rng = np.random.default_rng(0)
    by_lead = np.where(rng.random((6, 50, 1)) < 0.5, np.nan, rng.random((6, 50, 1)))
    leads = pd.DataFrame(by_lead[..., 0])
    median = median_over_leads(by_lead, np.ones((6, 50), bool))
    np.testing.assert_allclose(median[:, 0], leads.median().where(leads.count() >= 3))
    spread = (leads.quantile(0.75) - leads.quantile(0.25)).where(leads.count() > 1)
    np.testing.assert_allclose(lead_spread(by_lead)[:, 0], spread)


def test_markers_come_out_in_order():
    crossed = np.array([[1, 3.5, 3, 4, 5], [3.2, 3.5, 3, 4, 3.9]])
    table = beats_table(np.ones(2), crossed, np.ones((2, 5)), np.ones(2))
    expected = [[1, 3, 3, 4, 5], [np.nan, np.nan, 3, 4, np.nan]]
    np.testing.assert_array_equal(table[list(MARKERS)], expected)


def test_median_position_interpolates():
    chances = np.array([[0, 1, 0, 0], [0, 0.5, 0.5, 0], [0.25, 0, 0, 0.75]])
    np.testing.assert_allclose(median_position(chances), [1, 1.5, 2.5 + 1 / 3])


def test_threads_change_nothing_in_a_long_record(model):
    recording = with_leads(simulate(duration_s=320, rate=125), ["II"])
    with using_threads(2):
        threaded = model.segment(recording)
    pd.testing.assert_frame_equal(threaded, model.segment(recording))
    assert threaded["qrs_onset"].count() >= len(recording.marks)

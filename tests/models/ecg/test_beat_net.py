from dataclasses import replace

import numpy as np
import pytest

from runner.cardiology.wave_marks import MARKERS
from runner.core.errors import ConfigError
from runner.datasets.simulated_ecg import SimulatedEcg
from runner.models.ecg.beat_inference import TrainedNetwork, wavelet_frames
from runner.models.ecg.beat_net import BeatNet
from runner.models.ecg.beat_windows import Window
from runner.models.ecg.doubts import beat_flags
from runner.models.ecg.marked_beats import marked_recordings
from runner.models.ecg.retiming import retimed
from runner.models.ecg.segmenter import beats_table
from runner.models.ecg.strips import Wavelets
from tests.support.ecg import samples_of, simulate, with_leads
from tests.support.heart_sounds import as_extra


def people(count, **settings):
    recordings = (
        SimulatedEcg(n_subjects=count, morphologies=("normal",), **settings).load().recordings
    )
    return [with_leads(recording, ["II", "V5"]) for recording in recordings]


@pytest.fixture(scope="module")
def copies():
    return list(retimed(marked_recordings(people(4)), 100, 2, np.random.default_rng(0)))


def test_retimed_hearts_cover_the_promised_range(copies):
    rates = [60 / np.diff(copy.beats_s).mean() for copy in copies]
    p_onset, _, qrs_onset, _, t_offset = np.concatenate([copy.seconds for copy in copies]).T
    assert min(rates) < 32 and max(rates) > 210
    assert np.nanmax(qrs_onset - p_onset) > 0.38 and np.nanmax(t_offset - qrs_onset) > 0.8
    assert (p_onset[1:] - t_offset[:-1] < -0.03)[np.diff(qrs_onset) > 0].any(), "P on T"


def test_retimed_marks_stay_in_order_and_on_their_complexes(copies):
    for copy in copies:
        assert not (np.diff(copy.seconds) < 0).any()
        assert np.isnan(copy.seconds[copy.has_p == 0, :2]).all()
    inside = []
    for copy in copies:
        rate, signal = copy.recording.rate, copy.recording.signal
        slopes = np.abs(signal[4:] - signal[:-4]).sum(axis=1)
        for _, _, onset, offset, t_offset in copy.seconds[1:-1]:
            first = round((onset - 0.04) * rate)
            steepest = (first + 2 + slopes[first : round(t_offset * rate) - 4].argmax()) / rate
            inside.append(onset < steepest < offset)
    assert np.mean(inside) > 0.95


def test_each_corpus_keeps_its_own_way_of_marking():
    late = [
        replace(r, marks=r.marks.assign(t_offset=r.marks["t_offset"] + 0.04))
        for r in people(6, seed=2)
    ]
    model = BeatNet(n_retimed=8, min_recordings=1).fit(
        samples_of([*people(6), *as_extra(late, "late")])
    )
    person = with_leads(simulate(), ["II", "V5"])
    own = model.segment(person)[list(MARKERS)]
    shift = (model.set_params(marks_like="late").segment(person)[list(MARKERS)] - own).median()
    assert shift["t_offset"] == pytest.approx(0.04, abs=0.015) and abs(shift["qrs_onset"]) < 0.005


def test_marks_like_must_name_a_corpus():
    with pytest.raises(ConfigError, match="no corpus of extra_data"):
        BeatNet(marks_like="qtdb").fit(samples_of(people(1)))


def test_flags_name_the_interval_in_doubt():
    markers = np.tile([0.1, 0.2, 0.25, 0.35, 0.65], (4, 1)) + np.arange(4)[:, None]
    uncertainty, beyond = np.full((4, 5), 0.004), np.zeros((4, 2), bool)
    uncertainty[1, 4] = uncertainty[2, 0] = 0.1
    beyond[3, 1] = True
    flags = beat_flags(np.arange(4.0), markers, uncertainty, beyond)
    assert flags == ["", "qt_uncertain", "pr_uncertain", "qt_beyond_window"]
    assert beat_flags(np.arange(4) / 5, markers, uncertainty, beyond)[1] == "qt_uncertain too_fast"


@pytest.mark.parametrize("compression", [0.05, None])
def test_numpy_predicts_as_torch_does(compression):
    import torch

    from runner.models.ecg.beat_network import BeatNetwork
    from runner.models.networks import trainer

    window, rng = Window.of(Wavelets(compression=compression)), np.random.default_rng(0)
    steps = rng.normal(0, 0.02, (3, 4, 2, window.length + 2 * window.margin)).astype(np.float32)
    shares = rng.dirichlet([1] * 4, 3).astype(np.float32)
    seen = np.arange(window.length) < [[400], [200], [300]]
    network = BeatNetwork(window, 10, n_habits=2)
    weights = {  # far from the initial ones, at which a normalization or a habit does nothing
        name: np.float32(rng.uniform(0.5 if "var" in name else -0.3, 0.6, value.shape))
        for name, value in trainer.weights_of(network).items()
    }
    trainer.load_weights(network, weights)
    inputs = [torch.tensor(part, dtype=torch.float32) for part in (steps, shares, seen)]
    expected = trainer.infer(network, [*inputs, torch.ones(3, dtype=int)])

    plain = TrainedNetwork(window, weights, habit=1)
    pooled = np.einsum("bl,bltc->btc", shares, plain.encode(wavelet_frames(window, steps)))
    found = plain.logits(pooled, seen)
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("rr_s", "uncertainty_s", "reported"),
    [([0.8, 0.8], 0.03, True), ([0.6, 0.9], 0.01, True), ([0.6, 0.9], 0.03, False)],
)
def test_in_an_irregular_rhythm_only_a_clear_p_wave_is_reported(rr_s, uncertainty_s, reported):
    beats_s = np.cumsum(rr_s * 5)
    markers = beats_s[:, None] + [-0.2, -0.1, -0.04, 0.04, 0.3]
    table = beats_table(beats_s, markers, 0 * markers, np.ones(10), uncertainty_s)
    assert table[["p_onset", "p_offset", "qrs_onset"]].count().tolist() == [10 * reported] * 2 + [
        10
    ]

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_softmax, logsumexp

from runner.cardiology.heart_states import whole_cycles
from runner.core.errors import DataError
from runner.datasets.circor import Circor
from runner.experiment.tasks.heart_states import HeartStateTask
from runner.models.heart_sound.cyclic_viterbi import decode
from runner.models.heart_sound.segmenter import Segmenter
from tests.support.heart_sounds import odd_sounds, samples_of, simulated

SPRINGER = {"envelopes": "springer", "context": 0, "n_candidates": 1, "emission_weight": 1}


def path_score(path, log_emission, log_duration):
    stays = [(state, len(list(run))) for state, run in groupby(path)]
    score = log_emission[np.arange(len(path)), path].sum()
    for i, (state, length) in enumerate(stays):
        if length > log_duration.shape[1]:
            return -np.inf
        tail = log_duration[state, length - 1 :]
        score += logsumexp(tail) if i in (0, len(stays) - 1) else tail[0]
    return score


@pytest.mark.parametrize("seed", range(4))
def test_decoding_equals_the_best_of_all_paths(seed):
    random = np.random.default_rng(seed)
    log_emission = random.normal(size=(8, 4))
    log_duration = log_softmax(random.normal(size=(4, 3)), axis=1)
    log_duration[seed, seed % 3] = -np.inf
    paths = [np.cumsum(steps) % 4 for steps in product(range(4), *[(0, 1)] * 7)]
    scores = [path_score(path, log_emission, log_duration) for path in paths]
    path, score = decode(log_emission, log_duration)
    assert score == pytest.approx(max(scores))
    assert path.tolist() == paths[np.argmax(scores)].tolist()


def f1(segmenter, recordings):
    task, test = HeartStateTask(), samples_of(recordings)
    return task.score(task.predictions(test, segmenter.predict_table(test.blind()), ()))["f1"]


@pytest.mark.parametrize("settings", [{}, SPRINGER])
def test_it_finds_the_sounds_of_unseen_people_at_another_rate(settings):
    segmenter = Segmenter(**settings).fit(samples_of(simulated(9)))
    assert f1(segmenter, simulated(9, seed=1, rate=8000, duration_s=8)) > 0.9
    assert segmenter.caveats() == []


def test_without_marks_it_teaches_itself_and_says_so():
    segmenter = Segmenter().fit(samples_of(simulated(9)).blind())
    assert f1(segmenter, simulated(9, seed=1, duration_s=8)) > 0.9
    assert "no state marks" in segmenter.caveats()[0]


def test_it_learns_from_the_marks():
    swapped = {"s1": "s2", "s2": "s1", "systole": "diastole", "diastole": "systole"}
    misled = [replace(r, marks=r.marks.replace({"state": swapped})) for r in simulated(9)]
    assert f1(Segmenter().fit(samples_of(misled)), simulated(6, seed=1)) < 0.5


def test_gain_polarity_and_channels_do_not_matter():
    segmenter, recording = Segmenter().fit(samples_of(simulated(6))), simulated(1, seed=1)[0]
    stereo = replace(recording, signal=np.tile(-64 * recording.signal, 2), channels=("l", "r"))
    pd.testing.assert_frame_equal(segmenter.segment(stereo), segmenter.segment(recording))


def test_odd_sounds_have_no_cycle_and_cannot_teach():
    segmenter = Segmenter().fit(samples_of(simulated(3)))
    assert [len(whole_cycles(segmenter.segment(r))) for r in odd_sounds()] == [0, 0, 0, 0]
    with pytest.raises(DataError, match="no whole heart cycle"):
        Segmenter().fit(samples_of(odd_sounds()))


def test_it_segments_real_children(data_dir):
    dataset = Circor(path=str(data_dir / "circor")).load()
    taught, tested = (
        [r for r in dataset.recordings if r.subject in people]
        for people in (dataset.subjects[:100:4], dataset.subjects[1:100:4])
    )
    assert f1(Segmenter().fit(samples_of(taught)), tested) > 0.9

from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.tree import DecisionTreeClassifier

from runner.models.adapter import OnFeatures
from runner.models.decoding.held_out import held_out_proba
from runner.models.decoding.hmm import FixedLagViterbi, HmmDecoder, OnlineHmmDecoder
from runner.models.decoding.hsmm import HsmmDecoder
from runner.models.lda import Lda
from runner.models.svm import Svm
from tests.support.builders import noisy_runs, recording, rows_as_samples

SEEDS = st.integers(0, 2**31)
DECODERS = [HmmDecoder, OnlineHmmDecoder, HsmmDecoder]


def random_chain(decoder, seed):
    rng = np.random.default_rng(seed)
    decoder.start_, decoder.transitions_ = rng.dirichlet([1] * 3), rng.dirichlet([1] * 3, 3)
    return decoder, rng


def score(chain, emissions, path):
    steps = np.log(chain.transitions_[path[:-1], path[1:]]).sum()
    return np.log(chain.start_[path[0]]) + steps + emissions[range(len(path)), path].sum()


def brute_force(length, merit):
    return max((list(path) for path in product(range(3), repeat=length)), key=merit)


@given(SEEDS, st.lists(st.integers(1, 5), min_size=1, max_size=3))
def test_viterbi_finds_the_best_path_of_each_sequence(seed, lengths):
    chain, rng = random_chain(HmmDecoder(), seed)
    parts = [rng.normal(size=(length, 3)) for length in lengths]
    expected = [k for e in parts for k in brute_force(len(e), lambda p, e=e: score(chain, e, p))]
    assert chain.path(np.vstack(parts), lengths).tolist() == expected


@given(SEEDS, st.integers(0, 3))
def test_online_labels_come_from_the_best_path_so_far(seed, lag):
    chain, rng = random_chain(OnlineHmmDecoder(lag=lag), seed)
    emissions = rng.normal(size=(5, 3))
    expected = [
        brute_force(min(t + lag + 1, 5), lambda p: score(chain, emissions, p))[t] for t in range(5)
    ]
    assert chain.path(emissions, [5]).tolist() == expected


@given(SEEDS)
def test_a_lag_that_covers_the_sequence_is_viterbi_even_with_ties(seed):
    rng = np.random.default_rng(seed)
    emissions = np.log(rng.choice([0.25, 0.5], (60, 3)))
    online, offline = OnlineHmmDecoder(lag=39), HmmDecoder()
    for chain in (online, offline):
        chain.start_, chain.transitions_ = np.full(3, 1 / 3), 0.25 + 0.25 * np.eye(3)
    assert online.path(emissions, [40, 20]).tolist() == offline.path(emissions, [40, 20]).tolist()


def test_the_stream_holds_no_more_than_its_lag():
    stream = FixedLagViterbi(np.full(2, 0.5), np.full((2, 2), 0.5), lag=4)
    answers = [len(stream.push(np.zeros(2))) for _ in range(500)]
    assert answers == [0] * 4 + [1] * 496 and stream._paths.shape == (2, 4)


@given(SEEDS, st.integers(1, 6))
def test_hsmm_finds_the_best_segmentation(seed, length):
    chain, rng = random_chain(HsmmDecoder(), seed)
    chain.hazards_ = rng.uniform(0.05, 0.95, (3, 3))
    emissions = rng.normal(size=(length, 3))

    def merit(path):
        total = np.log(chain.start_[path[0]]) + emissions[range(length), path].sum()
        runs = [(k, len(list(frames))) for k, frames in groupby(path)]
        for (k, frames), following in zip(runs, [*runs[1:], None], strict=True):
            total += sum(np.log(1 - chain.hazards_[k, min(age, 2)]) for age in range(frames - 1))
            if following:
                switch = chain.transitions_[k, following[0]] / (1 - chain.transitions_[k, k])
                total += np.log(chain.hazards_[k, min(frames - 1, 2)] * switch)
        return total

    assert chain.path(emissions, [length]).tolist() == brute_force(length, merit)


def test_hsmm_learns_when_runs_end():
    hazards = HsmmDecoder(Lda()).fit(noisy_runs(8, ("A" * 2 + "B" * 20) * 10)).hazards_
    assert hazards[0, 1] > 0.9 and hazards[0, 0] < 0.05
    assert hazards[1, :15].max() < 0.02 < 0.2 < hazards[1, 19]


def test_transitions_are_counted_within_sequences_and_labels_only():
    values = [0, 0.1, 1, np.nan, 0.2, 0, 1.1, 0.9]
    samples = rows_as_samples([recording(values, "AAB.A.BB"), recording([0, 0.1], "AA", "b")])
    fitted = HmmDecoder(Lda(), pseudocount=1e-9, start="prior").fit(samples)
    np.testing.assert_allclose(fitted.transitions_, [[2 / 3, 1 / 3], [0, 1]], atol=1e-6)
    np.testing.assert_allclose(fitted.start_, [5 / 8, 3 / 8])
    np.testing.assert_allclose(np.exp(fitted.emissions(np.array([[0.5, 0.5]]))), [[0.8, 4 / 3]])


@pytest.mark.parametrize("decoder", DECODERS)
def test_zeros_unseen_transitions_gaps_and_single_frames_decode(decoder):
    fitted = decoder(DecisionTreeClassifier()).fit(noisy_runs(2, "A" * 9 + "B" * 9, noise=0.01))
    a, b, gap = [1, 0, 0], [0, 1, 0], [np.nan] * 3
    test = rows_as_samples([recording([b] * 4 + [a] * 4 + [gap, b, gap, a])])
    table = fitted.predict_table(test)
    assert "".join(table["predicted"]) == "BBBBAAAABA"
    np.testing.assert_allclose(table[["p_A", "p_B"]].sum(axis=1), 1)


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("model", [Lda(), Svm()], ids=["probabilities", "margins"])
def test_decoding_mends_a_noisy_classifier_and_keeps_its_answer(decoder, model):
    test = noisy_runs(3, seed=1)
    fitted = decoder(model).fit(noisy_runs())
    table = fitted.predict_table(test.blind())
    assert (fitted.calibration_ is not None) == isinstance(model, Svm)
    assert (table["undecoded"] == fitted.estimator_.predict(test)).all()
    assert (
        np.mean(table["undecoded"] == test.labels)
        < 0.85
        < 0.94
        < np.mean(table["predicted"] == test.labels)
    )


def test_tuning_drops_a_setting_that_hurts():
    labels = "A" * 90 + "B" * 8 + "A" * 50 + "C" * 8
    options = {"prior_exponents": (3.0, 0.5), "emission_weights": (1e-3, 1.0)}
    fitted = HmmDecoder(Lda(class_weight=None), tune=True, **options).fit(noisy_runs(6, labels))
    assert fitted.tables()["decoder"].to_numpy().tolist() == [[0.5, 1.0]]


def test_held_out_rows_were_not_trained_on():
    rng = np.random.default_rng(0)
    noise = [recording(rng.normal(size=200), rng.choice([*"AB"], 200), name) for name in "abcd"]
    samples = rows_as_samples(noise)
    proba = held_out_proba(OnFeatures(DecisionTreeClassifier()), samples, 3, 0)
    # A tree knows its own training rows by heart.
    assert np.mean(proba.argmax(axis=1) == (samples.labels == "B")) == pytest.approx(0.5, abs=0.06)


def drifting(seed, n_subjects):
    """Errors that last, as real ones do, and that a decoder takes for evidence."""
    rng, people = np.random.default_rng(seed), []
    for number in range(n_subjects):
        codes = rng.choice(3, 20, p=[0.6, 0.3, 0.1]).repeat(20)
        noise = rng.normal(0, 0.7, (20, 3)).repeat(20, axis=0) + rng.normal(0, 0.3, (400, 3))
        people.append(recording(np.eye(3)[codes] + noise, np.array([*"ABC"])[codes], str(number)))
    return rows_as_samples(people)


@pytest.mark.parametrize("decoder", DECODERS)
def test_confidence_matches_accuracy_and_changes_no_label(decoder):
    train, test = drifting(0, 30), drifting(1, 60)
    raw, table = (
        decoder(Lda(), calibrate=on).fit(train).predict_table(test.blind()) for on in (False, True)
    )
    proba, accuracy = table.filter(like="p_"), np.mean(table["predicted"] == test.labels)
    assert table["predicted"].equals(raw["predicted"])
    assert (proba.idxmax(axis=1) == "p_" + table["predicted"]).all()
    np.testing.assert_allclose(proba.sum(axis=1), 1)
    assert proba.min().min() >= 0 and proba.max(axis=1).mean() == pytest.approx(accuracy, abs=0.05)
    if decoder is HmmDecoder:
        assert raw.filter(like="p_").max(axis=1).mean() > accuracy + 0.25

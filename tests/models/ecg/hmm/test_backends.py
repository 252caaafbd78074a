from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from runner.models.ecg.hmm import hmmlearn_backend, numba_backend
from runner.models.ecg.hmm.left_right import LeftRight, Sequences
from runner.models.ecg.hmm.training import Trainer


def random_model(rng, n_states, size, skip_share):
    roots = rng.normal(size=(n_states, size, size))
    covariances = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)
    skip = (0, n_states - 2, skip_share) if n_states > 3 else ()
    stay = rng.uniform(0.2, 0.95, n_states)
    return LeftRight(rng.normal(size=(n_states, size)), covariances, stay, *skip)


@pytest.mark.parametrize("backend", [numba_backend, hmmlearn_backend])
def test_agrees_with_listing_every_path(backend):
    rng = np.random.default_rng(0)
    model, frames = random_model(rng, 4, 2, 0.3), rng.normal(size=(6, 2))
    lowest, highest = np.array([0, 0, 0, 1, 1, 2]), np.array([1, 2, 2, 3, 3, 3])
    moves = np.diag(model.stay) + np.diag(1 - model.stay[:-1], 1)
    moves[0, 1:3] = (1 - model.stay[0]) * np.array([0.7, 0.3])
    gaussians = map(multivariate_normal, model.means, model.covariances)
    density = np.column_stack([gaussian.pdf(frames) for gaussian in gaussians])
    paths = np.array(list(product(*map(range, lowest, highest + 1))))
    chances = density[np.arange(6), paths].prod(1) * moves[paths[:, :-1], paths[:, 1:]].prod(1)
    sequences = Sequences(frames, np.array([6]), lowest, highest)

    assert backend.log_likelihoods([model], sequences)[0, 0] == pytest.approx(np.log(chances.sum()))
    assert backend.viterbi(model, sequences).tolist() == paths[chances.argmax()].tolist()
    expected = np.tensordot(chances, np.eye(4)[paths], axes=1) / chances.sum()
    np.testing.assert_allclose(backend.posteriors(model, sequences)[0], expected, atol=1e-7)


@given(
    seed=st.integers(0, 10**6),
    n_states=st.sampled_from([1, 2, 5, 30]),
    size=st.integers(1, 5),
    skip_share=st.sampled_from([0.0, 0.3, 1.0]),
    scale=st.sampled_from([1.0, 30.0]),  # far from every mean, a scaled recursion would underflow
)
def test_numba_agrees_with_hmmlearn(seed, n_states, size, skip_share, scale):
    rng = np.random.default_rng(seed)
    models = [random_model(rng, n_states, size, skip_share) for _ in range(3)]
    lengths = n_states + rng.integers(0, 40, 3)
    frames = scale * rng.normal(size=(lengths.sum(), size))
    sequences = Sequences.end_to_end(frames, lengths, n_states)

    scores = hmmlearn_backend.log_likelihoods(models, sequences)
    np.testing.assert_allclose(numba_backend.log_likelihoods(models, sequences), scores, atol=1e-6)
    np.testing.assert_array_equal(
        numba_backend.viterbi(models[0], sequences), hmmlearn_backend.viterbi(models[0], sequences)
    )
    shares, own_scores = numba_backend.posteriors(models[0], sequences)
    np.testing.assert_allclose(
        shares, hmmlearn_backend.posteriors(models[0], sequences)[0], atol=1e-6
    )
    np.testing.assert_allclose(own_scores, scores[:, 0], atol=1e-6)


def test_log_add_keeps_its_stated_accuracy():
    gaps = np.linspace(0, 60, 3001)
    ours = [numba_backend._log_add(-gap, 0.0) for gap in gaps]
    np.testing.assert_allclose(ours, logsumexp([-gaps, 0 * gaps], axis=0), atol=2e-9, rtol=0)


MEANS, STAY = np.array([[0.0, 0.0], [2.0, -1.0], [-1.0, 2.0]]), np.array([0.9, 0.7, 0.8])


def three_state_frames(count=300):
    rng = np.random.default_rng(0)
    stays = rng.geometric(1 - STAY, (count, 3))
    states = np.tile(np.arange(3), count).repeat(stays.ravel())
    return MEANS[states] + rng.normal(0, 0.7, (len(states), 2)), stays.sum(axis=1)


def test_training_recovers_the_model_that_made_the_data():
    sequences = Sequences.end_to_end(*three_state_frames(), 3)
    model = Trainer(numba_backend, 10, 10, tolerance=1e-5).train(sequences, 3)
    np.testing.assert_allclose(model.means, MEANS, atol=0.08)
    np.testing.assert_allclose(model.covariances, [0.49 * np.eye(2)] * 3, atol=0.08)
    np.testing.assert_allclose(model.stay, STAY, atol=0.03)


def test_each_baum_welch_step_raises_the_likelihood():
    sequences = Sequences.end_to_end(*three_state_frames(), 3)
    models = [Trainer(numba_backend, 1, n, tolerance=0).train(sequences, 3) for n in range(4)]
    assert (np.diff(numba_backend.log_likelihoods(models, sequences).sum(axis=0)) > 0).all()


def test_bic_finds_the_number_of_states():
    frames, lengths = three_state_frames()
    frames, lengths = frames[(lengths >= 5).repeat(lengths)], lengths[lengths >= 5]
    trainer = Trainer(numba_backend, 10, 10, tolerance=1e-4)
    scores = {n: trainer.bic(Sequences.end_to_end(frames, lengths, n), n) for n in range(1, 6)}
    assert min(scores, key=scores.get) == 3


def test_a_heavy_prior_is_kept():
    prior = random_model(np.random.default_rng(0), 3, 2, 0)
    sequences = Sequences.end_to_end(*three_state_frames(5), 3)
    model = Trainer(numba_backend, 1, 1, prior_frames=1e9).train(sequences, 3, prior=prior)
    for name in ("means", "covariances", "stay"):
        np.testing.assert_allclose(getattr(model, name), getattr(prior, name), atol=1e-4)


def test_flat_frames_give_a_usable_model():
    sequences = Sequences.end_to_end(np.zeros((10, 3)), np.array([5, 5]), 5)
    model = Trainer(numba_backend, 2, 2).train(sequences, 5)
    assert np.isfinite(numba_backend.log_likelihoods([model], sequences)).all()


@given(
    seed=st.integers(0, 10**6),
    n_states=st.sampled_from([1, 2, 5, 30]),
    size=st.integers(1, 5),
    skip_share=st.sampled_from([0.0, 0.3, 1.0]),
)
def test_ranking_scores_are_close_to_hmmlearns(seed, n_states, size, skip_share):
    rng = np.random.default_rng(seed)
    models = [random_model(rng, n_states, size, skip_share) for _ in range(3)]
    lengths = n_states + rng.integers(0, 40, 3)
    sequences = Sequences.end_to_end(rng.normal(size=(lengths.sum(), size)), lengths, n_states)
    exact = hmmlearn_backend.log_likelihoods(models, sequences)
    np.testing.assert_allclose(numba_backend.ranking_scores(models, sequences), exact, atol=0.02)


def test_ranking_scores_keep_to_the_states_that_each_frame_allows():
    rng = np.random.default_rng(0)
    models, frames = [random_model(rng, 6, 2, 0.3) for _ in range(2)], rng.normal(size=(20, 2))
    lowest, highest = np.repeat([[0, 0, 2, 3, 4], [1, 4, 4, 5, 5]], [5, 1, 6, 2, 6], axis=1)
    sequences = Sequences(frames, np.array([20]), lowest, highest)
    exact = hmmlearn_backend.log_likelihoods(models, sequences)
    np.testing.assert_allclose(numba_backend.ranking_scores(models, sequences), exact, atol=0.01)

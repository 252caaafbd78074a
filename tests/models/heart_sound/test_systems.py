from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.core.errors import ConfigError
from runner.digests import memo
from runner.models.heart_sound import autoencoder_network, tconv_training
from runner.models.heart_sound.autoencoded import Autoencoded
from runner.models.heart_sound.cycles import Cycles
from runner.models.heart_sound.front_end import cut_cycles
from runner.models.heart_sound.phase_classifier import PhaseClassifier
from runner.models.heart_sound.tconv import TConv, Transfer
from runner.models.heart_sound.tconv_design import Design
from runner.models.heart_sound.tconv_network import TConvNetwork
from runner.models.networks import trainer
from runner.models.networks.schedule import Schedule
from runner.signal.mel_spectrogram import MelSpectrogram
from tests.support.heart_sounds import CountingStore, as_extra, odd_sounds, samples_of, simulated

BRIEF = {"schedule": Schedule(max_epochs=1), "cycles_per_recording": 2}
SMALL_AUTOENCODER = {"units": 8, "spectrogram": MelSpectrogram(bands=16), "piece_s": 2}


def two_classes(recordings, names=("normal", "abnormal")):
    return [replace(r, label=names[r.label != "normal"]) for r in recordings if r.label != "mild"]


def accuracy(model, recordings):
    test = samples_of(recordings)
    return np.mean(model.predict(test.blind()) == test.labels)


@pytest.fixture
def trainings(monkeypatch):
    """The arguments of each training of the tConv network."""
    calls, train = [], tconv_training.train_network

    def record(design, schedule, seed, cycles, labels, held_out, trunk):
        calls.append({"labels": labels, "held_out": held_out, "trunk": trunk})
        return train(design, schedule, seed, cycles, labels, held_out, trunk)

    monkeypatch.setattr(tconv_training, "train_network", record)
    return calls


def test_cycles_are_padded_selected_and_averaged():
    cycles = Cycles(np.arange(1.0, 7), np.array([2, 1, 3]), np.array([0, 0, 1]))
    assert cycles.padded().shape == (3, 2500)
    assert cycles.padded()[:, :4].tolist() == [[1, 2, 0, 0], [3, 0, 0, 0], [4, 5, 6, 0]]
    assert cycles.mean_per_recording(np.array([[1.0], [2], [5]])).tolist() == [[1.5], [5]]
    second = cycles.of(np.array([False, True]))
    assert (second.values.tolist(), second.owners.tolist()) == ([4, 5, 6], [0])


def test_tconv_learns_a_users_classes_without_marks():
    names = ("gesund", "Geräusch")
    unmarked = [replace(r, marks=None) for r in two_classes(simulated(30), names)]
    schedule = Schedule(max_epochs=8, patience=8, batch_size=16, learning_rate=1.3e-3)
    model = TConv(Design(dropout=0.1), schedule).fit(samples_of(unmarked))
    assert accuracy(model, two_classes(simulated(18, seed=1, rate=8000), names)) > 0.9
    recalls = model.tables()["recall_by_epoch"]
    assert recalls.groupby("class").size().to_dict() == dict.fromkeys(names, 8)


@pytest.mark.parametrize("model", [TConv(**BRIEF), PhaseClassifier(LogisticRegression())])
def test_a_recording_without_cycles_is_answered_and_flagged(model):
    silent = replace(odd_sounds()[0], label="normal")
    model.fit(samples_of([*simulated(6), silent]))
    table = model.predict_table(samples_of([*odd_sounds(), *simulated(1, seed=1)]))
    assert table["flag"].tolist() == ["no_cycle"] * 4 + [""]
    np.testing.assert_allclose(table.filter(like="p_").sum(axis=1), 1)


def test_a_prediction_does_not_depend_on_the_other_recordings():
    model, test = TConv(**BRIEF).fit(samples_of(simulated(6))), simulated(4, seed=1)
    together = model.predict_proba(samples_of(test))
    np.testing.assert_allclose(model.predict_proba(samples_of(test[2:3])), together[2:3], atol=1e-5)


def test_held_out_rows_are_whole_subjects_and_leave_every_class_trained():
    samples = samples_of(simulated(15, recordings_per_subject=2, duration_s=1))
    mask = TConv().held_out(samples)
    assert mask.sum() == 6
    assert not set(samples.subjects[mask]) & set(samples.subjects[~mask])
    assert not TConv().held_out(samples_of(simulated(3))).any()


def test_transfer_pretrains_once_and_tunes_on_tl_data(trainings):
    corpus = as_extra(two_classes(simulated(15, seed=2)), "physionet")
    model = Transfer(**BRIEF, pretraining=TConv(**BRIEF))
    with memo.using(CountingStore()):
        for seed in (0, 1):
            model.fit(samples_of([*simulated(6, seed=seed), *corpus]))
    pretraining, _, tuning = trainings
    assert pretraining["labels"].tolist() == [r.label for r in corpus]
    assert tuning["labels"].tolist() == ["normal", "mild", "severe"] * 2 + ["normal"]
    assert not tuning["held_out"][-1]
    np.testing.assert_allclose(model.weights_["trunk.first"], tuning["trunk"]["first"], atol=0.01)
    assert [len(model.weights_[f"head.{i}.bias"]) for i in range(3)] == [239, 20, 3]
    assert model.caveats() == []


def test_without_the_corpus_transfer_pretrains_on_its_training_rows(trainings):
    samples = samples_of(simulated(6))
    model = Transfer(**BRIEF, pretraining=TConv(**BRIEF)).fit(samples)
    assert [call["labels"].tolist() for call in trainings] == [samples.labels.tolist()] * 2
    assert "own training part" in model.caveats()[0]


def test_impossible_filters_are_refused():
    with pytest.raises(ConfigError, match="odd"):
        Design(taps=60)
    with pytest.raises(ConfigError, match="same"):
        Transfer(design=Design(filters="fixed"))


def test_the_autoencoders_give_the_papers_4096_features():
    schedule = Schedule(max_epochs=1, steps_per_epoch=1, batch_size=2)
    model = Autoencoded(LogisticRegression(), schedule=schedule).fit(samples_of(simulated(3)))
    features = model.transform(samples_of([*simulated(1), *odd_sounds()])).features
    assert features.shape == (5, 4096)
    assert np.isfinite(features).all()
    alone = model.transform(samples_of(odd_sounds()[-1:])).features
    np.testing.assert_allclose(alone[0], features[-1], atol=1e-5)


def test_the_spread_over_pieces_is_zero_only_for_a_sound_that_repeats_exactly():
    weights = trainer.weights_of(autoencoder_network.SequenceAutoencoder(4, 3, 1))
    first, second = np.random.default_rng(0).normal(size=(2, 5, 4)).astype(np.float32)
    sounds = [np.vstack([first, first]), np.vstack([first, second]), second]
    means, spreads = np.hsplit(autoencoder_network.encode(weights, sounds, 5, True), 2)
    np.testing.assert_allclose(spreads[[0, 2]], 0, atol=1e-5)
    np.testing.assert_allclose(spreads[1], np.abs(means[0] - means[2]) / 2, atol=1e-5)


def test_the_autoencoder_learns_to_retell_unseen_sound():
    def error(epochs):
        schedule = Schedule(max_epochs=epochs, batch_size=6, learning_rate=0.01)
        model = Autoencoded(LogisticRegression(), (-45,), schedule=schedule, **SMALL_AUTOENCODER)
        model.fit(samples_of(simulated(12)))
        pairs = [model.reconstructions(r)[-45] for r in simulated(6, seed=1)]
        return np.mean([(given - retold) ** 2 for given, retold in pairs])

    assert error(20) < 0.75 * error(1)  # an untrained one already gives the mean frame


def test_rl_data_trains_the_autoencoder_and_sl_data_the_classifier(monkeypatch):
    heard, train = [], autoencoder_network.train_autoencoder
    monkeypatch.setattr(
        autoencoder_network,
        "train_autoencoder",
        lambda spectrograms, *rest: heard.append(len(spectrograms)) or train(spectrograms, *rest),
    )
    extras = [*as_extra(simulated(5), "physionet"), *as_extra(simulated(3), "physionet_c")]
    schedule = Schedule(max_epochs=1)
    model = Autoencoded(KNeighborsClassifier(1), (-45,), schedule=schedule, **SMALL_AUTOENCODER)
    model.fit(samples_of([*simulated(6), *extras]))
    assert heard == [6 + 5]
    assert model.estimator_.estimator_.classifier_.n_samples_fit_ == 6 + 3
    assert set(model.tables()["autoencoder_means"]["corpus"]) == {"tested dataset", "physionet"}


def test_phase_features_grade_simulated_murmurs():
    model = PhaseClassifier(LogisticRegression(), ("murmur",)).fit(samples_of(simulated(24)))
    assert accuracy(model, simulated(18, seed=1)) > 0.8


def test_the_shipped_tconv_keeps_its_hidden_units_alive_and_fits_its_training_set():
    words = ["experiment=heart_sound/tconv", "gate=none", "model.schedule.batch_size=8"]
    plan, training = make_plan(Composer([]), words), simulated(15)
    model = plan.pipeline.estimator.fit(samples_of(training))
    network = TConvNetwork(model.design, 3)
    trainer.load_weights(network, model.weights_)
    hidden = []
    network.head[0].register_forward_hook(lambda _layer, _inputs, output: hidden.append(output))
    trainer.infer(network, tconv_training._inputs(cut_cycles(model.segmenter_, training)[0]))
    assert (hidden[0] > 0).any(dim=0).sum() >= 18
    assert accuracy(model, training) > 0.8
    assert len(model.history_) == model.schedule.max_epochs

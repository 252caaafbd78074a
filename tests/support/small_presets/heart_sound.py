"""Overrides that shrink each heart-sound preset to a few seconds."""

DATA = [
    "dataset.n_subjects=12",
    "dataset.recordings_per_subject=1",
    "dataset.duration_s=3",
    "validation.n_folds=2",
]
GATED = [*DATA, "gate.n_generated=7", "gate.most_recordings=2"]


def _tconv(key):
    return [f"{key}.schedule.max_epochs=1", f"{key}.cycles_per_recording=2"]


def _transfer(key):
    return [*_tconv(key), *_tconv(f"{key}.pretraining"), f"{key}.design.hidden=[8,4]"]


def _autoencoder(key):
    return [f"{key}.schedule.max_epochs=1", f"{key}.units=8", f"{key}.spectrogram.bands=16"]


def _vote(key):
    return [*_autoencoder(f"{key}.members.autoencoder"), *_transfer(f"{key}.members.transfer")]


_FEW_TREES = "model.estimator.members.trees.n_estimators=10"

SMALL = {
    "heart_sound/segmenter": DATA,
    "heart_sound/opensmile_svm": GATED,
    "heart_sound/tconv": [*GATED, *_tconv("model")],
    "heart_sound/transfer": [*GATED, *_transfer("model")],
    "heart_sound/autoencoder": [*GATED, *_autoencoder("model"), "model.thresholds_db=[-45,-60]"],
    "heart_sound/ensemble": [*GATED, *_vote("model")],
    "heart_sound/hierarchical": [*GATED, *_tconv("model.first.estimator"), *_vote("model.second")],
    "heart_sound/comparison": [*DATA, "sweep.variant=features_lda"],
    "heart_sound/best": [*GATED, _FEW_TREES],
    "heart_sound/ablation": [*GATED, _FEW_TREES, "sweep.variant=no_state_marks"],
}

"""Overrides that shrink the presets on heart rate and routines to a few seconds."""

_PEOPLE = ["dataset.n_subjects=5", "windowing.stride=40"]
_NETWORK = [*_PEOPLE, "validation.n_folds=2", "model.schedule.max_epochs=2"]
_DAYS = ["dataset.n_subjects=3", "dataset.n_days=2", "dataset.hours_per_day=0.6"]
_GRID = ["sweep.grid.windowing.size=[100,120]", "sweep.grid.windowing.stride=[40]"]
_NETWORKS = ["features.input=raw", "sweep.grid.features=[base_mfcc]", "validation.n_folds=2"]

SMALL = {
    "heart_rate/window_stride": ["dataset.n_subjects=3", *_GRID],
    "heart_rate/window_stride_forest": ["dataset.n_subjects=3", *_GRID],
    "heart_rate/cluster_profiles": [*_PEOPLE, "analyses.profiles.n_clusters=2"],
    "heart_rate/cross_cluster": [*_PEOPLE, "analyses.cross.n_clusters=3"],
    "heart_rate/within_cluster": [*_PEOPLE, "analyses.within.n_clusters=2"],
    "heart_rate/routing": [*_PEOPLE, "sweep.grid.clustering.n_clusters=[2]"],
    "heart_rate/networks": [*_PEOPLE, *_NETWORKS],
    "heart_rate/shap": [*_NETWORK, "analyses.shap.n_windows=3"],
    "heart_rate/misclassification": _NETWORK,
    "heart_rate/best": ["dataset.n_subjects=3", "windowing.stride=40", "analyses.script.repeats=1"],
    "heart_rate/ablation": ["dataset.n_subjects=3", "windowing.stride=80", "augmentation.copies=1"],
    "routine/leave_person_out": _DAYS,
    "routine/leave_day_out": [*_DAYS, "dataset.n_subjects=1", "dataset.n_days=3"],
    "routine/online_lag": [*_DAYS, "sweep.grid.decoder.lag=[0,5]"],
    "routine/feature_selection": [*_DAYS, "dataset.audio=false", "selection.n_features=2"],
    "routine/best": [*_DAYS, "model.members.trees.n_estimators=3"],
    "routine/relative_lda": _DAYS,
    "routine/ablation": [*_DAYS, "model.members.trees.n_estimators=3"],
    "auto": ["dataset.n_subjects=3", "validation.n_folds=2"],
    "forest": ["dataset.n_subjects=3", "validation.n_folds=2", "model.n_estimators=3"],
    "benchmark/sensors": [
        *("sweep.grid.dataset=[simulated_hr]", "dataset.n_subjects=4", "validation.n_folds=2"),
        *("windowing.size=20", "windowing.stride=120", "auto.one_window=true"),
    ],
    "benchmark/wearables": [
        *("sweep.grid.dataset=[simulated_hr]", "dataset.n_subjects=3", "validation.n_folds=2"),
        *("windowing.size=20", "windowing.stride=60"),
    ],
    "questions/what_helps": [
        *("dataset.n_subjects=3", "validation.n_folds=2", "features=base"),
        *("windowing.size=20", "windowing.stride=60"),
    ],
    "questions/random_split": _PEOPLE,
    "questions/learning_curve": [*_PEOPLE, "sweep.grid.validation.train_subjects=[1,3]"],
    "questions/personal_minutes": [*_PEOPLE, "sweep.grid.validation.minutes=[0,5]"],
}

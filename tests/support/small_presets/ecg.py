_DATA = ["dataset.n_subjects=4", "dataset.duration_s=4", "dataset.rate=250", "validation.n_folds=2"]
_CLUSTERS = [*_DATA, "model.n_chains=2", "model.min_beats=3", "model.max_rounds=2"]
_TWO_PEOPLE = ["dataset.n_subjects=2", "dataset.duration_s=3", *_DATA[2:]]
_FEW_STEPS = ["model.n_retimed=2", "model.min_recordings=3"]
_NETWORKS = [
    f"sweep.variants.{name}=['model=marker_net','model.min_recordings=2','model.{own}']"
    for name, own in [("not_retimed", "n_retimed=0"), ("one_network", "n_retimed=2")]
]

SMALL = {
    "ecg/generic": _DATA,
    "ecg/multi_hmm": _CLUSTERS,
    "ecg/adaptation": [*_CLUSTERS, "analyses.adaptation.n_beats=[1]"],
    "ecg/best": [*_DATA, "model.n_networks=2", *_FEW_STEPS],
    "ecg/comparison": _TWO_PEOPLE,
    "ecg/ablation": [*_TWO_PEOPLE, *_NETWORKS, "~sweep.variants.best"],
}

"""Writes the runs and models of a format version, once: python -m tests.released.write FOLDER

What the folder holds already is left as it is.
"""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import runner
from runner.config.loaders import build_loader
from runner.storage.model_folder import FORMAT_VERSION
from runner.storage.tables import write_table
from tests.support.small_presets import SMALL

_PEOPLE = ["dataset.n_subjects=3", "windowing.size=20", "windowing.stride=90"]
_ONE_EPOCH = "model.schedule.max_epochs=1"
_ECG = ["dataset.n_subjects=2", "dataset.duration_s=3"]
_BAND = ["preprocessing.low_hz=0.01", "preprocessing.high_hz=0.2"]
_OPTIONS = ["n_jobs=1", "tracking.enabled=false", "cache_dir=null", "data_dir=data"]
_MODEL_FILES = ("model.json", "MLmodel", "pipeline.skops", "probes.npz", "checksums.json")
CASES = {
    "svm": [*_PEOPLE, "features=temporal", "normalization=subject", "decoder=hsmm"],
    "rf": [*_PEOPLE, "model=rf", "model.n_estimators=2", "clustering=activity_mean"],
    "mlp": [*_PEOPLE, "model=mlp", "model.hidden_layer_sizes=[3]", "decoder=hmm_online"],
    "gmm": [*_PEOPLE, "features=base", "model=gmm", "selection=forward", "selection.n_features=2"],
    "cnn": [*_PEOPLE, "model=cnn_projected", "model.filters=2", "model.hidden=3", _ONE_EPOCH],
    "lstm": [*_PEOPLE, "model=lstm", "model.units=[3,3,3]", _ONE_EPOCH],
    "heart_rate_best": ["experiment=heart_rate/best", *_PEOPLE, "analyses.script=null"],
    "routine_best": ["experiment=routine/best", *SMALL["routine/best"], "dataset.n_days=1"],
    "ecg_multi_hmm": ["experiment=ecg/multi_hmm", *SMALL["ecg/multi_hmm"], *_ECG],
    "ecg_best": ["experiment=ecg/best", *SMALL["ecg/best"], *_ECG, "model.width=4"],
    "ecg_beat_net": ["experiment=ecg/best", *SMALL["ecg/best"], *_ECG, "model.width=6"],
    "svm_own_solver": [*_PEOPLE[:2], "windowing.stride=3", "features=base"],
    "boosting": [*_PEOPLE, "model=boosting", "model.max_iter=3", "model.min_samples_leaf=2"],
    "nystroem": [*_PEOPLE, "model.n_components=5"],
    "minirocket": [*_PEOPLE, "model=minirocket", "model.n_features=84"],
    "preprocessing": [*_PEOPLE, "preprocessing=bandpass", *_BAND],
    "auto": ["experiment=auto", *SMALL["auto"]],
    **{
        f"heart_sound_{name}": [f"experiment=heart_sound/{name}", *SMALL[f"heart_sound/{name}"]]
        for name in ("best", "segmenter")
    },
}


def new_data(dataset_config):
    """A new person or two, from the simulator that a run was made on."""
    return build_loader(dataset_config | {"n_subjects": 2, "seed": 7}, "dataset").load()


def keep(source, target, *patterns):
    for path in (path for pattern in patterns for path in source.glob(pattern)):
        (target / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, target / path.relative_to(source))


def main(folder):
    if folder.name != f"format_{FORMAT_VERSION}":
        sys.exit(f"This code writes format_{FORMAT_VERSION}. Earlier formats are never rewritten.")
    with tempfile.TemporaryDirectory() as scratch:
        for name, overrides in CASES.items():
            if (folder / name).exists():
                continue
            run = runner.run(overrides, _OPTIONS, save_model=True, output_dir=Path(scratch, name))
            keep(run.folder, folder / name, *(f"model/{file}" for file in _MODEL_FILES))
            (folder / name / "dataset.json").write_text(json.dumps(run.config["dataset"]) + "\n")
            expected = runner.load_model(run).predict(new_data(run.config["dataset"]))
            write_table(expected.head(30), folder / name / "expected.csv")
        if (folder / "sweep").exists():
            return
        sweep = runner.sweep(_PEOPLE, _OPTIONS, "model.C=1,2", output_dir=Path(scratch, "sweep"))
        keep(sweep.folder, folder / "sweep", "**/*.json", "**/*.yaml", "**/*.csv")
    for path in folder.rglob("config.yaml"):  # they name the folders of this machine
        text = re.sub(r"(?m)^(output_dir:|  uri:).*$", r"\1 null", path.read_text())
        path.write_text(text)
    for path in (folder / "sweep").rglob("*.json"):
        path.write_text(path.read_text().replace(scratch, "outputs"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

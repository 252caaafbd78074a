"""The groups of a config, and where the runner's own files for them are."""

from pathlib import Path
from typing import Any

PIPELINE_GROUPS = (
    *("preprocessing", "windowing", "normalization", "features", "selection"),
    *("clustering", "model", "decoder", "augmentation", "gate"),
)
GROUPS = (
    *("experiment", "dataset", "target", *PIPELINE_GROUPS),
    *("validation", "tuning", "extra_data"),
)
IMPLIED_TARGETS = {
    "classes": {"_target_": "runner.experiment.targets.classes.Classes"},
    "ecg_marks": {"_target_": "runner.experiment.targets.marks.EcgMarks"},
    "heart_states": {"_target_": "runner.experiment.targets.marks.HeartStates"},
}
"""The options of `target` that follow from the model, so that a command need not name them."""
JOINERS = {
    "preprocessing": "runner.signal.preprocessing.chain",
    "features": "runner.features.combined.combine",
}
"""The groups that take a list of options, with the function that makes one part of them."""
Config = dict[str, Any]


def shipped(folder: str) -> Path:
    """`conf` or `experiments`: inside the package when installed, beside `src` in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder

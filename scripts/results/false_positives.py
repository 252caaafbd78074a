"""How often `validation.permutations` rejects chance on null data, through a whole pipeline.

Usage, from the repository: python -m scripts.results.false_positives [STUDIES [DESIGN ...]]

The pipeline is LDA on basic features, with an HMM where classes change within a recording.
"""

import sys

import numpy as np

from runner.evaluation.splits import SubjectKFold
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.pipeline import Pipeline
from runner.features.handcrafted import Base
from runner.models.decoding.hmm import HmmDecoder
from runner.models.lda import Lda
from runner.models.scaled import Scaled
from runner.signal.normalization import Normalization
from runner.signal.windowing import Sliding
from tests.support.null_studies import DESIGNS, null_study


def p_value(design, seed):
    model = Scaled(Lda())
    if design in ("protocol", "episodes"):
        model = HmmDecoder(model, calibrate=False)
    pipeline = Pipeline(Sliding(size=8, stride=4), Normalization(), Base(), model)
    validation = SubjectKFold(n_folds=2, permutations=19, seed=seed)
    data = null_study(design, seed, n_subjects={"subject": 12, "recording": 8}.get(design, 6))
    experiment = Experiment.prepare(data, pipeline, validation, seed=seed)
    return cross_validate(experiment).metrics["permutation_p"]


if __name__ == "__main__":
    n_studies = int(sys.argv[1]) if sys.argv[1:] else 100
    for design in sys.argv[2:] or DESIGNS:
        p_values = np.array([p_value(design, seed) for seed in range(n_studies)])
        shares = (f"p <= {level}: {np.mean(p_values <= level):.3f}" for level in (0.05, 0.2))
        print(design, *shares, sep="; ", flush=True)

"""Train on marked ECGs, and measure the intervals of a new one.

For real ECGs, train "experiment=ecg/best" on "dataset=ludb", and use `model.read(FILE)`.
"""

import runner
from runner.datasets.simulated_ecg import SimulatedEcg

run = runner.run(
    "experiment=ecg/generic", "dataset.n_subjects=6", "validation.n_folds=2", save_model=True
)
model = runner.load_model(run)

patient = SimulatedEcg(n_subjects=1, seed=1, beats_per_minute=60, qt_ms=420).load()
markers = model.predict(patient)
summary = model.task.summaries(markers, patient)["summary"]
print(summary[["beats_per_minute", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qt_share_used"]])

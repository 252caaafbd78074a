"""From sports watches' exports and a diary to a model, and labels for a new session."""

import made_up

import runner

# Writes watches/ada/session.tcx and so on, watches/labels.csv, and newcomer.tcx.
made_up.watch_exports("watches", "newcomer.tcx")

run = runner.run(
    "experiment=heart_rate/best", "dataset=folder", "dataset.path=watches", save_model=True
)
print(run)
windows = runner.load_model(run).predict("newcomer.tcx")
print(windows["predicted"].value_counts())

"""Which of a wristband's sensors does a study need? Each sensor has its own file and rate."""

import made_up

import runner

# Writes wristbands/ada/acc.csv, eda.csv and so on, and wristbands/labels.csv.
made_up.wristbands("wristbands")

runs = [
    runner.run(
        "experiment=auto",
        "dataset=folder",
        {"dataset.path": "wristbands", "dataset.columns.signals": "all"},
        {"preprocessing": "channels", "preprocessing.keep": sensors},
        name="+".join(sensors),
    )
    for sensors in (["eda"], ["eda", "acc"])
]
print(runner.compare(*runs).pairs())
run = runs[-1]

"""Predict a number for each window: here, the effort behind a person's movement."""

import made_up

import runner

frame = made_up.table()
frame["effort"] = frame.pop("label").map({"sit": 1.0, "walk": 3.5, "run": 8.0})

settings = {"dataset.columns.label": "effort", "windowing.size": "2s", "windowing.stride": "2s"}
run = runner.run(settings, dataset=frame, target="value", features="motion", model="rf")
print(run)
print(run.predictions.head())

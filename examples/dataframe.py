"""A DataFrame with a row per sample. Its columns are found by their names."""

import made_up

import runner

frame = made_up.table()

run = runner.run(dataset=frame, model="rf", save_model=True)
print(run)
print(runner.load_model(run).predict(frame[frame["subject"] == "ada"]).head())

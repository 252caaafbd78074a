"""Choose a model on some people, and only then score it on others."""

import made_up

import runner

frame = made_up.table()

sweep = runner.sweep(
    "validation.sealed=0.25", dataset=frame, features="motion", model=["lda", "rf"]
)
print(runner.compare(sweep).ranking)

winner = max(sweep.runs, key=lambda job: job.metrics["balanced_accuracy"])
run = runner.unseal(winner)
print(f"{winner.record.name}, on sealed people: {run.metrics['balanced_accuracy']:.2f}")

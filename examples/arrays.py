"""Windows that are already cut, as arrays."""

import made_up

import runner

X, y, subjects = made_up.windows()

data = runner.Dataset.from_arrays(X, y, subjects, rate=20)
run = runner.run(dataset=data, model="rf", save_model=True)
print(run)
print(runner.load_model(run).predict(X[:5]))

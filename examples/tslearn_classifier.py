"""A classifier of time series. It gets whole windows, in its library's order of axes."""

import made_up
from tslearn.neighbors import KNeighborsTimeSeriesClassifier

import runner

model = KNeighborsTimeSeriesClassifier(n_neighbors=3, metric="euclidean")

run = runner.run(dataset=made_up.table(), model=model)
print(run)

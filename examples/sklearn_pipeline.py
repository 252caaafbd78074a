"""A scikit-learn pipeline, with a scikit-learn splitter. All its steps are fitted in each fold."""

import made_up
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline

import runner

model = make_pipeline(PCA(10), LogisticRegression())

run = runner.run(dataset=made_up.table(), model=model, validation=GroupKFold(2))
print(run)

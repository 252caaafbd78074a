"""The runner's SVM against scikit-learn's, on one fold of noneeg.

Usage: scripts/benchmarks/svm.py DATA_DIR

Times are CPU time on one thread.
"""

import sys
import time
from pathlib import Path

import numpy as np
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from runner.datasets.noneeg import NonEeg
from runner.models.svm import Svm
from runner.signal.windowing import Sliding


def timed(model, X, y):
    start = time.process_time()
    model.fit(X, y)
    return time.process_time() - start


def main():
    recordings = NonEeg(path=str(Path(sys.argv[1], "noneeg"))).load().recordings
    for stride, C in ((40, 1), (10, 1), (10, 100)):
        samples = Sliding(size=80, stride=stride).cut(recordings)[0].labelled()
        X, y = samples.windows()[..., 0], samples.labels.astype(str)
        X, tested = (X - X.mean()) / X.std(), samples.subjects == samples.subjects[0]
        models = SVC(C=C, class_weight="balanced", break_ties=True), Svm(C=C)
        theirs, ours = (min(timed(m, X[~tested], y[~tested]) for _ in range(3)) for m in models)
        agree = np.mean(np.equal(*(model.predict(X[tested]) for model in models)))
        print(
            f"{(~tested).sum():,} windows, C={C}: SVC {1000 * theirs:.0f} ms, runner "
            f"{1000 * ours:.0f} ms: {theirs / ours:.1f} times as fast; {agree:.1%} agree"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

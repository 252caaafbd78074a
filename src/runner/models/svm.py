"""A kernel SVM, with the kernel computed as one matrix product where memory allows."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.class_weight import compute_class_weight

from runner.core.bounds import Positive, PositiveInt
from runner.models.frozen.kernels import SolvedVectors

_MAX_GRAM_ROWS = 9_000  # 650 MB
_OWN_SOLVER_FROM_ROWS = 600
"""Below this, libsvm is done before a compiled solver has loaded."""
_SLOW_FROM_ROWS = 30_000
_FEW_ROWS = 3
_PREDICT_CHUNK = 2_000
_BLOCK = 64  # rows of the kernel that stay in the processor's cache


@dataclass(eq=False, repr=False)
class Svm(ClassifierMixin, BaseEstimator):
    """A support vector machine: one against one, as scikit-learn's `SVC(break_ties=True)`.

    >>> Svm(C=10).fit([[0.0], [0.1], [1.0], [1.1]], list("aabb")).predict([[0.9]]).tolist()
    ['b']
    """

    kernel: Literal["rbf", "linear", "poly", "sigmoid"] = "rbf"
    """As in scikit-learn."""
    C: Positive = 1.0
    """The cost of a margin violation. Less gives a smoother boundary."""
    gamma: Literal["scale", "auto"] | Positive = "scale"
    """How fast the kernel falls with distance. `scale` is 1 over the features' summed variance."""
    tol: Positive = 1e-3
    """The solver's tolerance."""
    class_weight: Literal["balanced"] | dict[str, float] | None = "balanced"
    """`balanced` makes all classes count equally; or a weight by class name."""
    n_components: PositiveInt | None = None
    """If set, the kernel is approximated on this many rows (Nystroem), at a cost linear in rows."""
    seed: int = 0

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        X = check_array(X, dtype=float)
        self.gamma_ = self._resolve_gamma(X)
        self.support_: np.ndarray | None = None
        shared = {"C": self.C, "tol": self.tol, "class_weight": self.class_weight}
        if self.n_components is not None:
            self.machine_ = self._approximation(min(self.n_components, len(X))).fit(X, y)
        elif len(X) > _MAX_GRAM_ROWS:
            self.machine_ = SVC(kernel=self.kernel, gamma=self.gamma_, cache_size=600, **shared)
            self.machine_.fit(X, y)
        elif not (self.kernel == "rbf" and len(X) >= _OWN_SOLVER_FROM_ROWS and self._solve(X, y)):
            with config_context(assume_finite=True):
                self.machine_ = SVC(kernel="precomputed", **shared).fit(self._kernel(X, X), y)
            self.support_ = X[self.machine_.support_]
        self.classes_ = self.machine_.classes_
        return self

    def _solve(self, X: np.ndarray, y: np.ndarray) -> bool:
        """False if the problem is left to libsvm, which also words the errors."""
        from runner.models.gram import symmetric_exp
        from runner.models.smo import one_against_one

        classes, codes, counts = np.unique(column_or_1d(y), return_inverse=True, return_counts=True)
        costs = self.C * compute_class_weight(self.class_weight, classes=classes, y=classes[codes])
        if (
            len(classes) < 2
            or len(codes) != len(X)
            or classes.dtype.kind == "f"
            or costs.min() <= 0
        ):
            return False
        rows = X[np.argsort(codes, kind="stable")]
        gram = symmetric_exp(*self._exponent_factors(rows, rows, allow_single=True))
        if (found := one_against_one(gram, classes, counts, costs, self.tol)) is not None:
            self.machine_, self.support_ = found[0], rows[found[1]]
        return found is not None

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        chunks = np.split(np.asarray(X, float), range(_PREDICT_CHUNK, len(X), _PREDICT_CHUNK))
        return np.concatenate([self.machine_.decision_function(self._input(c)) for c in chunks])

    def predict(self, X: np.ndarray) -> np.ndarray:
        margins = self.decision_function(X)
        chosen = (margins > 0).astype(int) if margins.ndim == 1 else margins.argmax(axis=1)
        return np.asarray(self.classes_[chosen])

    def cost_warning(self, n_rows: int) -> str | None:
        """Said before any fold is fitted."""
        if self.n_components is not None or n_rows < _SLOW_FROM_ROWS:
            return None
        return (
            f"A kernel SVM is about to meet {n_rows:,} samples per fold. Its cost grows with their "
            "square or worse, so this can take hours. Set model.n_components=500 to approximate "
            "the kernel at linear cost, or use a larger windowing.stride."
        )

    def _resolve_gamma(self, X: np.ndarray) -> float:
        if isinstance(self.gamma, str):
            variance = float(X.var()) if self.gamma == "scale" else 1.0
            return 1 / (X.shape[1] * variance) if variance > 0 else 1.0
        return self.gamma

    def _kernel(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        if self.kernel != "rbf":
            options = {"gamma": self.gamma_, "coef0": 0, "filter_params": True}
            return np.asarray(pairwise_kernels(rows, columns, metric=self.kernel, **options))
        if len(rows) <= _FEW_ROWS:  # as in a stream; preparing the columns would cost far more
            return np.asarray(np.exp(-self.gamma_ * cdist(rows, columns, "sqeuclidean")))
        left, right = self._exponent_factors(rows, columns)
        gram = np.empty((len(rows), len(columns)))
        block = max(_BLOCK, len(right) // 2)  # wide rows would be read again for every small block
        for start in range(0, len(rows), block):
            np.exp(left[start : start + block] @ right, out=gram[start : start + block])
        return gram

    def _exponent_factors(
        self, rows: np.ndarray, columns: np.ndarray, allow_single: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """-gamma |a - b|^2 as a single product: each further pass over the matrix costs as much."""
        centre = columns.mean(axis=0)
        # In units of the kernel's width, no factor overflows. A power of two changes no digit.
        unit = 2.0 ** (math.frexp(self.gamma_)[1] // 2)
        gamma = self.gamma_ / unit / unit
        b = (columns - centre) * unit
        a = b if rows is columns else (rows - centre) * unit
        b_squares = np.square(b).sum(axis=1)
        a_squares = b_squares if a is b else np.square(a).sum(axis=1)
        # In single precision, far-out rows would lose too many digits.
        kind = np.float32 if allow_single and gamma * a_squares.max() < 50 else float
        left: np.ndarray = np.empty((len(a), a.shape[1] + 2), kind)
        right: np.ndarray = np.empty((b.shape[1] + 2, len(b)), kind)
        np.multiply(a, 2 * gamma, out=left[:, :-2])
        left[:, -2], left[:, -1] = -gamma * a_squares, -gamma
        right[:-2], right[-2], right[-1] = b.T, 1, b_squares
        return left, right

    def _input(self, X: np.ndarray) -> np.ndarray:
        if self.support_ is None:
            return X
        if isinstance(self.machine_, SolvedVectors):
            return self._kernel(X, self.support_)
        gram = np.zeros((len(X), self.machine_.shape_fit_[0]))
        gram[:, self.machine_.support_] = self._kernel(X, self.support_)
        return gram

    def _approximation(self, n_components: int) -> Any:
        from sklearn.kernel_approximation import Nystroem
        from sklearn.linear_model import SGDClassifier
        from sklearn.pipeline import make_pipeline

        mapping = Nystroem(
            self.kernel, gamma=self.gamma_, n_components=n_components, random_state=self.seed
        )
        linear = SGDClassifier(
            alpha=1e-4 / self.C,
            average=True,
            class_weight=self.class_weight,
            random_state=self.seed,
        )
        return make_pipeline(mapping, linear)

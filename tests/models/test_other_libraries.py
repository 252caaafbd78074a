"""Other libraries' classifiers, each against what it gives when it is called directly."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from tslearn.neighbors import KNeighborsTimeSeriesClassifier
from tslearn.preprocessing import TimeSeriesScalerMinMax
from tslearn.svm import TimeSeriesSVC
from xgboost import XGBClassifier

import runner
from runner import ConfigError, DataError, Model
from runner.testing import check_estimator
from tests.support.objects import dataset, plan_of, saved, scored, windows

VALUES, LABELS, SUBJECTS = windows()
NEAREST = KNeighborsTimeSeriesClassifier(1, metric="euclidean")


def directly(model, values, labels=LABELS, method="predict"):
    folds = LeaveOneGroupOut()
    return cross_val_predict(clone(model), values, labels, groups=SUBJECTS, cv=folds, method=method)


@pytest.mark.parametrize(
    "model",
    [
        NEAREST,
        make_pipeline(TimeSeriesScalerMinMax(), NEAREST),
        GridSearchCV(NEAREST, {"n_neighbors": [1, 3]}, cv=2),
        TimeSeriesSVC(kernel="rbf", gamma=0.01),
    ],
    ids=lambda model: type(model).__name__,
)
def test_tslearn_gets_samples_before_channels(model, tmp_path):
    result = scored(model=model, normalization="none")
    assert result.predictions["predicted"].tolist() == directly(model, VALUES).tolist()
    expected = saved(tmp_path, model=model).predict(VALUES)
    assert Model.load(tmp_path, ["tslearn", "scipy", "numpy"]).predict(VALUES).equals(expected)


def test_tslearns_own_metrics_pass_although_its_base_class_would_refuse_them():
    pipeline = plan_of(model=KNeighborsTimeSeriesClassifier(metric="dtw")).pipeline
    assert pipeline.estimator.needs == {"windows"} and pipeline.estimator.classifier.metric == "dtw"


class BaseCollectionEstimator(BaseEstimator):
    """As aeon's, whose subclasses take (cases, channels, time points)."""

    __module__ = "aeon.base._base_collection"


class FirstChannel(ClassifierMixin, BaseCollectionEstimator):
    def fit(self, X, y):
        assert X.shape[1:] == (3, 12)
        self.inner_ = LogisticRegression().fit(X[:, 0], y)
        self.classes_ = self.inner_.classes_
        return self

    def predict(self, X):
        return self.inner_.predict(X[:, 0])


def test_aeon_gets_channels_before_samples_alone_or_in_an_ensemble():
    expected = directly(LogisticRegression(), VALUES[:, :, 0]).tolist()
    assert (
        scored(model=FirstChannel(), normalization="none").predictions.predicted.tolist()
        == expected
    )
    assert scored("model=vote", {"model.members.own": FirstChannel()}).metrics["accuracy"] > 0.9


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), NEAREST),
        make_pipeline(TimeSeriesScalerMinMax(), FirstChannel()),
        VotingClassifier([("a", NEAREST), ("b", LogisticRegression())]),
    ],
)
def test_parts_that_disagree_on_the_shape_are_refused(model):
    with pytest.raises(ConfigError, match="different shapes"):
        plan_of(model=model)


def test_xgboost_learns_text_labels_and_loads_on_trust(tmp_path):
    model, codes = XGBClassifier(n_estimators=3), np.unique(LABELS, return_inverse=True)[1]
    found = scored(model=model, normalization="none").predictions[["p_lie", "p_sit", "p_walk"]]
    flat = VALUES.transpose(0, 2, 1).reshape(len(VALUES), -1)
    assert found.to_numpy() == pytest.approx(directly(model, flat, codes, "predict_proba"))
    expected = saved(tmp_path, model=model).predict(VALUES)
    with pytest.raises(DataError, match=r"trust=\[xgboost"):
        Model.load(tmp_path)
    assert Model.load(tmp_path, ["xgboost"]).predict(VALUES).equals(expected)


def test_xgboost_by_its_target_takes_the_seed_and_no_slip():
    target = "model._target_=xgboost.XGBClassifier"
    settings = plan_of(target, "seed=4").pipeline.estimator.estimator.classifier.get_params()
    assert settings["random_state"] == 4 and "kernel" not in settings
    with pytest.raises(ConfigError, match="Did you mean 'max_depth'"):
        plan_of(target, "model.max_dept=2")


class AsMet:
    """Lists its classes in the order in which it met them, here from the last."""

    def fit(self, X, y):
        self.inner = LogisticRegression().fit(X, y)
        self.classes_ = self.inner.classes_[::-1]

    def predict(self, X):
        return self.inner.predict(X)

    def predict_proba(self, X):
        return self.inner.predict_proba(X)[:, ::-1]


def test_columns_follow_the_classifiers_own_order_of_classes():
    assert scored(model=AsMet()).predictions.equals(scored(model=LogisticRegression()).predictions)


class Forgetful(LogisticRegression):
    """skops stores a deque as an empty one."""

    def fit(self, X, y):
        import collections

        self.signs_ = collections.deque([-1])
        return super().fit(-X, y)

    def predict_proba(self, X):
        return super().predict_proba(X * next(iter(self.signs_), 1))


def test_what_skops_would_store_wrongly_is_a_pickle_that_needs_its_own_word(tmp_path):
    expected = saved(tmp_path, model=Forgetful()).predict(VALUES)
    with pytest.raises(DataError, match=r"trust=\[pickle\]"):
        Model.load(tmp_path, [__name__, "collections"])
    assert Model.load(tmp_path, ["pickle"]).predict(VALUES).equals(expected)


class Unseeded(LogisticRegression):
    def fit(self, X, y):
        return super().fit(X + np.random.default_rng().normal(size=X.shape), y)


class Spoiler(runner.Classifier):
    needs = frozenset({"windows"})

    def fit(self, samples):
        next(iter(samples.recordings.values())).signal[:] = 0
        self.classes_ = np.unique(samples.labels)
        return self

    def predict_proba(self, samples):
        return np.full((len(samples), len(self.classes_)), 1 / len(self.classes_))


def test_the_shipped_check_passes_a_sound_model_and_names_the_fault_of_others(workspace):
    check_estimator(LogisticRegression(max_iter=500))
    for model, fault in ((Unseeded(), "random numbers"), (Spoiler(), "in place")):
        with pytest.raises(AssertionError, match=fault):
            check_estimator(model, dataset=dataset())
    assert not list(workspace.iterdir())

import numpy as np
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from runner.evaluation.probabilities import calibration_error, macro_auc, reliability
from runner.metrics.confusion import confusion_of_codes, kappa


@pytest.mark.parametrize("n_classes", [2, 4])
def test_auc_and_kappa_are_scikit_learns(n_classes):
    rng = np.random.default_rng(n_classes)
    proba = rng.multinomial(5, [1 / n_classes] * n_classes, 300) / 5  # with ties
    truth = np.where(rng.random(300) < 0.5, proba.argmax(axis=1), rng.integers(n_classes, size=300))
    expected = roc_auc_score(truth, proba[:, 1] if n_classes == 2 else proba, multi_class="ovr")
    assert macro_auc(proba, truth) == pytest.approx(expected)
    matrix = confusion_of_codes(truth, proba.argmax(axis=1), n_classes)
    assert kappa(matrix) == pytest.approx(cohen_kappa_score(truth, proba.argmax(axis=1)))


def test_one_class_has_no_auc():
    assert np.isnan(macro_auc(np.array([[0.2, 0.8], [0.6, 0.4]]), np.array([1, 1])))


def test_reliability_is_scikit_learns_curve():
    rng = np.random.default_rng(0)
    confidence = rng.uniform(0.3, 1, 500)
    correct = rng.random(500) < confidence**2
    accuracy, claimed = calibration_curve(correct, confidence, n_bins=10)
    table = reliability(confidence, correct)
    np.testing.assert_allclose(table[["accuracy", "confidence"]].T, [accuracy, claimed])


def test_errors_in_both_directions_do_not_cancel():
    confidence, correct = np.array([1.0, 1.0, 0.5, 0.5]), np.array([True, False, True, True])
    assert calibration_error(confidence, correct) == pytest.approx(0.5)

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import runner
from runner.experiment.chance import permutation_metrics, sample_size_notes
from runner.experiment.targets.permuting import with_permuted_classes
from tests.support.null_studies import DESIGNS, null_study
from tests.support.protocols import study

FAST = ["n_jobs=1", "tracking.enabled=false", "windowing.size=4", "windowing.stride=4", "model=lda"]
FAST += ["validation=subject_kfold", "validation.n_folds=2", "features=base", "cache.enabled=false"]


def class_gap(recordings):
    """A stand-in for a pipeline's score, cheap enough for thousands of permutations."""
    signal = np.concatenate([r.signal[:, 0] for r in recordings])
    is_a = np.concatenate([np.asarray(r.labels == "a") for r in recordings])
    return abs(signal[is_a].mean() - signal[~is_a].mean())


@pytest.mark.parametrize("design", DESIGNS)
def test_the_false_positive_rate_is_nominal_on_autocorrelated_null_data(design):
    p_values, rng = [], np.random.default_rng(0)
    for seed in range(100):
        recordings = null_study(
            design, seed, n_subjects=8 if design in DESIGNS[2:] else 4
        ).recordings
        scores = pd.Series([class_gap(with_permuted_classes(recordings, rng)) for _ in range(4)])
        p_values.append(permutation_metrics(class_gap(recordings), scores, False)["permutation_p"])
    assert 0.05 < np.mean(np.array(p_values) <= 0.2) < 0.28


def test_a_real_effect_is_found(workspace):
    real = runner.run(FAST, "validation.permutations=19", dataset=study(["abab"] * 6, effect=1))
    assert real.metrics["permutation_p"] == 0.05 and len(real.tables["permutations"]) == 19
    assert real.metrics["permutation_mean"] < 0.65
    assert any("p = 0.05" in note for note in real.record.score_notes)


def test_the_labels_stay_in_place_so_that_their_order_is_part_of_chance():
    (old,) = study(["abc"]).recordings
    (new,) = with_permuted_classes([old], np.random.default_rng(0))
    steps, old_steps = np.diff(new.signal[:, 0]), np.diff(old.signal[:, 0])
    shift = np.flatnonzero(np.isclose(steps, old_steps[0])).item()
    assert shift and np.allclose(steps[shift:], old_steps[:-shift])
    assert new.labels.equals(old.labels) and np.isclose(new.signal.mean(), old.signal.mean())


def test_subjects_exchange_classes_within_their_source_alone():
    recordings = [
        replace(r, source="ward" if r.labels[0] == "a" or number < 4 else "home")
        for number, r in enumerate(study(["a", "b"] * 6).recordings)
    ]
    rng = np.random.default_rng(0)
    draws = [with_permuted_classes(recordings, rng) for _ in range(20)]
    assert {r.labels[0] for draw in draws for r in draw if r.source == "home"} == {"b"}
    assert {draw[0].labels[0] for draw in draws} == {"a", "b"}


def test_ties_and_failures_count_against_the_model():
    scores = pd.Series([0.5, 0.7, np.nan, 0.9])
    assert permutation_metrics(0.7, scores, False)["permutation_p"] == 4 / 5
    assert permutation_metrics(0.4, scores, True)["permutation_p"] == 2 / 5


def test_the_number_of_subjects_for_a_stated_width():
    # 20 subjects with a spread of 0.1 give 2 * 2.093 * 0.1 / sqrt(20); 64 give 0.05.
    metrics = {"accuracy_ci_low": 0.7, "accuracy_ci_high": 0.7936, "n_subjects": 20}
    assert (
        "About 64 subjects would narrow it to 0.05"
        in sample_size_notes(metrics, "accuracy", 0.05)[0]
    )
    assert "narrow it to 0.02" in sample_size_notes(metrics, "accuracy", None)[0]
    assert "already within 0.1" in sample_size_notes(metrics, "accuracy", 0.1)[0]

"""A score must not come from the order of a protocol, unless the result says so."""

import numpy as np
import pytest

import runner
from runner.cli.printing import print_result
from tests.support.protocols import SLEEP_LIKE, markov_orders, study

FAST = ["n_jobs=1", "tracking.enabled=false", "windowing.size=4", "windowing.stride=4"]
FAST += ["validation=subject_kfold", "validation.n_folds=2", "features=base"]
AUTO = ["experiment=auto", *FAST, "analyses.script=null"]
NOISE, WEAK = (study(["abcd"] * 16, effect=effect) for effect in (0, 0.3))

pytestmark = pytest.mark.usefixtures("workspace")


def printed(run, capsys):
    print_result(run)
    return capsys.readouterr().out


def test_auto_scores_chance_on_noise_in_a_fixed_order_and_says_what_it_did(capsys):
    # One study's score has a standard deviation of 0.04 around the chance level of 0.25.
    run, *others = (runner.run(AUTO, dataset=study(["abcd"] * 16, seed)) for seed in range(4))
    assert np.mean([each.metrics["balanced_accuracy"] for each in (run, *others)]) < 0.31
    text = printed(run, capsys)
    assert "episodes were shuffled" in text and "reordered  one window" in text
    assert "reads ahead" in text
    transitions = run.tables["transitions"].query("`from` != `to`")
    assert (transitions.groupby(["fold", "from"])["probability"].nunique() == 1).all()


def test_auto_learns_the_order_when_asked_and_the_control_shows_it(capsys):
    run = runner.run(AUTO, "auto.use_order=true", dataset=WEAK)
    assert run.metrics["balanced_accuracy"] > run.metrics["reordered_balanced_accuracy"] + 0.1
    text = printed(run, capsys)
    assert "holds only for subjects who follow the same protocol" in text
    assert "Expect the reordered score" in text


def test_auto_keeps_the_transitions_of_sleep(capsys):
    data = study(markov_orders(SLEEP_LIKE, 6, (20, 50)), effect=1.0, length=(8, 24))
    run = runner.run(AUTO, "auto.causal=true", dataset=data)
    chances = run.tables["transitions"].groupby(["from", "to"])["probability"].mean()
    assert chances["d", "c"] > 5 * chances["d", "e"]
    assert "not tested on reordered recordings, because" in printed(run, capsys)


@pytest.mark.parametrize("more", [[], ["tuning=grid", "tuning.space.windowing.size=[4,6]"]])
def test_any_sequence_model_is_tested_in_another_order_though_nobody_flagged_the_data(more):
    run = runner.run(FAST, "model=lda", "decoder=hmm", more, dataset=WEAK)
    assert run.metrics["balanced_accuracy"] > run.metrics["reordered_balanced_accuracy"] + 0.05
    assert any("random order" in warning for warning in run.record.warnings)


def test_a_model_of_single_windows_needs_no_such_control():
    run = runner.run(FAST, "model=lda", dataset=NOISE)
    assert not [name for name in run.metrics if name.startswith("reordered")]
    assert not [note for note in run.record.score_notes if "reordered" in note]


def test_the_controls_run_when_auto_shortens_its_windows():
    data = study(["abab"] * 4, effect=2.0, length=(20, 25))
    settings = ["n_jobs=1", "tracking.enabled=false", "validation.n_folds=2", "features=base"]
    run = runner.run("experiment=auto", settings, dataset=data)
    assert "shortened_windows" in run.tables
    assert np.isfinite(run.metrics["reordered_balanced_accuracy"])
    assert {"script_control", "one_activity"} <= run.tables.keys()


def test_a_sweep_says_which_of_its_jobs_rely_on_the_order(capsys):
    sweep = runner.sweep(FAST, "model=lda", "decoder=none,hmm", dataset=WEAK)
    text = printed(sweep, capsys)
    assert "For decoder=hmm: The score is lower" in text and "reordered\n" in text

import pandas as pd
import pytest

import runner
from runner.config.composer import Composer
from runner.config.plan import make_plan
from tests.support.small_presets.heart_sound import SMALL

QUIET = ["n_jobs=1", "tracking.enabled=false"]


def small_run(preset, folder, *more):
    name = f"heart_sound/{preset}"
    return runner.run(f"experiment={name}", *SMALL[name], *QUIET, *more, output_dir=str(folder))


def test_the_best_system_uses_the_runs_features_unless_told_not_to(workspace):
    both = small_run("best", workspace / "both")
    phases = small_run("best", workspace / "phases", "model.with_run_features=false")
    assert (both.predictions["p_mild"] - phases.predictions["p_mild"]).abs().max() > 0.01
    assert both.predictions["quality"].between(0, 1).all()
    curves = pd.read_csv(both.folder / "tables/score_by_coverage.csv").query("coverage == 1")
    assert curves["kept_by"].tolist() == ["confidence", "quality"]
    assert curves["uar"].tolist() == pytest.approx([both.metrics["uar"]] * 2, abs=1e-3)


def test_extra_corpora_only_train_and_the_members_are_scored(workspace):
    run = small_run("ensemble", workspace / "run")
    is_extra = run.folds["recording"].str.startswith("physionet")
    assert set(run.folds["role"][is_extra]) == {"train"}
    members = pd.read_csv(run.folder / "tables/members.csv", index_col="member")
    right = run.predictions["vote_transfer"] == run.predictions["truth"]
    assert members.loc["transfer", "accuracy"] == pytest.approx(right.mean(), abs=1e-3)


@pytest.mark.parametrize(
    ("preset", "figures"),
    [
        ("transfer", {"filters", "recall_by_epoch"}),
        ("autoencoder", {"reconstructions", "corpus_means"}),
    ],
)
def test_the_papers_figures_are_drawn(workspace, preset, figures):
    run = small_run(preset, workspace / "run")
    assert figures <= {path.stem for path in run.folder.glob("figures/*.png")}


def test_the_paper_size_reaches_every_network_of_the_hierarchy():
    overrides = ["experiment=heart_sound/hierarchical", "model=heart_hierarchy_paper"]
    model = make_plan(Composer([]), overrides).config["model"]
    members = model["second"]["members"]
    assert members["transfer"]["schedule"]["optimizer"] == "sgd"
    assert members["transfer"]["pretraining"] == model["first"]["estimator"]
    assert members["autoencoder"]["piece_s"] == members["autoencoder"]["spectrogram"]["longest_s"]


def test_jobs_with_and_without_extra_corpora_are_compared_as_one_group(workspace):
    sweep = runner.sweep(
        [
            "dataset=simulated_pcg",
            "dataset.n_subjects=9",
            "dataset.duration_s=3",
            "validation.n_folds=2",
        ],
        ["model=lda", "extra_data=none,sl_data", "n_jobs=1", "tracking.enabled=false"],
    )
    assert len({run.record.data_fingerprint for run in sweep.runs}) == 2
    assert sweep.summary["corrected_score"].count() == 1
    assert len(runner.compare(*sweep.runs).pairs()) == 1

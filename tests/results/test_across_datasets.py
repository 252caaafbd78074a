import numpy as np
import pandas as pd
import pytest
from scipy import stats

import runner
from runner.core.errors import DataError
from runner.results.across_datasets import _combined
from tests.support.commands import QUICK, call

pytestmark = pytest.mark.usefixtures("workspace")

WORDS = [*QUICK, "features=base"]


def test_a_grid_is_ranked_and_its_differences_are_combined(capsys, workspace):
    analysis = "sweep.analyses.across._target_=runner.results.paired.PairedComparison"
    sweep = runner.sweep(WORDS, "dataset.seed=0,1,2", "model=lda,gmm", analysis, output_dir="s")
    grid, scores = runner.compare(sweep), sweep.table.pivot(index="dataset.seed", columns="model")
    expected = stats.rankdata(-scores["balanced_accuracy"][["lda", "gmm"]], axis=1).mean(axis=0)
    ranks = grid.ranking.set_index("method")["mean_rank"]
    assert ranks[["model=lda", "model=gmm"]].tolist() == pytest.approx(expected)

    (pair,) = grid.pairs().itertuples()
    assert f"{pair.difference:.3f}" in grid._repr_html_() and "SIMULATED" in grid._repr_html_()
    # Some subjects lack a class, so the mean over subjects is the pooled score.
    own = {job.name: job.run.metrics["balanced_accuracy"] for job in sweep.jobs}
    gaps = [
        own[f"dataset.seed={s},{pair.first}"] - own[f"dataset.seed={s},{pair.second}"]
        for s in range(3)
    ]
    assert pair.difference == pytest.approx(np.mean(gaps))
    assert pair.p_datasets == pytest.approx(stats.ttest_1samp(gaps, 0).pvalue)

    status, out, _ = call(capsys, "compare", "s", "output_dir=c")
    assert status == 0 and "over 3 datasets" in out
    assert all((workspace / folder / "figures" / "ranking.png").exists() for folder in "cs")


def test_single_runs_form_a_grid_though_their_windows_differ_and_a_hole_is_named():
    runs = [
        runner.run(WORDS, {"dataset.seed": seed, "windowing.size": 40 + seed}, model=model)
        for seed in (0, 1)
        for model in ("lda", "gmm")
    ]
    assert set(runner.compare(*runs).scores) == {"model=lda", "model=gmm"}
    with pytest.raises(DataError, match=r"different data.*Missing: model=gmm on"):
        runner.compare(*runs[:3])
    with pytest.raises(DataError, match="different data"):
        runner.compare(runs[0], runs[2])


def test_the_combined_test_is_welchs_and_holds_its_rate():
    rng = np.random.default_rng(0)
    one, other = pd.Series(rng.normal(0.1, 1, 8)), pd.Series(rng.normal(0.3, 3, 20))
    expected = stats.ttest_ind(one, -other, equal_var=False).pvalue
    assert _combined([one, other])["p"] == pytest.approx(expected)
    draws = ([pd.Series(rng.normal(0, n, n)) for n in (5, 12, 30)] for _ in range(600))
    assert np.mean([_combined(gaps)["p"] < 0.05 for gaps in draws]) == pytest.approx(0.05, abs=0.02)


def test_the_benchmark_passes_over_absent_datasets_and_downloads_nothing(workspace, capsys):
    status, _, err = call(capsys, "experiment=benchmark/wearables", f"data_dir={workspace}")
    assert status == 2 and "None of hapt, gudb" in err and not (workspace / "noneeg").exists()

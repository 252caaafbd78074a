"""The same methods on each of several datasets: their ranks, and their differences combined."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from runner.config.composer import PIPELINE_GROUPS
from runner.core.errors import DataError
from runner.core.nested import dotted
from runner.evaluation.paired import holm
from runner.results.comparison import Comparison
from runner.storage.run_folder import Run
from runner.utilities.display import summary_html
from runner.utilities.text import some_of

Description = dict[str, Any]


@dataclass(eq=False)
class AcrossDatasets:
    """Raises DataError unless each of two or more methods was run once on each dataset."""

    runs: Mapping[str, Run]
    metric: str = ""
    """The first run's objective by default."""

    def __post_init__(self) -> None:
        runs = list(self.runs.values())
        self.metric = self.metric or runs[0].record.objective
        datasets = _dataset_names(runs)
        grid: dict[str, dict[str, Run]] = {name: {} for name in datasets}
        for run, dataset, method in zip(runs, datasets, _method_names(runs, datasets), strict=True):
            grid[dataset][method] = run
        self.comparisons = {name: Comparison(own, self.metric) for name, own in grid.items()}
        self.lower_is_better = self.comparisons[datasets[0]].lower_is_better

    def _repr_html_(self) -> str:
        return summary_html(
            "{1} methods compared on {0} datasets".format(*self.scores.shape),
            f"Pooled {self.metric}.",
            [self.ranking, self.pairs()],
            [caveat for own in self.comparisons.values() for caveat in own.caveats()],
            any(run.record.simulated for run in self.runs.values()),
        )

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Datasets by methods: the pooled scores."""
        rows = {
            dataset: {method: run.metrics[self.metric] for method, run in own.runs.items()}
            for dataset, own in self.comparisons.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("dataset")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Best first by mean rank, with the score on each dataset and the worst gap to its best."""
        gains = -self.scores if self.lower_is_better else self.scores
        summary = {
            "mean_rank": gains.rank(axis=1, ascending=False).mean(),
            "mean": self.scores.mean(),
            "most_behind": gains.rsub(gains.max(axis=1), axis=0).max(),
        }
        table = pd.concat([pd.DataFrame(summary), self.scores.T], axis=1).rename_axis("method")
        return table.reset_index().sort_values("mean_rank", kind="stable", ignore_index=True)

    def pairs(self) -> pd.DataFrame:
        """Each difference: the mean over datasets of the mean over their subjects.

        The interval and `p` are about new people from these datasets; `p_datasets`, a t test on
        the datasets' own means, is about a new dataset.
        """
        rows = []
        for first, second in combinations(self.ranking["method"], 2):
            gaps = self._differences(first, second)
            means = np.array([gap.mean() for gap in gaps])
            wins = (self.scores[first] - self.scores[second]) * (-1) ** self.lower_is_better > 0
            rows.append(
                {"first": first, "second": second, "wins": int(wins.sum())}
                | _combined(gaps)
                | {
                    "p_datasets": _t_test(means.mean(), stats.sem(means), len(means) - 1)
                    if len(means) > 1
                    else np.nan
                }
            )
        table = pd.DataFrame(rows)
        table.insert(
            table.columns.get_loc("p") + 1, "p_holm", holm(table["p"].fillna(1).to_numpy())
        )
        return table

    def _differences(self, first: str, second: str) -> list[pd.Series]:
        """Per corpus and subject. Datasets read from one place share people, and count once."""
        corpora: dict[str, list[pd.Series]] = {}
        for name, own in self.comparisons.items():
            place = own.runs[first].config["dataset"].get("path", name)
            corpora.setdefault(place, []).append(own.scores[first] - own.scores[second])
        return [pd.concat(parts, axis=1).mean(axis=1) for parts in corpora.values()]


def _combined(gaps: list[pd.Series]) -> dict[str, float]:
    """The mean of the means, with Welch and Satterthwaite's degrees of freedom."""
    mean = float(np.mean([gap.mean() for gap in gaps]))
    variances = np.array([gap.var() / len(gap) for gap in gaps]) / len(gaps) ** 2
    error, shares = np.sqrt(variances.sum()), variances / (variances.sum() or 1)
    freedom = 1 / ((shares**2 / [max(len(gap) - 1, 1) for gap in gaps]).sum() or 1)
    half = stats.t.ppf(0.975, freedom) * error
    return {
        "difference": mean,
        "low": mean - half,
        "high": mean + half,
        "p": _t_test(mean, error, freedom),
    }


def _t_test(mean: float, error: float, freedom: float) -> float:
    if error == 0:
        return float(mean == 0)
    return float(2 * stats.t.sf(abs(mean) / error, freedom))


def _dataset_names(runs: list[Run]) -> list[str]:
    prints: dict[str, set[str]] = {}
    first_names: dict[str, str] = {}
    for record in (run.record for run in runs):
        name = first_names.setdefault(record.tested_data, record.dataset)
        prints.setdefault(name, set()).add(record.tested_data)
    return [
        name if len(prints[name]) == 1 else f"{name} {digest[:6]}"
        for digest in (run.record.tested_data for run in runs)
        for name in [first_names[digest]]
    ]


def _method_names(runs: list[Run], datasets: list[str]) -> list[str]:
    """By the first way of telling methods apart under which the runs form a whole grid.

    Windows and defaults may follow the dataset, so a method need not have one config on all.
    """
    ways: list[Callable[[Run], Description]] = [_varied, _pipeline, _pipeline_and_windows, _typed]
    lacking: list[list[str]] = []
    for describe in ways:
        names = _short_names([describe(run) for run in runs])
        cells = set(zip(names, datasets, strict=True))
        if len(cells) == len(runs) and len(set(names)) > 1:
            every = {(name, dataset) for name in names for dataset in datasets}
            if cells == every:
                return names
            if len(set(names)) < len(runs):  # else nothing suggests that a grid was meant
                lacking.append([f"{name} on {data}" for name, data in sorted(every - cells)])
    missing = f" Missing: {some_of(min(lacking, key=len), 3)}." if lacking else ""
    raise DataError(
        f"These runs are on different data ({some_of(list(dict.fromkeys(datasets)))}), so their "
        "subjects cannot be paired. Compare runs on the same dataset with the same settings, or "
        f"run each of two or more methods once on every dataset.{missing} To compare sensors, "
        "read them all in each run, and choose with preprocessing=channels."
    )


def _short_names(descriptions: list[Description]) -> list[str]:
    """From as few of the settings that differ as will tell the methods apart."""
    table = pd.DataFrame([{key: str(value) for key, value in own.items()} for own in descriptions])
    table = table.fillna("").loc[:, lambda t: t.nunique() > 1]
    shown: list[str] = []
    for key in sorted(table, key=lambda key: key.count(".")):
        if len(table[[*shown, key]].drop_duplicates()) > max(
            len(table[shown].drop_duplicates()) * bool(shown), 1
        ):
            shown.append(key)
    return [
        ",".join(row[key] if key == "variant" else f"{key}={row[key]}" for key in shown if row[key])
        or "default"
        for _, row in table.iterrows()
    ]


def _varied(run: Run) -> Description:
    if not run.record.settings:
        return {"run": run.record.id}
    own = {
        key: value for key, value in run.record.settings.items() if not key.startswith("dataset")
    }
    return own | {"sweep": run.folder.parent.name}


def _pipeline(run: Run) -> Description:
    groups = [g for g in (*PIPELINE_GROUPS, "tuning") if g != "windowing" and run.config.get(g)]
    choices = {group: run.config["choices"][group] for group in ("experiment", *groups)}
    chosen = {group: name for group, name in choices.items() if name}
    return (
        chosen
        | dotted({group: run.config[group] for group in groups})
        | {"seed": run.config["seed"]}
    )


def _pipeline_and_windows(run: Run) -> Description:
    return _pipeline(run) | dotted({key: run.config[key] for key in ("windowing", "validation")})


def _typed(run: Run) -> Description:
    pairs = (text.lstrip("+").partition("=") for text in run.record.overrides or ())
    groups = {"experiment", "seed", "tuning", "auto", "sweep", *PIPELINE_GROUPS} - {"windowing"}
    return {key: value for key, _, value in pairs if key.partition(".")[0] in groups}

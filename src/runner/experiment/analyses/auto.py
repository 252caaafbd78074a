"""What `experiment=auto` chose, and why."""

import pandas as pd

from runner.experiment.experiment import Experiment
from runner.models.auto.blend import BLEND
from runner.models.auto.model import NO_SMOOTHING
from runner.reporting.section import Section
from runner.storage.run_folder import Run

_SCORE = "inner_balanced_accuracy"


def auto_choices(run: Run, experiment: Experiment) -> list[Section]:
    """A report section on the recipes that `experiment=auto` chose, with their inner scores."""
    if (table := run.tables.get("recipes")) is None:
        return []
    means = table.groupby("recipe", sort=False)[["weight", _SCORE]].mean()
    recipes = table[table["recipe"] != BLEND]
    traits = {
        "per-person scaling": recipes["per_person"].astype(bool),
        "context": recipes["context"].astype(bool),
        "trees": recipes["learner"] == "trees",
    }
    rows = [_trait(name, recipes, has_it) for name, has_it in traits.items() if has_it.any()]
    leader = means.drop(BLEND)["weight"].idxmax()
    (weight, score), blended = means.loc[leader], means.at[BLEND, _SCORE]
    text = (
        "Each fold weighted the recipes by how they did on its own training people, held out in "
        f"turn; the tables hold means over the folds. The most weight, {weight:.0%}, went to "
        f"'{leader}', which scored {score:.3f} there, against {blended:.3f} for the blend."
    )
    if "decoder" in run.tables:
        smoothed = run.tables["decoder"]["emission_weight"] < NO_SMOOTHING
        folds = f"{smoothed.sum()} of {len(smoothed)} folds"
        text += f" Smoothing with an HMM did better than none in {folds}."
    ranked = means.sort_values("weight", ascending=False, kind="stable").reset_index()
    return [
        Section(
            "What auto chose", text, {"auto_traits": pd.DataFrame(rows), "auto_recipes": ranked}
        )
    ]


def _trait(name: str, recipes: pd.DataFrame, has_it: pd.Series) -> dict[str, object]:
    """The weight of the recipes with a trait, and the best inner score with and without it."""
    own, others = recipes[has_it].groupby("fold"), recipes[~has_it].groupby("fold")
    return {
        "choice": name,
        "weight": own["weight"].sum().mean(),
        "best_with": own[_SCORE].max().mean(),
        "best_without": others[_SCORE].max().mean(),
    }

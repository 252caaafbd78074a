"""What a network looks at, and where it goes wrong (Beekhuizen et al., Figs. 7 and 8)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from runner.core.bounds import PositiveInt
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.samples import Samples
from runner.experiment.experiment import Experiment
from runner.models.base import Estimator, fit_cached
from runner.models.networks.cnn import Cnn
from runner.models.wrapper import Wrapper
from runner.reporting.explanation_figures import error_trace, shap_bars
from runner.reporting.section import Section
from runner.storage.run_folder import Run


@dataclass(frozen=True, kw_only=True)
class ShapValues:
    """Expected gradients of each fold's network, on windows of that fold's test subjects."""

    top: PositiveInt = 20
    """How many inputs the figure shows."""
    n_folds: PositiveInt = 5
    """How many folds are explained."""
    n_windows: PositiveInt = 40
    """Per fold."""
    n_draws: PositiveInt = 100
    """Random draws from which each window's values are estimated."""

    def __call__(self, run: Run, experiment: Experiment) -> Section:
        rng, samples, tables = np.random.default_rng(experiment.seed), experiment.samples, []
        for fold in experiment.folds[: self.n_folds]:
            fitted = fit_cached(experiment.pipeline.estimator, samples.take(fold.train))
            background = samples.take(np.sort(rng.permutation(fold.train)[:200]))
            explained = samples.take(np.sort(rng.permutation(fold.test)[: self.n_windows]))
            tables.append(self._explain(fitted, background, explained.blind(), experiment.seed))
        means = pd.concat(tables).groupby(["feature", "kind"]).mean().fillna(0)
        by_class = means.loc[means.sum(axis=1).nlargest(self.top).index]
        table = by_class.sum(axis=1).rename("mean_abs_shap").reset_index()
        return Section(
            "What the network uses",
            "Mean absolute SHAP value on the logits, summed over classes. Names that start with a "
            "channel's number are handcrafted features; the others are places in the raw window.",
            {"shap": table},
            {"shap": partial(shap_bars, by_class.droplevel("kind"))},
        )

    def _explain(
        self, model: Estimator, background: Samples, explained: Samples, seed: int
    ) -> pd.DataFrame:
        import shap
        import torch

        while isinstance(model, Wrapper) and hasattr(model, "estimator_"):
            background, explained = model.transform(background), model.transform(explained)
            model = model.estimator_
        if not isinstance(model, Cnn):
            raise ConfigError(
                "SHAP values need one CNN. Use model=cnn_projected and clustering=none."
            )
        reference, inputs = (
            [torch.from_numpy(a) for a in model.inputs(s)] for s in (background, explained)
        )
        explainer = shap.GradientExplainer(model.network(), reference, batch_size=self.n_draws)
        windows, features = explainer.shap_values(inputs, nsamples=self.n_draws, rseed=seed)
        channels = next(iter(explained.recordings.values())).channels
        places = [f"{channel}[{place}]" for channel in channels for place in range(model.size_)]
        sizes = [
            np.abs(values).mean(axis=0).reshape(-1, len(model.classes_))
            for values in (windows, features)
        ]
        return pd.DataFrame(np.vstack(sizes), columns=model.classes_).assign(
            feature=[*places, *explained.feature_names[: model.n_features_]],
            kind=["raw"] * len(places) + ["handcrafted"] * model.n_features_,
        )


@dataclass(frozen=True, kw_only=True)
class ErrorTrace:
    """One person's signal with its errors, and the error rate just after a change of class."""

    subject: str | None = None
    """By default, the one with the median accuracy."""
    near_s: float = 60.0
    """How long after a change a window counts as near it, in seconds."""

    def __call__(self, run: Run, experiment: Experiment) -> Section:
        scores, predictions = run.tables["per_subject"], run.predictions
        subject = self.subject or scores.sort_values("accuracy")["subject"].iloc[len(scores) // 2]
        own = predictions[predictions["subject"] == subject]
        if not len(own):
            raise DataError(
                f"Subject '{subject}' was not tested. {suggest(subject, scores['subject'])}"
            )
        name = own["recording"].mode()[0]
        figure = partial(
            error_trace,
            experiment.samples.recordings[name],
            own[own["recording"] == name],
            run.classes,
        )
        return Section(
            "Where it goes wrong",
            "Black is predicted correctly; a colour is the class that was wrongly predicted. Grey "
            "lines mark changes of the label. The table covers all subjects.",
            {"errors_after_changes": self._error_rates(predictions)},
            {"error_trace": figure},
        )

    def _error_rates(self, predictions: pd.DataFrame) -> pd.DataFrame:
        by_recording = predictions.groupby("recording")
        before = by_recording["truth"].shift()
        changed = predictions["start_s"].where(before.notna() & (before != predictions["truth"]))
        since = predictions["start_s"] - changed.groupby(predictions["recording"]).ffill()
        place = np.where(
            since < self.near_s, f"within {self.near_s:g} s after a change", "elsewhere"
        )
        wrong = (predictions["truth"] != predictions["predicted"]).groupby(place)
        table = wrong.agg(windows="size", error_rate="mean", errors="sum")
        return table.rename_axis("place").reset_index()

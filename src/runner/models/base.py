"""The one interface of every model, wrapper and decoder."""

from abc import abstractmethod
from collections.abc import Set
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from runner.core.look_ahead import WHOLE_RECORDING, LookAhead, Timing, reads_ahead
from runner.core.samples import Samples
from runner.digests.memo import remember
from runner.models.inner_folds import inner_folds


class Estimator(BaseEstimator):
    """A scikit-learn estimator that takes `Samples`, and so knows subjects and sequences.

    Subclasses are `@dataclass(eq=False, repr=False)`. Learned state ends in `_` and holds only
    arrays, plain containers, dataclasses and other estimators, so that it is stored without pickle.
    A field named `seed` receives the run's seed.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"features"})
    """What it reads from samples: "features", "windows" (of one length), "sequences" (of windows),
    "recordings" (whole) or "marks". Parts that cannot supply these are refused before any work."""

    output: ClassVar[str | None] = None
    """The name of the target that it predicts. If unset, a classifier predicts classes, one that
    needs "marks" predicts ECG marks, and any other estimator runs with any target."""
    task: ClassVar[type | str | None] = None
    """A plug-in's own `Task`, or its import path, for an output that the runner does not know."""
    any_rate_and_channels: ClassVar[bool] = False
    """True if it copes by itself with other rates and channels than it was trained on."""
    uses_foreign_labels: ClassVar[bool] = False
    """True if it wants extra corpora's labels even where they are not among the run's classes."""
    decodes_online: ClassVar[bool] = False
    """True if it is meant for live use, so that a pipeline with no look-ahead counts as causal."""

    @abstractmethod
    def fit(self, samples: Samples) -> Self:
        """Learn from the samples, which may include unlabelled rows."""

    @abstractmethod
    def predict_table(self, samples: Samples) -> pd.DataFrame:
        """This estimator's columns of the predictions table."""

    def fit_with_held_out(self, samples: Samples, n_folds: int, seed: int) -> pd.DataFrame:
        """Fit, and return each row's output from a copy that was fitted without its subject.

        Rows that no inner fold holds out, such as those of subjects without a truth, are NaN.
        """
        outputs = [
            fit_clone(self, samples.take(train))
            .predict_table(samples.take(test).blind())
            .set_axis(test)
            for train, test in inner_folds(samples, n_folds, seed)
        ]
        self.fit(samples)
        held_out = pd.concat(outputs)
        shares = [name for name in held_out if name.startswith("p_")]
        # A fold whose training part lacks a class gives that class no probability.
        return held_out.fillna(dict.fromkeys(shares, 0.0)).reindex(range(len(samples)))

    def parts(self) -> list["Estimator"]:
        """This estimator and all that it wraps, directly or in lists and mappings."""
        return [self, *(part for child in self._children() for part in child.parts())]

    def _children(self) -> list["Estimator"]:
        children: list[Estimator] = []
        pending = list(self.get_params(deep=False).values())
        while pending:
            value = pending.pop()
            if isinstance(value, Estimator):
                children.append(value)
            elif isinstance(value, dict | list | tuple):
                pending += value.values() if isinstance(value, dict) else value
        return children

    @property
    def unwrapped(self) -> "Estimator":
        """The model inside any wrappers, such as scaling and feature selection."""
        return self

    @property
    def predicts_classes(self) -> bool:
        return isinstance(self.unwrapped, Classifier)

    def delivered(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """The table as `predict` hands it out, without the answers that could only mislead."""
        return predictions

    def simpler_outputs(self, samples: Samples) -> dict[str, pd.DataFrame]:
        """The outputs of simpler models that it has fitted too, to be scored beside it by name."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Small tables on what was learned, such as a loss curve, for the report."""
        return {}

    def caveats(self) -> list[str]:
        """What a reader must know to interpret this estimator's score, besides `look_ahead`."""
        return []

    def relies_on(self) -> list[str]:
        """Caveats that change how the score reads, and so are printed beside it."""
        return []

    def look_ahead(self, timing: Timing) -> list[LookAhead]:
        """How far a row's answer depends on later rows, here and in the estimators inside.

        An estimator that needs "sequences" and declares nothing is taken to read them whole.
        """
        inner = [one for child in self._children() for one in child.look_ahead(timing)]
        return self._undeclared_look_ahead() + inner

    def look_back(self) -> int | None:
        """How many earlier rows a row's answer depends on, apart from the estimators inside.

        A stream keeps that many. None means unknown, and such a model cannot run live. A part
        that carries its state with `along_sequences` needs no earlier rows for that.
        """
        needs = type(self).needs
        return None if isinstance(needs, Set) and "sequences" in needs else 0

    def _undeclared_look_ahead(self) -> list[LookAhead]:
        # The needs of an ensemble are a property, and its members declare for themselves.
        needs = type(self).needs
        reads_sequences = isinstance(needs, Set) and "sequences" in needs and not self.runs_live
        return reads_ahead("the model", WHOLE_RECORDING if reads_sequences else 0)

    @property
    def runs_live(self) -> bool:
        """True if it promises to use the past alone, so that parts which read ahead are refused."""
        return False

    @property
    def relative_to_person(self) -> bool:
        """True if it judges a row against the person's other rows."""
        return False

    @property
    def attributes_read(self) -> tuple[str, ...]:
        """The subjects' attributes that it uses, which it finds in each recording's `info`."""
        return ()

    @property
    def joins_recordings(self) -> bool:
        """True if, once fitted, it gives a subject's recordings a common answer."""
        return False

    def cost_warning(self, n_rows: int) -> str | None:
        """Said before any fold is fitted, if this many training rows would take very long."""
        return None


class Classifier(Estimator):
    """Gives each row a class. Subclasses implement `fit` and `predict_proba`."""

    classes_: np.ndarray
    """The sorted class names met in training: the columns of `predict_proba`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Either method follows from the other.
        if "predict_table" in vars(cls) and cls.predict_proba is Classifier.predict_proba:
            cls.predict_proba = _proba_from_table  # type: ignore[method-assign,assignment]

    @abstractmethod
    def predict_proba(self, samples: Samples) -> np.ndarray:
        """A row per sample, and a column for each of `classes_`."""

    def predict_table(self, samples: Samples) -> pd.DataFrame:
        """A row per sample: `predicted`, `p_<class>`, and whatever else a subclass adds."""
        return class_table(self.classes_, self.predict_proba(samples))

    def predict(self, samples: Samples) -> np.ndarray:
        return self.predict_table(samples)["predicted"].to_numpy(dtype=object)

    @property
    def calibrated(self) -> bool:
        """False if `predict_proba` only ranks the classes, as margins do."""
        return True


def _proba_from_table(model: Classifier, samples: Samples) -> np.ndarray:
    columns = [f"p_{name}" for name in model.classes_]
    return model.predict_table(samples).reindex(columns=columns, fill_value=0.0).to_numpy(float)


def class_table(
    classes: np.ndarray, proba: np.ndarray, chosen: np.ndarray | None = None, **more: Any
) -> pd.DataFrame:
    """The table of `predict_table`. `chosen` holds class indices; the most probable by default."""
    chosen = proba.argmax(axis=1) if chosen is None else chosen
    columns = {f"p_{name}": proba[:, i] for i, name in enumerate(classes)}
    return pd.DataFrame({"predicted": classes[chosen], **columns, **more})


def aligned_proba(model: Classifier, samples: Samples, classes: np.ndarray) -> np.ndarray:
    """Probabilities over the sorted `classes`, with zeros for those the model never met."""
    proba = np.zeros((len(samples), len(classes)))
    proba[:, np.searchsorted(classes, model.classes_)] = model.predict_proba(samples)
    return proba


E = TypeVar("E", bound=Estimator)


def fit_clone(estimator: E, samples: Samples) -> E:
    fitted: E = clone(estimator).fit(samples)
    return fitted


def fit_cached(estimator: E, samples: Samples) -> E:
    """A fitted clone, shared by every fold, run or ensemble that fits the same on the same."""
    return remember("fits", fit_clone, estimator, samples)

"""Facts about a subject, such as age and sex, as the covariates of a model."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from runner.core.dataset import Dataset
from runner.core.errors import DataError, suggest
from runner.core.samples import Samples
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

ATTRIBUTES = "attributes"
"""Key of a recording's `info`: the covariates of its subject, if the model asks for any."""
_SYNONYMS = {"sex": "gender", "gender": "sex"}


def attribute_values(dataset: Dataset, names: Sequence[str]) -> pd.DataFrame:
    """A row for each subject and a column for each name, with NaN where it is unknown."""
    rows = {
        subject: [_value(dataset.attributes.get(subject, {}), name) for name in names]
        for subject in dataset.subjects
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(names), dtype=object)


def _value(facts: Mapping[str, str | float], name: str) -> str | float | None:
    known = {key.casefold(): value for key, value in facts.items()}
    key = name.casefold()
    return known.get(key, known.get(_SYNONYMS.get(key, key)))


def require_attributes(dataset: Dataset, names: Sequence[str]) -> None:
    """Refuse a covariate that no subject has, and warn of the subjects who lack one."""
    for name, values in attribute_values(dataset, names).items():
        if values.isna().all():
            known = sorted({key for facts in dataset.attributes.values() for key in facts})
            raise DataError(
                f"The model uses the covariate '{name}', but no subject has that attribute. Give "
                "it as a column with one value for each subject, beside the signal or in the "
                f"labels table. {suggest(str(name), known)}".strip()
            )
        if lacking := list(values.index[values.isna()]):
            log.warning(
                "warning: the covariate '%s' is missing, or has several values, for subject %s. "
                "The training subjects' mean is used in its place.",
                name, some_of(lacking),
            )  # fmt: skip


def with_attributes(samples: Samples, dataset: Dataset, names: Sequence[str]) -> Samples:
    """The samples, with these attributes in the `info` of each recording."""
    if not names:
        return samples
    facts = attribute_values(dataset, names).to_dict("index")
    recordings = {
        name: replace(one, info={**one.info, ATTRIBUTES: facts[one.subject]})
        for name, one in samples.recordings.items()
    }
    return replace(samples, recordings=recordings)

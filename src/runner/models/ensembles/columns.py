"""A member of an ensemble that sees only some of the features."""

from dataclasses import dataclass
from typing import Self

from runner.core.errors import ConfigError
from runner.core.samples import Samples
from runner.models.base import fit_clone
from runner.models.wrapper import Wrapper
from runner.utilities.text import some_of


@dataclass(eq=False, repr=False)
class OnColumns(Wrapper):
    """A member of an ensemble that sees only some of the features."""

    prefixes: tuple[str, ...] = ("",)
    """`estimator` gets the features whose names start with one of these."""
    containing: str = ""
    """And of those, only the ones with this in their name."""

    def fit(self, samples: Samples) -> Self:
        self._keep(fit_clone(self.inner, self.transform(samples)))
        return self

    def transform(self, samples: Samples) -> Samples:
        names = samples.feature_names
        kept = [
            i
            for i, name in enumerate(names)
            if name.startswith(tuple(self.prefixes)) and self.containing in name
        ]
        if not kept:
            raise ConfigError(
                f"No feature's name starts with one of {list(self.prefixes)} and contains "
                f"'{self.containing}'; they are {some_of(list(names))}. Change `prefixes` or "
                "`containing`, or set this member to null."
            )
        return samples.with_features(samples.features[:, kept], [names[i] for i in kept])

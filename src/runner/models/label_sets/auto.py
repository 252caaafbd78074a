"""The model of `experiment=auto` for one label of a set."""

from dataclasses import dataclass

from runner.models.auto.model import Auto


@dataclass(eq=False, repr=False)
class AutoForLabel(Auto):
    """`Auto` with fewer candidates and training rows, since it is fitted once for every label."""

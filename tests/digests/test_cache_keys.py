"""Every setting of every part changes its key in the cache."""

import copy
import dataclasses
from dataclasses import dataclass
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.config.composer import GROUPS, Composer
from runner.config.parts import build
from runner.datasets.base import Corpus
from runner.digests.fingerprint import fingerprint
from runner.features.windows import Raw
from runner.models.lda import Lda

COMPOSER = Composer()
OPTIONS = [(group, option) for group in GROUPS[1:] for option in COMPOSER.options(group)]


def settings_of(part):
    if hasattr(part, "get_params"):
        return part.get_params(deep=False)
    if dataclasses.is_dataclass(part):
        return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    return part if isinstance(part, dict) else {}


def changed(part):
    """Copies that each differ in one setting, at any depth, with that setting's name."""
    for name, value in settings_of(part).items():
        for path, other in [("", ["unlike", value]), *changed(value)]:
            variant = copy.copy(part)
            (variant if isinstance(variant, dict) else vars(variant))[name] = other
            yield f"{name}.{path}", variant


@pytest.mark.parametrize(("group", "option"), OPTIONS)
def test_each_setting_of_a_shipped_part_changes_its_key(group, option):
    words = [f"{group}={option}", "dataset.path=x"][: 2 if option in ("table", "folder") else 1]
    words += ["tuning.space.model.C=[1]"] * (group == "tuning" and option != "none")
    words += ["preprocessing.keep=hr"] * (option == "channels")
    words += ["target.positive=freeze"] * option.startswith("events")
    part = build(COMPOSER.compose(words)[group], group, seed=0)
    keys = {fingerprint(part): "as shipped"}
    for name, variant in changed(part):
        assert keys.setdefault(fingerprint(variant), name) == name


class Powered(Raw):
    def __init__(self, power):
        super().__init__()
        self.power = power


class Private(Corpus):
    def __init__(self, power):
        super().__init__(path="x")
        self._options = {"power": power}

    def load(self): ...


class Slotted(Raw):
    __slots__ = ("power",)
    __init__ = lambda self, power: setattr(self, "power", power)  # noqa: E731


class PassesOn(Lda):
    def __init__(self, **settings):
        super().__init__(**settings)


@dataclass(frozen=True, kw_only=True)
class Derives(Raw):
    power: dataclasses.InitVar[int]

    def __post_init__(self, power):
        object.__setattr__(self, "doubled", 2 * power)


MAKERS = [
    *(Powered, Private, Slotted),
    lambda power: PassesOn(shrinkage=power),
    lambda power: Derives(power=power),
    lambda power: Powered(power).compute,
    lambda power: partial(pow, exp=power),
]


@given(st.sampled_from(MAKERS), st.integers(0, 3), st.integers(0, 3))
def test_a_subclass_is_keyed_by_all_that_it_keeps(make, one, other):
    assert (fingerprint(make(one)) == fingerprint(make(other))) == (one == other)


def test_the_order_of_a_parts_members_counts():
    assert fingerprint(Powered({"a": 1, "b": 2})) != fingerprint(Powered({"b": 2, "a": 1}))

from types import SimpleNamespace

import pytest

from runner.config.composer import Composer
from runner.results.citations import citations

COMPOSER = Composer()


def cited(*overrides, simulated=False):
    run = SimpleNamespace(
        config=COMPOSER.compose(overrides), record=SimpleNamespace(simulated=simulated)
    )
    return "\n".join(citations([run]))


@pytest.mark.parametrize("name", sorted(COMPOSER.options("dataset").keys() - {"table", "folder"}))
def test_every_real_corpus_is_credited(name):
    assert ("Data:" in cited(f"dataset={name}")) != name.startswith("simulated")


def test_only_the_methods_in_use_are_cited():
    text = cited("experiment=heart_sound/transfer", "dataset=circor")
    assert all(name in text for name in ("Oliveira", "Liu", "Humayun", "Springer"))
    assert "Thomas" not in text and "Liu" not in cited(
        "experiment=heart_sound/transfer", simulated=True
    )

"""The reference is made from docstrings, so each part must have them, and their examples run."""

import doctest
import importlib
from pathlib import Path

import pytest

import runner
from runner.config.composer import GROUPS, Composer
from runner.config.reference import describe_option
from tests.support.commands import call

SOURCE = Path(runner.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
    for path in sorted(SOURCE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def test_list_prints_an_options_settings_with_their_defaults(capsys):
    status, out, _ = call(capsys, "list", "model=svm", "model=cnn", "experiment=ecg/best")
    assert status == 0
    assert "model.C=1.0\n    The cost of a margin violation." in out
    assert "One of: rbf, linear, poly, sigmoid." in out
    assert "model.schedule.batch_size=" in out and "n_networks: 3" in out
    status, _, err = call(capsys, "list", "model=svn")
    assert status == 2 and "Did you mean 'svm'" in err


@pytest.mark.parametrize("group", GROUPS[1:])
def test_every_part_says_what_it_is_and_what_its_settings_mean(group):
    composer = Composer()
    for name in composer.options(group):
        option = describe_option(composer, group, name)
        assert option.summary and bool(option.doc) == bool(option.target), name
        own = [s for s in option.settings if s.key.count(".") == 1 and not s.key.endswith(".seed")]
        if option.target.startswith("runner."):
            assert [setting.key for setting in own if not setting.meaning] == [], name


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(module, workspace):
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert tried and not failed

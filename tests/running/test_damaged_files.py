"""A damaged file is refused on loading, and repaired when its command is given again."""

import json
import shutil
from pathlib import Path

import pytest

import runner
from runner.core.errors import DataError
from tests.support.commands import call
from tests.support.objects import LOCAL, dataset

RELEASED = Path(__file__).parents[1] / "released"
SETTINGS = LOCAL | {"dataset": dataset(), "model": "lda", "output_dir": "result"}
DAMAGES = {
    "half": lambda content: content[: len(content) // 2],
    "whole lines": lambda content: b"".join(content.splitlines(True)[: content.count(b"\n") // 2]),
    "empty": lambda content: b"",
    "zeros": lambda content: bytes(len(content)),
    "not text": lambda content: b"\xff" + content[1:],
}

pytestmark = pytest.mark.usefixtures("workspace")


def one_digit(content):
    return content.replace(b"1", b"2", 1)


def assert_refused(path, load, damages):
    whole = path.read_bytes()
    for damage in damages:
        path.write_bytes(damage(whole))
        with pytest.raises(DataError, match=rf"is damaged.*{path.name}"):
            load()
    path.write_bytes(whole)
    load()


def cut(path):
    path.write_bytes(DAMAGES["half"](whole := path.read_bytes()))
    return whole


def test_each_damaged_file_of_a_run_or_its_model_is_refused():
    folder = runner.run(SETTINGS, save_model=True).folder
    every = [*DAMAGES.values(), one_digit]
    for name in (
        "predictions.csv",
        "folds.csv",
        "metrics.json",
        "config.yaml",
        "tables/scores.csv",
    ):
        assert_refused(folder / name, lambda: runner.load_run(folder), every)
    assert_refused(folder / "run.json", lambda: runner.load_run(folder), DAMAGES.values())
    for name in ("pipeline.skops", "probes.npz"):
        assert_refused(folder / "model" / name, lambda: runner.load_model(folder), every)
    other_class = [*DAMAGES.values(), lambda content: content.replace(b'"sit"', b'"sat"')]
    assert_refused(folder / "model" / "model.json", lambda: runner.load_model(folder), other_class)


def test_the_same_command_repairs_a_run_and_keeps_its_model():
    folder = runner.run(SETTINGS, save_model=True).folder
    for path in (folder / "predictions.csv", next(folder.glob("figures/*.png"))):
        whole = cut(path)
        assert runner.load_model(folder).classes == ("lie", "sit", "walk")
        runner.run(SETTINGS)
        assert path.read_bytes() == whole
    assert not (folder / "previous").exists()

    cut(folder / "run.json")
    assert runner.run(SETTINGS).metrics["accuracy"] == 1
    assert (folder / "previous" / "damaged" / "model").is_dir()


def test_the_same_command_saves_a_damaged_model_again():
    model = runner.run(SETTINGS, save_model=True).folder / "model"
    for name in ("model.json", "MLmodel", "requirements.txt"):
        (model / name).write_bytes((model / name).read_bytes()[:5])
        runner.run(SETTINGS, save_model=True)
        assert (model / name).stat().st_size > 5
    cut(model / "pipeline.skops")
    assert not runner.load_model(runner.run(SETTINGS, save_model=True)).changed


def test_other_line_endings_and_a_users_additions_are_no_damage():
    first = runner.run(SETTINGS, save_model=True)
    table, record = first.folder / "predictions.csv", first.folder / "model" / "model.json"
    table.write_bytes(table.read_bytes().replace(b"\r\n", b"\n"))
    record.write_text(json.dumps(json.loads(record.read_text()), sort_keys=True))
    (first.folder / "tables" / "mine.csv").write_text("a,b\n1,2")
    (first.folder / "model" / "requirements.txt").write_text("my-wheel.whl\n")
    assert runner.run(SETTINGS, save_model=True).record.id == first.record.id


def test_a_sweep_and_its_jobs_are_refused_and_repaired():
    settings = SETTINGS | {"seed": [1, 2]}
    folder = runner.sweep(settings).folder
    for name in ("summary.csv", "sweep.json", "seed=2/run.json", "seed=1/metrics.json"):
        assert_refused(folder / name, lambda: runner.load_sweep(folder), DAMAGES.values())
        whole = cut(folder / name)
        with pytest.raises(DataError, match="is damaged"):
            runner.compare(folder)
        assert len(runner.sweep(settings).summary) == 2
        assert name != "summary.csv" or (folder / name).read_bytes() == whole


def test_a_test_on_sealed_subjects_is_refused_and_repaired():
    run = runner.run(SETTINGS, {"validation.sealed": 0.25}, dataset=dataset(n_subjects=4))
    sealed = runner.unseal(run).folder
    whole = cut(sealed / "predictions.csv")
    with pytest.raises(DataError, match="is damaged"):
        runner.load_run(sealed)
    runner.unseal(run)
    assert (sealed / "predictions.csv").read_bytes() == whole


@pytest.mark.parametrize("version", ["format_1", "format_2"])
def test_released_results_have_no_checksums_and_are_still_refused_if_cut(version, capsys):
    sweep = Path(shutil.copytree(RELEASED / version / "sweep", "sweep"))
    run = sweep / "model.C=1"
    assert not runner.load_run(run).record.checksums
    for name in ("predictions.csv", "metrics.json", "config.yaml", "run.json"):
        assert_refused(run / name, lambda: runner.load_run(run), DAMAGES.values())
    assert_refused(sweep / "summary.csv", lambda: runner.load_sweep(sweep), DAMAGES.values())
    cut(run / "config.yaml")
    for command in ("rerun", "log"):
        status, _, err = call(capsys, command, run.resolve())
        assert status == 2 and "is damaged: config.yaml" in err

"""A model reads new files of its training files' layout as it read those."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from runner.inference.model import Model
from runner.readers import inherited
from tests.support.commands import call
from tests.support.objects import saved

pytestmark = pytest.mark.usefixtures("workspace")
RATE, ROWS = 10, 200
SMALL = ["windowing.size=20", "windowing.stride=10", "features=statistical", "model=lda"]
N_WINDOWS = 19


def person(seed):
    """20 s of a signal whose level tells the class."""
    labels = np.repeat(["rest", "walk"], ROWS // 2)
    level = np.random.default_rng(seed).normal(3.0 * (labels == "walk")).round(3)
    return pd.DataFrame({"time": np.arange(ROWS) / RATE, "level": level, "label": labels})


def in_ms(table):
    return table.assign(time=(table["time"] * 1000).round().astype(int))


def trained(write, *settings):
    """A loaded model of three people, whose files `write` makes."""
    Path("train").mkdir()
    for number in range(3):
        write(person(number), Path("train"), f"p{number}")
    saved("model", *SMALL, "dataset.path=train", *settings, dataset="folder")
    return Model.load("model")


def as_csv(change, **dialect):
    return lambda table, folder, name: change(table).to_csv(
        folder / f"{name}.csv", index=False, **dialect
    )


def day_first(table):
    moments = pd.Timestamp("2024-02-01 10:00") + pd.to_timedelta(table["time"], unit="s")
    return table.assign(time=moments.dt.strftime("%d/%m/%Y %H:%M:%S.%f"))


def with_second_sheet(table, folder, name):
    with pd.ExcelWriter(folder / f"{name}.xlsx") as book:
        table.assign(level=-table["level"]).to_excel(book, sheet_name="raw", index=False)
        table.to_excel(book, sheet_name="clean", index=False)


LAYOUTS = {
    "time_unit": (as_csv(in_ms), ["dataset.time_unit=ms"]),
    "no_times": (as_csv(lambda t: t.drop(columns="time")), ["dataset.rate=10"]),
    "counter": (as_csv(lambda t: t.assign(time=range(ROWS))), ["dataset.rate=10"]),
    "coarse_times": (
        as_csv(lambda t: t.assign(time=t["time"] // 1)),
        ["dataset.rate=10", "dataset.time_unit=s"],
    ),
    "day_first": (as_csv(day_first), ["dataset.day_first=true"]),
    "named_columns": (
        as_csv(lambda t: in_ms(t).rename(columns={"time": "时刻", "label": "做"}), encoding="gbk"),
        [
            "dataset.columns.time='时刻'",
            "dataset.columns.label='做'",
            "dataset.encoding=gbk",
            "dataset.time_unit=ms",
        ],
    ),
    "no_header": (
        as_csv(lambda t: t, header=False, sep="~", decimal=","),
        [
            "dataset.columns.time=1",
            "dataset.columns.signals=2",
            "dataset.columns.label=3",
            "dataset.separator='~'",
            "dataset.decimal=comma",
        ],
    ),
    "long_table": (
        as_csv(lambda t: in_ms(t).rename(columns={"level": "value"}).assign(what="eda")),
        ["dataset.columns.type=what", "dataset.time_unit=ms"],
    ),
    "worksheet": (with_second_sheet, ["dataset.sheet=clean"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_files_of_the_same_layout_are_read_as_in_training_and_others_are_not(layout, capsys):
    write, settings = LAYOUTS[layout]
    model, newcomer = trained(write, *settings), person(9)
    expected = model.predict(newcomer[["level"]].to_numpy(), rate=RATE)["p_walk"].to_numpy()
    assert len(expected) == N_WINDOWS
    Path("new").mkdir()
    write(newcomer, Path("new"), "ann")
    (file,) = Path("new").iterdir()
    assert model.predict(file)["p_walk"].to_numpy() == pytest.approx(expected)
    assert call(capsys, "predict", "model=model", "input=new", "n_jobs=1", "output=p.csv")[0] == 0
    assert pd.read_csv("p.csv")["p_walk"].to_numpy() == pytest.approx(expected, abs=1e-4)

    other = pd.DataFrame({"seconds": newcomer["time"], model.channels[0]: newcomer["level"]})
    other.to_csv("new/bob.csv", index=False)
    both = model.predict("new", subject_from="file") if layout != "coarse_times" else None
    for table in (model.predict("new/bob.csv"), both):
        if table is not None:
            assert table["p_walk"].to_numpy()[-N_WINDOWS:] == pytest.approx(expected)
    assert both is None or len(both) == 2 * N_WINDOWS


def test_a_label_column_need_not_be_there():
    write = as_csv(lambda table: in_ms(table).rename(columns={"label": "doing"}))
    model = trained(write, "dataset.time_unit=ms", "dataset.columns.label=doing")
    predictions = model.predict(in_ms(person(9)).drop(columns="label").assign(note="new"))
    assert len(predictions) == N_WINDOWS and predictions["end_s"].max() == pytest.approx(20)


def test_what_the_user_types_wins(capsys):
    model = trained(as_csv(in_ms), "dataset.time_unit=ms")
    in_microseconds = in_ms(in_ms(person(9)))
    assert len(model.predict(in_microseconds, time_unit="us")) == N_WINDOWS
    in_ms(person(9)).to_csv("new.csv", index=False)
    words = ["predict", "model=model", "input=new.csv", "output=p.csv"]
    assert "dataset.time_unit=ms" in call(capsys, *words)[2]
    status, _, error = call(capsys, *words, "dataset.time_unit=null")
    assert status == 2 and "in no stated unit" in error


def test_seconds_under_the_same_header_are_recognized(caplog):
    model = trained(as_csv(in_ms), "dataset.time_unit=ms")
    assert len(model.predict(person(9))) == N_WINDOWS
    assert "as far apart as seconds would be" in caplog.text


def test_slower_data_is_resampled_with_a_warning_although_a_rate_was_set(caplog):
    model = trained(as_csv(lambda table: table), "dataset.rate=10")
    assert len(model.predict(person(9)[::20])) == N_WINDOWS and "has only 0.5 Hz" in caplog.text


def test_milliseconds_of_another_layout_are_refused_and_not_stretched():
    model = trained(as_csv(lambda table: table))
    with pytest.raises(DataError, match=r"dataset\.time_unit=ms"):
        model.predict(person(9).assign(time=np.arange(ROWS) * 60))


def test_paths_labels_and_units_are_read_as_in_training():
    def write(table, folder, name):
        signal = table.drop(columns="label").rename(columns={"level": "acc_x (g)"})
        signal.to_csv(folder / f"2024_{name}_wrist.csv", index=False)
        signal[:50].to_csv(folder / f"2024_{name}_test.csv", index=False)
        spans = pd.DataFrame({"who": name, "a": [0, 10], "b": [10, 20], "is": ["rest", "walk"]})
        labels = folder / "labels.csv"
        spans.to_csv(labels, index=False, mode="a", header=not labels.exists())

    roles = {"subject": "who", "start": "a", "end": "b", "label": "is"}
    settings = ["dataset.pattern=*wrist.csv", "dataset.subject_pattern='_(p.)_'"]
    settings += [f"dataset.label_columns.{role}={name}" for role, name in roles.items()]
    model = trained(write, *settings, "dataset.units.acc_x=mg")
    Path("new").mkdir()
    write(person(1), Path("new"), "p7")
    new, old = model.predict("new"), model.predict("train").query("subject == 'p1'")
    assert set(new["subject"]) == {"p7"} and (new["truth"] == new["predicted"]).mean() > 0.9
    assert new["p_walk"].to_numpy() == pytest.approx(old["p_walk"].to_numpy())


def test_class_folders_are_not_taken_for_subjects():
    def write(table, folder, name):
        for label, rows in table.groupby("label"):
            (folder / label).mkdir(exist_ok=True)
            rows.drop(columns="label").to_csv(folder / label / f"{name}.csv", index=False)

    model = trained(write, "dataset.labels=folders")
    assert model.read("train").subjects == ["p0", "p1", "p2"]
    for old, new in {"rest": "ann", "walk": "bob"}.items():
        Path("train", old).rename(Path("train", new))
    assert model.read("train").subjects == ["ann", "bob"]


def test_no_reading_setting_is_forgotten():
    about_one_call = {"path", "damaged", "scripted"}
    from_the_model = {"kinds", "expected_channels", "default_rate", "expects_beats"}
    from_the_model |= {"numeric_labels", "label_sets", "attributes"}  # its target and covariates
    carried = {*inherited.OF_ANY_FILE, *inherited._OF_ONE_FILE, *inherited._OF_A_FOLDER}
    rest = {field.name for field in fields(Folder)} - carried - from_the_model - about_one_call
    assert rest == {"training_files"}

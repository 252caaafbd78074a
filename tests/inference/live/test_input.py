"""What a stream and `predict input=-` make of their input, and what they refuse."""

import io
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.errors import ConfigError, DataError
from runner.storage.tables import read_table
from tests.support.commands import call
from tests.support.streams import (
    CHANNELS,
    RATE,
    assert_streams_as_predicted,
    frame_of,
    plain,
    streamed,
)

pytestmark = pytest.mark.usefixtures("workspace")
SECONDS = np.arange(150) / RATE
CUTS = [1, 2, 30, 31, 75, 110]
CLOCK = pd.Timestamp("2024-03-31 00:59:53") + pd.to_timedelta(SECONDS, "s")


@pytest.mark.parametrize(
    "frame",
    [
        frame_of(time_ms=np.arange(150) * 100),
        frame_of(time=(CLOCK - pd.Timedelta("1h")).strftime("%H:%M:%S.%f")),  # past midnight
        frame_of().set_index(CLOCK.tz_localize("UTC").tz_convert("Europe/Berlin")),
        frame_of(time=SECONDS % 7.5, subject=np.repeat(["007", "=b"], 75)),
        frame_of(time=SECONDS).assign(label=[None] * 100 + ["sit"] * 50),
        frame_of(time=SECONDS).rename(columns=str.upper).iloc[:, ::-1].assign(battery=3.7),
    ],
    ids=["ms", "midnight", "summer time", "two subjects", "late labels", "other columns"],
)
def test_tables_are_read_as_predict_reads_them(frame):
    assert_streams_as_predicted(plain(), frame, CUTS)


def test_the_types_of_a_column_may_change_from_piece_to_piece():
    frame = frame_of(60, time=SECONDS[:60]).round({"acc_x": 0})
    frame.loc[30:31, "acc_y"] = np.nan
    stream = plain().stream()
    pieces = [frame[:30].astype({"acc_x": int}), frame[30:32].assign(acc_y=None), frame[32:59]]
    rows = [*map(stream.push, [*pieces, frame.iloc[59]]), stream.close()]
    pd.testing.assert_frame_equal(pd.concat(rows), plain().predict(frame))


def test_a_very_long_gap_starts_a_new_recording_and_a_stray_row_is_dropped():
    frame = frame_of(time=SECONDS + 5000 * (SECONDS >= 7) + 5000 * (SECONDS > 7))
    found, expected = streamed(plain().stream(), frame, CUTS), plain().predict(frame)
    pd.testing.assert_frame_equal(found.replace({"recording": {"unnamed": "unnamed_1"}}), expected)
    assert list(found["recording"].unique()) == ["unnamed", "unnamed_2"]


@pytest.mark.parametrize(
    ("piece", "message"),
    [
        (lambda rows: rows.assign(time=rows["time"] - 1), "time goes back by 0.9 s"),
        (lambda rows: rows.assign(time=rows["time"] + 0.048), "do not follow the model's rate"),
        (lambda rows: rows.assign(time=5.0), "same time as the row before"),
        (lambda rows: rows.drop(columns="acc_y"), "Give the same columns"),
        (lambda rows: rows.assign(acc_y="high"), "row 1, column 'acc_y': 'high' is not a number"),
        (lambda rows: rows[list(CHANNELS)].to_numpy(), "either DataFrames or arrays"),
    ],
)
def test_a_piece_that_is_refused_leaves_the_stream_as_it_was(piece, message):
    frame, stream = frame_of(time=SECONDS), plain().stream()
    rows = [stream.push(frame[:50])]
    with pytest.raises(DataError, match=message):
        stream.push(piece(frame[50:90]))
    rows += [stream.push(frame[50:]), stream.close()]
    pd.testing.assert_frame_equal(pd.concat(rows), plain().predict(frame))


@pytest.mark.parametrize(
    ("data", "reading", "message"),
    [
        (frame_of(time=SECONDS * 2), {}, "causal=True"),
        (frame_of(time=SECONDS / 2), {}, "causal=True"),
        (np.zeros((30, 3)), {"rate": 25}, "resampling reads ahead"),
        (np.zeros((30, 2)), {"rate": RATE}, r"takes \(samples, 3\)"),
        (frame_of(time=SECONDS).drop(columns="acc_z"), {}, "needs channel acc_z"),
        (frame_of(time=SECONDS, subject=list("ab") * 75), {"causal": True}, "a stream for each"),
        ("file.csv", {}, "not a str"),
    ],
)
def test_input_that_cannot_equal_predict_is_refused(data, reading, message):
    with pytest.raises(DataError, match=message):
        streamed(plain().stream(**reading), data, [25])


def test_a_closed_stream_and_an_unknown_setting_are_refused():
    stream = plain().stream()
    assert list(stream.close()) == list(plain().predict(frame_of(), rate=RATE))
    with pytest.raises(runner.UserError, match="closed"):
        stream.push(frame_of())
    with pytest.raises(ConfigError, match="rat is not a setting"):
        plain().stream(rat=10)


def test_doubts_about_the_input_are_each_told_once(caplog):
    values = frame_of()[list(CHANNELS)].to_numpy() * [1000, 1, np.nan]
    streamed(plain().stream(), values, range(0, 150, 30))
    for doubt in ("model's rate of 10 Hz", "acc_x runs from", "acc_z, which has had no values"):
        assert caplog.text.count(doubt) == 1


class Pipe:
    """Standard input that delivers a few bytes at a time, and notes what was written by then."""

    def __init__(self, text, size):
        self.source, self.size, self.lines_written = io.BytesIO(text.encode()), size, []

    def read1(self, _):
        self.lines_written.append(sys.stdout.getvalue().count("\n"))
        return self.source.read(self.size)


def piped(capsys, monkeypatch, text, *words, size=333):
    if not Path("model").exists():
        plain().save("model")
    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=(pipe := Pipe(text, size))))
    return *call(capsys, "predict", "model=model", "input=-", *words), pipe


@pytest.mark.parametrize(
    ("dialect", "words"),
    [({}, []), ({"sep": ";", "decimal": ",", "lineterminator": "\r\n"}, ["dataset.rate=10"])],
)
def test_standard_input_gives_the_predictions_of_a_file_as_they_become_final(
    dialect, words, capsys, monkeypatch, workspace
):
    frame = frame_of(subject="=a", **{} if words else {"time": SECONDS})
    frame.loc[60:75, [*CHANNELS, "label"]] = None
    text = frame.iloc[:, ::-1].to_csv(index=False, **dialect)
    status, out, err, pipe = piped(capsys, monkeypatch, text.rstrip(), *words)
    (workspace / "live.csv").write_text(out)
    (workspace / "rows.csv").write_text(text)
    expected = plain().predict("rows.csv", **{"rate": 10} if words else {})
    pd.testing.assert_frame_equal(read_table(workspace / "live.csv"), expected, check_dtype=False)
    assert status == 0 and "at most 0.3 s after" in err and "\n'=a," in out
    assert len(set(pipe.lines_written)) > len(expected) / 2


def test_standard_input_names_the_line_of_a_mistake_and_keeps_what_was_written(
    capsys, monkeypatch, workspace
):
    text = frame_of(time=SECONDS).to_csv(index=False) + "1,oops,3,sit,15.0\n"
    status, out, err, _ = piped(capsys, monkeypatch, text, "output=out/live.csv")
    assert status == 2 and "Standard input, line 152, column 'acc_y'" in err and not out
    assert len(read_table(workspace / "out" / "live.csv")) > 20
    status, _, err, _ = piped(capsys, monkeypatch, "")
    assert status == 2 and "Standard input is empty" in err

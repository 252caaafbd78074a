"""One table, saved in many ways, gives one Dataset."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from runner.core.errors import ConfigError, DataError
from runner.datasets.table import Table, dataset_from_frame
from runner.reporting.inspection import describe
from tests.support.own_files import BPM, START, stamped, write

ROWS = [
    (subject, time, value + 0.5, "détente" if value < 80 else "walk")
    for subject in ("007", "NA")
    for time, value in stamped(BPM if subject == "007" else BPM[::-1])
]


def table(header="subject,time,hr,label", sep=",", time=str, number=str, rows=ROWS):
    lines = [sep.join([s, time(t), number(v), label]) for s, t, v, label in rows]
    return "\n".join([header.replace(",", sep), *lines]) + "\n"


def unix(time):
    return int((time - datetime(1970, 1, 1)).total_seconds())


def comma(value):
    return str(value).replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def load(content, name="data.csv", **settings):
        return Table(path=write(tmp_path / name, content), **settings).load()

    return load


def test_a_clean_table(load):
    dataset = load(table())
    first = dataset.recordings[0]
    assert dataset.subjects == ["007", "NA"]
    assert dataset.classes == ("détente", "walk")
    assert (first.rate, first.channels, first.start) == (1, ("hr",), START)
    assert first.signal[:, 0].tolist() == [value + 0.5 for value in BPM]
    assert list(first.labels) == ["détente"] * 6 + ["walk"] * 6
    assert dataset.notes == ()


CLEAN = table()
DIALECTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": table(sep="\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "one cp1252 byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 3),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": table(sep=";", number=comma),
    "bars": table(sep="|"),
    "spaces": table(sep="  ", time=datetime.isoformat),
    "sep line": "sep=;\n" + table(sep=";"),
    "quoted decimal comma": table(number=lambda v: f'"{comma(v)}"'),
    "spaced and quoted": table(sep=", ", number=lambda v: f'"{v}"'),
    "title": "Heart rate, March\nSubject:,all\nDate,2024-03-13\n\n" + table(sep=";", number=comma),
    "group row": "Who,When,Watch,Diary\n" + CLEAN,
    "units row": CLEAN.replace("label\n", "label\n,,bpm,\n"),
    "blank rows": CLEAN.replace("walk\n", "walk\n\n  \n,,,\n", 2),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "some trailing separators": CLEAN.replace("walk\n", "walk,,\n"),
    "totals": CLEAN + "Total,,2048,\n",
    "joined files": CLEAN.replace("NA,", "subject,time,hr,label\nNA,", 1),
    "other headers": table(" Participant ID ,TIMESTAMP,Heart Rate (bpm),Activity "),
    "label case": CLEAN.replace("walk", " WALK ", 2),
    "single quotes": "".join("'" + line.replace(",", "','") + "'\n" for line in CLEAN.splitlines()),
    "R row names": "".join(
        f'"{i}",' * bool(i) + line + "\n" for i, line in enumerate(CLEAN.splitlines())
    ),
    "remarks": CLEAN.replace("\n", ",fine\n").replace("fine", "remark", 1),
    "row index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "columns reversed": "\n".join(",".join(x.split(",")[::-1]) for x in CLEAN.splitlines()),
    "rows reversed": table(rows=ROWS[::-1]),
    "unit in cells": table(number=lambda v: f"{v} bpm"),
    "unix s": table(time=lambda t: str(unix(t))),
    "unix ms": table(time=lambda t: str(unix(t) * 1000)),
    "unix ns": table(time=lambda t: str(unix(t) * 10**9)),
    "excel serial": table(time=lambda t: f"{unix(t) / 86400 + 25569:.8f}"),
    "utc": table(time=lambda t: f"{t.isoformat()}.000Z"),
    "offset": table(time=lambda t: f"{t.isoformat()}+05:30"),
    "spaced offset": table(time=lambda t: f"{t} -0800"),
    "day first": table(time=lambda t: f"{t:%d/%m/%Y %H:%M:%S}"),
    "dots": table(time=lambda t: f"{t:%d.%m.%y %H:%M:%S}"),
    "month first": table(time=lambda t: f"3/13/2024 {t:%I:%M:%S} AM"),
    "month name": table(time=lambda t: f'"Wed, Mar 13, 2024 {t:%H:%M:%S}"'),
    "compact": table(time=lambda t: f"{t:%Y%m%d%H%M%S}"),
    "date and time": table("subject,date,time,hr,label", time=lambda t: f"{t.date()},{t.time()}"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_give_the_same_data_and_description(load, dialect):
    clean, other = load(CLEAN), load(DIALECTS[dialect], "Another name.CSV")
    assert other.fingerprint == clean.fingerprint
    assert describe(other) == describe(clean)


def test_excel_parquet_and_frames_match_csv(load, tmp_path):
    frame = pd.DataFrame(ROWS, columns=["subject", "time", "hr", "label"])
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["A study"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    frame.astype({"label": "category"}).set_index("time").to_parquet(tmp_path / "a.parquet")
    write(tmp_path / "b.parquet.gz", gzip.compress((tmp_path / "a.parquet").read_bytes()))
    expected, before = load(CLEAN).fingerprint, frame.copy()
    for name in ("a.xlsx", "a.parquet", "b.parquet.gz"):
        assert Table(path=str(tmp_path / name)).load().fingerprint == expected
    assert dataset_from_frame(frame).fingerprint == expected
    assert dataset_from_frame(frame.set_index("time").rename_axis(None)).fingerprint == expected
    pd.testing.assert_frame_equal(frame, before)


def test_worksheets_are_subjects_and_number_formats_keep_zeros(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"hr": BPM}).to_excel(book, sheet_name="Ana", index=False)
        pd.DataFrame({"subject": 7, "hr": BPM}).to_excel(book, sheet_name="Ben", index=False)
        for cell in book.sheets["Ben"]["A"]:
            cell.number_format = "000"
    assert Table(path=str(tmp_path / "a.xlsx"), rate=1).load().subjects == ["007", "Ana"]
    assert Table(path=str(tmp_path / "a.xlsx"), rate=1, sheet="ben").load().subjects == ["007"]


@pytest.mark.parametrize(
    ("content", "problem", "fix", "check"),
    [
        (
            table(time=lambda t: f"{t:02/03/%Y %H:%M:%S}"),
            "line 2, column 'time'.*dataset.day_first",
            {"day_first": True},
            lambda r: r.start == datetime(2024, 3, 2, 10),
        ),
        (
            CLEAN.replace("détente", "покой").encode("cp1251"),
            "line 2.*dataset.encoding.*cp1251 gives 'покой'",
            {"encoding": "cp1251"},
            lambda r: r.labels[0] == "покой",
        ),
        (
            'time,eda\n0,"1,234"\n1,"2,345"\n',
            "line 2, column 'eda'.*dataset.decimal",
            {"decimal": "point"},
            lambda r: r.signal[0, 0] == 1234,
        ),
        ("hr\n61\n62\n", "dataset.rate", {"rate": 4}, lambda r: r.duration_s == 0.5),
        ("time,hr\n0,61\n500,62\n", "time_unit", {"time_unit": "ms"}, lambda r: r.rate == 2),
        ("time,hr\n10:00,61\n10:01,62\n", "time_unit", {"time_unit": "s"}, lambda r: r.rate == 1),
        ("time,x,y\n0,1,1\n20,2,2\n", "time_unit", {"time_unit": "ms"}, lambda r: r.rate == 50),
        ("time,II\n0,1\n4,2\n8,1\n", "time_unit", {"time_unit": "ms"}, lambda r: r.rate == 250),
        ("time,II\n0,1\n1,2\n2,1\n", "dataset.rate", {"rate": 360}, lambda r: len(r) == 3),
        (
            table("wearer,time,hr,label"),
            "same time.*dataset.columns.subject",
            {"columns": {"subject": "Wearer"}},
            lambda r: r.subject == "007",
        ),
        (
            "time,hr,hr\n0,61,71\n1,62,72\n",
            "two columns named 'hr'",
            {"columns": {"signals": 3}},
            lambda r: r.signal[0, 0] == 71,
        ),
        (
            "0,61\n1,62\n",
            "no header",
            {"columns": {"time": 1, "signals": [2]}},
            lambda r: r.signal[:, 0].tolist() == [61, 62],
        ),
        (
            "time,hr\n0,61\n\n1,off wrist\n2,63\n",
            "data.csv, line 4, column 'hr': 'off wrist' is not a number.*dataset.missing",
            {"missing": ("Off Wrist",)},
            lambda r: np.isnan(r.signal[1, 0]),
        ),
    ],
)
def test_a_refusal_names_the_setting_that_resolves_it(load, content, problem, fix, check):
    with pytest.raises(DataError, match=problem):
        load(content)
    assert check(load(content, **fix).recordings[0])


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("", "is empty"),
        ("time,hr\n", "no rows"),
        ("time,hr\n0,\n1,\n", "no values in column hr"),
        pytest.param("1," * 30_000, "limit of 20,000", id="one long row"),
        pytest.param(
            "pid,hr\n" + "".join(f"{i},60\n" for i in range(2000)), "most rows", id="counter"
        ),
        ("name,town\nAna,Lund\n", "no signal among"),
        ('Title\n\ntime,hr,label\n0,61,"a\nb"\n1,6x,a\n', "line 6, column 'hr': '6x'"),
        ("time,hr\n2024-02-28 10:00,61\n2024-02-30 10:00,62\n", "line 3, column 'time'"),
        ("time,hr\n13/01/2024 10:00,61\n01/14/2024 10:00,62\n", "line 3, column 'time'"),
        ("time,hr\n2024-02-28 10:00Z,61\n2024-02-28 10:01,62\n", "line 3.*no UTC offset"),
        ("time,hr\n0,61\n1,62,5\n", "line 3: more cells"),
        ('time,hr,label\n0,61,a\n1,62,"a\n2,63,a\n', "line 3: a quote is not closed"),
        ("time,hr\n0,61\n1,62\n2,62\n1e30,63\n", "line 5.*too large"),
        (gzip.compress(CLEAN.encode())[:-20], "cannot be read"),
    ],
)
def test_bad_files_are_named_by_line_and_column(load, content, problem):
    with pytest.raises(DataError, match=problem):
        load(content)


def test_bad_settings_suggest_good_ones(load, tmp_path):
    with pytest.raises(DataError, match="Did you mean 'label'"):
        load(CLEAN, columns={"label": "lable"})
    with pytest.raises(DataError, match=r"Did you mean 'data\.csv'"):
        Table(path=str(tmp_path / "dta.csv")).load()
    with pytest.raises(ConfigError, match="Did you mean 'Europe/Berlin'"):
        load(CLEAN, timezone="Europe/Berln")
    with pytest.raises(ConfigError, match="Did you mean 'rate'"):
        dataset_from_frame(pd.DataFrame({"hr": BPM}), rat=1)


def test_whatever_is_dropped_is_counted(load):
    dataset = load(
        "subject,time,hr,steps\n"
        "a,1710000000,60,1\na,1710000000,60,1\na,1710000001,61,1\na,1710000001,63,1\n"
        "a,1710000002,0,1\na,1710000003,inf,1\na,1710000004,N/A,1\nA,1710000005,65,1\n"
        "a,,66,1\n,1710000006,67,1\na,0,68,1\na,1810000000,69,1\n"
    )
    (recording,) = dataset.recordings
    np.testing.assert_array_equal(recording.signal[:, 0], [60, 62, np.nan, np.nan, np.nan, 65])
    assert dataset.notes == (
        "Duplicate rows dropped: 1.",
        "Heart rates of 0 or less, taken as missing: 1.",
        "Infinite values, taken as missing: 1.",
        "Lone rows dropped, far in time from all others: 1.",
        "Rows averaged with another of the same time: 1.",
        "Rows dropped for a stray time stamp in 1970 or before: 1.",
        "Rows dropped for having no subject: 1.",
        "Rows dropped for having no time: 1.",
        "Columns of numbers not used: steps. See dataset.columns.signals.",
        "Subjects whose names differ only in case are one: 'A' is 'a'.",
    )


def test_names_stay_text(load):
    names = ["$a_b$", "007", "7", "<b>x</b>", "=1+1", "None", "a/b"]
    rows = [f"{name},{i},{60 + i},{name}\n" for name in names for i in range(2)]
    dataset = load("subject,time,hr,label\n" + "".join(rows))
    assert sorted(dataset.subjects) == sorted(dataset.classes) == names


def test_ecg_leads_are_ordered_and_in_millivolts(load):
    rows = "".join(f"{round(i / 0.36)},{i},1000,{i}\n" for i in range(720))
    (recording,) = load("Time (ms),V1,Lead II (µV),aVR\n" + rows).recordings
    assert (recording.channels, recording.rate) == (("ii", "avr", "v1"), 360)
    np.testing.assert_array_equal(recording.signal, np.c_[np.ones(720), range(720), range(720)])


def test_grouping_columns(load):
    rows = "".join(f"a,{d},{t},6{t},Lund,Train\n" for d in ("mon", "tue") for t in range(3))
    found = load("subject,day,time,hr,source,partition\n" + rows).recordings
    assert [(r.name, r.day, r.source, r.partition) for r in found] == [
        ("a_mon", "mon", "Lund", "train"),
        ("a_tue", "tue", "Lund", "train"),
    ]


def test_a_models_channels_are_the_fallback_but_its_rate_is_never_assumed(load):
    settings = {"expected_channels": ("Skin:Level",), "default_rate": 2.0}
    with pytest.raises(DataError, match=r"dataset\.rate\. The model's is 2 Hz"):
        load("hr,SKIN LEVEL\n61,1\n62,2\n", **settings)
    (untimed,) = load("hr,SKIN LEVEL\n61,1\n62,2\n", rate=4, **settings).recordings
    (timed,) = load("time,skin_level\n0,1\n1,2\n", **settings).recordings
    assert (untimed.channels, untimed.rate, timed.rate) == (("Skin:Level",), 4, 1)


def test_a_last_row_is_a_total_only_if_its_word_is_new(load):
    assert len(load("label,hr\naverage,60\nhard,90\naverage,61\n", rate=1).recordings[0]) == 3
    assert len(load("label,hr\neasy,60\nhard,90\naverage,75\n", rate=1).recordings[0]) == 2


def test_a_date_alone_among_times_is_midnight(load):
    text = "time,hr\n3/13/2024 11:59 PM,60\n3/14/2024,61\n3/14/2024 12:01 AM,62\n"
    assert load(text).recordings[0].signal[:, 0].tolist() == [60, 61, 62]


def test_times_of_day_run_past_midnight(load):
    rows = stamped(start=START.replace(hour=23, minute=59) + timedelta(seconds=55))
    (recording,) = load("time,hr\n" + "".join(f"{t.time()},{v}\n" for t, v in rows)).recordings
    assert recording.signal[:, 0].tolist() == BPM

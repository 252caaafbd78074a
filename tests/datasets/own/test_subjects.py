"""Who is who: by ranked evidence, never by a guess, and with nobody lost."""

import re
from datetime import timedelta

import pandas as pd
import pytest

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from tests.support import own_files as make
from tests.support.own_files import START, write, write_all


def study(root, names):
    """Each file on a day of its own, and with heart rates that tell its place in `names`."""
    for i, name in enumerate(names.split()):
        book, _, sheets = name.partition(":")
        if not sheets:
            write(root / name, make.heart_rates([60 + i] * 3, START + timedelta(days=i)))
            continue
        with pd.ExcelWriter(root / book) as writer:
            for sheet in sheets.split(","):
                frame = pd.DataFrame({"time": range(3), "hr": 60 + i})
                frame.to_excel(writer, sheet_name=sheet, index=False)
    return str(root)


def files_by_subject(path, **settings):
    found = {}
    for recording in Folder(path=path, **settings).load().recordings:
        found.setdefault(recording.subject, []).append(int(recording.signal[0, 0]) - 60)
    return found


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("2024-05-01/ana.csv 2024-05-01/ben.csv 2024-05-02/ana.csv", {"ana": [0, 2], "ben": [1]}),
        ("20240501/7/a.csv 20240502/7/b.csv 20240502/8/a.csv", {"7": [0, 1], "8": [2]}),
        ("1May2024/ana.csv 2May2024/ana.csv 2May2024/ben.csv", {"ana": [0, 1], "ben": [2]}),
        ("2024/05/01/ana.csv 2024/05/02/ana.csv 2024/06/02/ben.csv", {"ana": [0, 1], "ben": [2]}),
        ("p07.xlsx:calm,maths", {"p07": [0, 0]}),
        ("Day_1/ana.csv Day_2/ana.csv Day_2/ben.csv", {"ana": [0, 1], "ben": [2]}),
        ("rest/s1.csv stress/s1.csv stress/s2.csv", {"s1": [0, 1], "s2": [2]}),
        ("rest/a.csv stress/b.csv maths/a.csv maths/b.csv", {"a": [0, 2], "b": [1, 3]}),
        ("ana/001/a.csv ana/002/a.csv", {"ana": [0, 1]}),
        ("ana/s1.csv ana/s2.csv ben/s1.csv", {"ana": [0, 1], "ben": [2]}),
        ("ana_2024-05-01.csv ana_2024-05-02.csv ben_2024-05-01.csv", {"ana": [0, 1], "ben": [2]}),
        ("p1_visit1/a.csv p1_visit2/a.csv p2_visit1/a.csv", {"p1": [0, 1], "p2": [2]}),
        ("p1_day1.csv p2_day1.csv", {"p1_day1": [0], "p2_day1": [1]}),
        ("2024-05-01.csv 2024-05-02.csv", {"unnamed": [0, 1]}),
        ("ana.csv ben.csv eda.csv", {"ana": [0], "ben": [1], "eda": [2]}),
        (
            "lund/user1.csv lund/user2.csv oslo/user3.csv",
            {"user1": [0], "user2": [1], "user3": [2]},
        ),
        ("G1/sub1.csv G1/sub2.csv G2/sub3.csv", {"sub1": [0], "sub2": [1], "sub3": [2]}),
        ("v1/sub1/a.csv v1/sub1/b.csv v1/sub2/a.csv", {"sub1": [0, 1], "sub2": [2]}),
        ("S01/p01.csv S02/p02.csv", {"S01": [0], "S02": [1]}),
        ("controls/ana/a.csv controls/ben/a.csv cases/7/a.csv", {"ana": [0], "ben": [1], "7": [2]}),
        ("site_a/1.csv site_a/2.csv site_b/3.csv", {"1": [0], "2": [1], "3": [2]}),
        ("patient/a.csv patient/b.csv", {"patient": [0, 1]}),
        ("release/S01/a.csv release/S02/a.csv", {"S01": [0], "S02": [1]}),
        ("ana.xlsx:Day1,Day2 ben.xlsx:Day1,Day2", {"ana": [0, 0], "ben": [1, 1]}),
        ("p01.xlsx:calm,maths p02.xlsx:calm,maths", {"p01": [0, 0], "p02": [1, 1]}),
        ("day1.xlsx:ana,ben day2.xlsx:ana,ben", {"ana": [0, 1], "ben": [0, 1]}),
        ("lund.xlsx:ana,ben oslo.xlsx:cem,dee", {"ana": [0], "ben": [0], "cem": [1], "dee": [1]}),
    ],
)
def test_people_are_told_from_dates_sessions_and_groups(tmp_path, names, expected):
    assert files_by_subject(study(tmp_path, names)) == expected


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        (
            "ana.xlsx:calm,maths ben.xlsx:calm,maths",
            {"ana": [0, 0], "ben": [1, 1]},
            {"calm": [0, 1], "maths": [0, 1]},
        ),
        (
            "data/calm/p01.csv data/calm/p02.csv data/maths/p01.csv",
            {"calm": [0, 1], "maths": [2]},
            {"p01": [0, 2], "p02": [1]},
        ),
        (
            "jog_9/sub_1.csv jog_9/sub_2.csv wlk_7/sub_1.csv",
            {"jog_9": [0, 1], "wlk_7": [2]},
            {"sub_1": [0, 2], "sub_2": [1]},
        ),
    ],
)
def test_two_plausible_readings_are_refused_and_each_advice_gives_one(
    tmp_path, names, first, second
):
    path = study(tmp_path, names)
    with pytest.raises(DataError, match="may be the people") as caught:
        files_by_subject(path)
    advised = re.findall(r"subject_from=(\w+)", str(caught.value))
    found = [files_by_subject(path, subject_from=int(a) if a.isdigit() else a) for a in advised]
    assert found == [first, second]


def test_names_that_recur_in_every_folder_are_a_caveat(tmp_path):
    path = study(tmp_path, "music/ana.csv music/ben.csv quiet/ana.csv quiet/ben.csv")
    assert "for the second, dataset.subject_from=2" in Folder(path=path).load().caveats[0]
    assert files_by_subject(path, subject_from=2) == {"ana": [0, 2], "ben": [1, 3]}


@pytest.mark.parametrize(
    ("names", "in_doubt"),
    [
        ("a01/p1/x.csv a01/p2/x.csv a02/p1/x.csv a03/p2/x.csv", True),
        ("T1/S01.csv T1/S02.csv T2/S01.csv", True),
        ("S01/T1.csv S01/T2.csv S02/T1.csv", False),
        ("S01/T01/x.csv S01/T02/x.csv S02/T01/x.csv", False),
        ("P1/T01.csv P1/T02.csv P2/T01.csv", False),
        ("1/a.csv 1/b.csv 2/a.csv", False),
    ],
)
def test_coded_folders_are_in_doubt_if_their_contents_are_more_like_people(
    tmp_path, names, in_doubt
):
    caveats = Folder(path=study(tmp_path, names)).load().caveats
    assert any("may be the people" in caveat for caveat in caveats) == in_doubt


def test_the_settings_overrule_sheets_and_columns(tmp_path):
    path = study(tmp_path, "x_1.xlsx:p01,p02 x_2.xlsx:p01,p02")
    assert list(files_by_subject(path, subject_from="file")) == ["x_1", "x_2"]
    assert list(files_by_subject(path, subject_pattern=r"_(\d)")) == ["1", "2"]
    tables = write_all(tmp_path / "t", {f"{n}.csv": "id,time,hr\n1,0,60\n1,1,61\n" for n in "ab"})
    assert list(files_by_subject(tables, subject_from="file")) == ["a", "b"]
    write(tmp_path / "t" / "c.csv", "id,time,hr\n1,0,60\n1,1,61\n2,0,60\n2,1,61\n")
    with pytest.raises(DataError, match="several subjects in a column"):
        files_by_subject(tables, subject_from="file")


def test_a_column_that_splits_a_persons_folder_is_refused(tmp_path):
    files = {f"p01/{n}.csv": f"id,time,hr\n{n},0,60\n{n},1,61\n" for n in (1, 2)}
    path = write_all(tmp_path, files)
    with pytest.raises(DataError, match="named like one person"):
        files_by_subject(path)
    assert list(files_by_subject(path, columns={"subject": False})) == ["p01"]
    assert list(files_by_subject(path, columns={"subject": "id"})) == ["1", "2"]


def test_subjects_from_file_names_alone_are_a_caveat_until_confirmed(tmp_path, caplog):
    caplog.set_level("INFO")
    path = study(tmp_path / "a", "ana.csv ben.csv")
    (caveat,) = Folder(path=path).load().caveats
    assert caveat.startswith("Subjects come only from file names")
    assert "2 by file names" in caplog.text
    assert not Folder(path=path, subject_pattern=".*").load().caveats
    assert not Folder(path=study(tmp_path / "b", "ana/a.csv ben/a.csv")).load().caveats
    write(tmp_path / "a" / "labels.csv", "file,subject,label\nana,1,calm\nben,2,tense\n")
    assert not Folder(path=path).load().caveats


def test_everyone_who_gives_no_signal_is_named(tmp_path):
    empty = {f"q{i}.csv": "time,hr\n" for i in range(8)}
    files = {"ana/a.csv": make.heart_rates(), "ana/diary.pdf": "%PDF", "ben/a.xyz": b"\0", **empty}
    notes = Folder(path=write_all(tmp_path, files)).load().notes
    assert (
        "No signal is read from: ben, q0, q1, q2, q3, q4, q5, q6, q7. Is anyone missing?" in notes
    )


def test_attributes_come_from_signal_and_label_tables_and_leave_the_data_as_it_is(tmp_path):
    people = {"a": "f,31,left", "b": "m,40,left", "c": "f,,right", "d": "m,25,right"}
    rows = [(s, t, 60 + t) for s in people for t in range(3)]
    plain = "subject,time,hr\n" + "".join(f"{s},{t},{v}\n" for s, t, v in rows)
    rich = "subject,time,hr,Sex,Age (years),hand,full name,mood\n" + "".join(
        f"{s},{t},{v},{people[s]},{'Kim' if s < 'c' else 'Lou'},{t % 2}\n" for s, t, v in rows
    )
    labels = write(tmp_path / "l.csv", "subject,device,outcome\na,E4,x\nb,E4,x\nc,H10,y\nd,E4,y\n")
    first, second = (
        Folder(path=write(tmp_path / "t.csv", text), labels=labels).load() for text in (plain, rich)
    )
    assert second.attributes["a"] == {"sex": "f", "age": 31, "hand": "left", "device": "E4"}
    assert second.attributes["c"] == {"sex": "f", "hand": "right", "device": "H10"}
    assert first.fingerprint == second.fingerprint


@pytest.mark.parametrize("header", ["participant_code", "Subject No.", "PatientNumber"])
def test_a_column_of_people_goes_before_a_bare_id(tmp_path, header):
    rows = [f"{i // 2},{'xy'[i // 4]},{i},{60 + i}\n" for i in range(8)]
    path = write(tmp_path / "t.csv", f"id,{header},time,hr\n" + "".join(rows))
    assert files_by_subject(path) == {"x": [0], "y": [4]}

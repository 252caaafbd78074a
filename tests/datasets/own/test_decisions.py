"""The reader's decisions, given back as settings, read the same data without guessing."""

import numpy as np
import pandas as pd
import pytest
import yaml

from runner.datasets.table import Table
from runner.readers.tables import delimited, headers
from tests.support.commands import call

ROWS = "".join(f"13/03/2024;10:00:{i:02};ana;{60 + i},5;{'ab'[i // 20]}\n" for i in range(40))
GERMAN = f"Export\nDatum;Uhrzeit;Proband;Puls;Phase\n{ROWS}"
COUNTED = pd.DataFrame({"t": np.arange(40) / 50, "seq": np.arange(40) % 16, "ax": 0.5})
FILES = {
    "german": {"a.csv": GERMAN},
    "folders": {f"{who}/a.csv": COUNTED.to_csv(index=False) for who in ("ana", "ben")},
    "long": {"a.csv": "time,type,value\n0,hr,60\n0,eda,1\n1,hr,61\n1,eda,2\n"},
    "intervals": {"a.csv": "rr\n" + "800\n900\n" * 20},
    "two units": {
        "a.csv": "time_ms,hr\n0,60\n1000,61\n2000,62\n",
        "labels.csv": "start,end,label\n0,2,rest\n",
    },
}


def written(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return str(root)


def settings_of(dataset, path):
    settings = yaml.safe_load(dataset.decisions.as_config("table", {"path": path}))
    del settings["defaults"]
    return settings


@pytest.mark.parametrize("kind", FILES)
def test_the_decisions_read_the_same_data(tmp_path, kind):
    path = written(tmp_path, FILES[kind])
    dataset = Table(path=path).load()
    again = Table(**settings_of(dataset, path)).load()
    assert (again.fingerprint, again.caveats) == (dataset.fingerprint, dataset.caveats)


def test_with_the_decisions_no_name_or_dialect_is_guessed(tmp_path, monkeypatch):
    path = written(tmp_path, FILES["german"])
    dataset = Table(path=path).load()
    settings = settings_of(dataset, path)
    columns = {role: name for role, name in settings["columns"].items() if name}
    assert columns == {
        "subject": "Proband",
        "time": ["Datum", "Uhrzeit"],
        "signals": "Puls",
        "label": "Phase",
    }
    dialect = {"separator": ";", "header_row": 2, "decimal": "comma", "day_first": True, "rate": 1}
    assert dialect.items() <= settings.items()
    monkeypatch.setattr(headers, "USUAL_NAMES", {})
    monkeypatch.delattr(delimited, "_find_separator")
    monkeypatch.delattr(delimited, "locate_header")
    assert Table(**settings).load().fingerprint == dataset.fingerprint


def test_a_setting_on_which_the_files_differ_is_named_and_left_open(tmp_path):
    files = {"a.csv": "time,hr\n0,60\n1,61\n", "b.csv": "time;Pulse\n0;60\n1;61\n"}
    decisions = Table(path=written(tmp_path, files)).load().decisions
    assert decisions.left_open == ("columns.signals", "separator")
    assert "# Still found from each file: columns.signals, sep" in decisions.as_config("table", {})


def test_inspect_saves_a_dataset_config(tmp_path, capsys):
    path = written(tmp_path / "data", {"a.csv": GERMAN.replace("Puls", "${level}")})
    saved = tmp_path / "lab" / "dataset" / "study.yaml"
    words = ("inspect", "dataset=table", f"dataset.path={path}", "dataset.timezone=Europe/Berlin")
    status, out, err = call(capsys, *words, f"save={saved}")
    assert status == 0
    assert saved.read_text() in err
    again = call(capsys, "inspect", "--config-dir", str(tmp_path / "lab"), "dataset=study")
    assert again[:2] == (0, out)
    assert call(capsys, *words, "dataset.rate=2", f"save={saved}")[0] == 2


def test_a_run_stores_the_config_and_its_model_reads_a_new_subject_column(tmp_path, capsys):
    rows = pd.DataFrame({"time": range(60), "hr": np.arange(60) + 60, "label": list("ab" * 30)})
    rows["label"] = sorted(rows["label"])
    path = written(tmp_path / "data", {f"p{i}.csv": rows.to_csv(index=False) for i in range(2)})
    settings = settings_of(Table(path=path).load(), path)
    words = ["dataset=table", f"dataset.path={path}", "dataset.columns.subject=false"]
    words += ["model=lda", "windowing.size=5", "n_jobs=1", "tracking.enabled=false"]
    assert call(capsys, *words, "save_model=true", f"output_dir={tmp_path / 'run'}")[0] == 0
    stored = yaml.safe_load((tmp_path / "run" / "dataset.yaml").read_text())
    assert settings.items() <= stored.items()

    new = pd.concat([rows.assign(subject=who) for who in "xy"]).to_csv(index=False)
    given = written(tmp_path / "new", {"a.csv": new})
    words = [f"model={tmp_path / 'run'}", f"input={given}/a.csv", f"output={tmp_path / 'p.csv'}"]
    assert call(capsys, "predict", *words)[0] == 0
    assert set(pd.read_csv(tmp_path / "p.csv")["subject"]) == {"x", "y"}

from runner.readers.clinical.wfdb_files import is_segment_of_another, record_files
from runner.readers.input_file import InputFile

FILES = {
    "night.hea": "night/4 1 250 30\nplan 0\nearly 10\n~ 10\nlate 10\n",
    "plan.hea": "plan 1 250 0\n~ 0 200/mV 16 0 0 0 0 II\n",
    "early.hea": "early 1 250 10\nfirst.bin 16 200/mV 16 0 0 0 0 II\n",
    "late.hea": "late 1 250 10\nsecond.bin 16 200/mV 16 0 0 0 0 II\n",
    **dict.fromkeys(["first.bin", "second.bin", "night.atr"], ""),
}
OTHERS = {"night2.hea": "night2 1 250 10\nnight2.dat 16\n", "night2.dat": "", "bad.hea": "?"}


def write_all(folder):
    for name, text in (FILES | OTHERS).items():
        (folder / name).write_text(text)


def test_a_record_has_its_segments_signal_files_and_annotations(tmp_path):
    write_all(tmp_path)
    assert {path.name for path in record_files(tmp_path / "night.hea")} == set(FILES)
    assert record_files(tmp_path / "bad.hea") == [tmp_path / "bad.hea"]


def test_segments_and_layouts_are_no_records(tmp_path):
    write_all(tmp_path)
    segments = {p.stem for p in tmp_path.glob("*.hea") if is_segment_of_another(InputFile(p))}
    assert segments == {"plan", "early", "late"}

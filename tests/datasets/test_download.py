"""Every request here goes to a server on loopback."""

import logging
import re
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from runner.core.errors import DataError
from runner.datasets import download
from runner.datasets.circor import Circor
from runner.datasets.download import ensure_physionet
from runner.datasets.e4_stress import E4Stress
from runner.datasets.fetching import archives, client, folder
from runner.datasets.fetching import mirror as mirror_module
from runner.datasets.ludb import Ludb
from runner.datasets.noneeg import NonEeg
from runner.datasets.physionet2016 import Physionet2016
from runner.datasets.qtdb import Qtdb
from tests.support.commands import call
from tests.support.mirror import LocalMirror, contents, zipped

FILES = {"a.hea": b"header", "inner/b c.dat": b"signal", "unwanted.big": b"x"}
MANY = {f"{number}.dat": bytes([number]) for number in range(60)}
LIST = "SHA256SUMS.txt"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that were made, on a clock that only they advance."""
    made, wait = [], client.Client._wait
    clock = SimpleNamespace(monotonic=lambda: sum(made))
    monkeypatch.setattr(mirror_module, "time", clock)
    monkeypatch.setattr(
        client.Client, "_wait", lambda own, s: made.extend([s] * (s > 0)) or wait(own, 0)
    )
    return made


@pytest.fixture
def mirror(monkeypatch):
    with LocalMirror() as server:
        server.publish(FILES)
        monkeypatch.setenv("RUNNER_PHYSIONET_URL", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


@pytest.fixture
def second(mirror, monkeypatch):
    with LocalMirror() as server:
        server.publish(FILES)
        monkeypatch.setenv("RUNNER_PHYSIONET_URL", f"{mirror.url},{server.url}/")
        yield server


@pytest.fixture
def root(tmp_path):
    return tmp_path / "data" / "physionet2016"


@pytest.fixture
def sounds(mirror, tmp_path, monkeypatch):
    """Challenge 2016 in small: loose files, and the archives that repeat them."""
    files, notes = {}, {"Online Appendix_training set.csv": b"name,Subject ID\nb1,7\n"}
    for source, count in (("b", 2), ("e", 4)):
        names = [f"{source}{number}" for number in range(count)]
        files[f"training-{source}/REFERENCE.csv"] = "".join(f"{n},1\n" for n in names).encode()
        for name in names:
            soundfile.write(tmp_path / "s.wav", np.sin(np.arange(900) * len(files)) / 2, 2000)
            files[f"training-{source}/{name}.wav"] = (tmp_path / "s.wav").read_bytes()
            files[f"training-{source}/{name}.hea"] = name.encode()
            notes[f"hand_corrected/{name}_StateAns.mat"] = f"marks of {name}".encode()
            notes[f"springer_alg/{name}_StateAns0.mat"] = b"unread"
    packed = {"training.zip": zipped(files), "annotations.zip": zipped(notes)}
    mirror.publish(files | {f"annotations/{n}": own for n, own in notes.items()} | packed)
    monkeypatch.setattr(archives, "_PIECE_BYTES", len(packed["training.zip"]) // 3 + 1)
    return mirror


def fetch(root):
    ensure_physionet(root, "demo/1.0.0", lambda name: not name.endswith(".big"))


def names(root, **settings):
    return " ".join(r.name for r in Physionet2016(path=str(root), **settings).load().recordings)


def test_wanted_files_are_fetched_once_with_progress(mirror, root, capsys):
    for _ in range(2):
        fetch(root)
    assert (root / "inner" / "b c.dat").read_bytes() == b"signal"
    assert sorted(mirror.asked) == [LIST, "a.hea", "inner/b c.dat"]
    assert "2/2" in capsys.readouterr().err
    assert not list(root.parent.glob("*.partial"))


def test_several_connections_are_used_at_once_and_kept(mirror, root):
    mirror.publish(MANY)
    together = threading.Barrier(8, timeout=60)
    mirror.before_answer = lambda name: name in list(MANY)[:8] and together.wait()
    fetch(root)
    assert len(mirror.clients) == 8 and len(mirror.asked) == 61


def test_the_size_is_stated_before_the_first_file(mirror, root, caplog):
    mirror.publish({f"training_data/{number}_AV.wav": b"" for number in range(50)})
    said = []
    mirror.before_answer = lambda name: said.append(caplog.text)
    with caplog.at_level(logging.INFO, "runner"):
        Circor(path=str(root)).fetch()
    assert "50 file(s), about 9 MB" in said[1]


@pytest.mark.parametrize("name", [LIST, "a.hea"])
@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ([503, 502, "cut", "drop", 500], [0.5, 1, 2, 4, 8]),
        ([(429, "3"), (503, "20")], [3, 20]),
        ([(429, "soon")], [0.5]),
        ([b"<html>Sign in"], [0.5]),
    ],
)
def test_passing_faults_are_waited_out(faults, expected, name, mirror, root, pauses):
    mirror.publish({"a.hea": b"header"})
    mirror.faults[name] = list(faults)
    fetch(root)
    assert pauses == expected and (root / "a.hea").read_bytes() == b"header"


def test_a_pause_holds_for_every_connection(mirror, pauses):
    server = mirror_module.Mirror(f"{mirror.url}/demo/1.0.0")
    assert server.pause(1, 30) and not server.pause(1, None)
    assert server.wait_s == 30


def test_a_server_that_only_sets_a_pace_is_not_given_up(mirror, root):
    mirror.publish({"a.hea": b"header", "b.hea": b"other"})
    mirror.faults["a.hea"] = [(429, "1")] * 12
    own = client.Client([f"{mirror.url}/demo/1.0.0"])
    mirror.before_answer = lambda name: name == "a.hea" and own.get("b.hea", root / "b", print)
    own.get("a.hea", root / "a", print)
    assert (root / "a").read_bytes() == b"header"


@pytest.mark.parametrize(
    ("fault", "tries", "message"),
    [
        (404, 1, "HTTP 404 Not Found"),
        (403, 1, "HTTP 403 Forbidden"),
        (503, 7, "HTTP 503 Service Unavailable"),
        ((429, "7200"), 1, "HTTP 429 Too Many Requests; it asks to wait 120 minutes"),
        ((503, formatdate(2**32, usegmt=True)), 1, "HTTP 503 Service Unavailable; it asks to"),
        ("cut", 7, "the connection broke off"),
        (b"sig", 2, "its SHA256"),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_set(fault, tries, message, mirror, root):
    mirror.faults["a.hea"] = [fault] * 20
    name = "" if "asks to" in message else "a.hea"  # then the server is closed for all files
    with pytest.raises(DataError, match=rf"{name}, from 127.0.0.1:\d+: {message}"):
        fetch(root)
    assert mirror.asked.count("a.hea") == tries and not root.exists()


def test_the_next_try_resumes(mirror, root):
    mirror.publish(MANY)
    mirror.faults["59.dat"] = [404]
    with pytest.raises(DataError):
        fetch(root)
    kept = set(contents(root.with_name(".physionet2016.partial"))) - {LIST}
    mirror.asked.clear()
    fetch(root)
    assert kept and kept.isdisjoint(mirror.asked) and MANY.items() <= contents(root).items()


def test_a_move_that_was_cut_short_is_completed(mirror, root, monkeypatch):
    move = folder.shutil.move
    with monkeypatch.context() as patched, pytest.raises(DataError, match="No space"):

        def until_full(source, target):
            if target.suffix == ".dat":
                raise OSError("No space left")
            move(source, target)

        patched.setattr(folder.shutil, "move", until_full)
        fetch(root)
    fetch(root)
    assert (root / "inner" / "b c.dat").is_file() and len(mirror.asked) == 3


def test_two_runs_download_once(mirror, root):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fetch, [root, root]))
    assert len(mirror.asked) == 3


def test_the_bucket_comes_before_the_site_and_a_named_mirror_replaces_both(monkeypatch):
    assert download.mirrors() == ["offline"]
    monkeypatch.delenv("RUNNER_PHYSIONET_URL")
    assert download.mirrors() == [download.BUCKET, download.PHYSIONET]


@pytest.mark.parametrize("fault", [404, 503, b"spoiled"])
def test_the_second_mirror_gives_only_what_the_first_cannot(fault, mirror, second, root):
    mirror.publish({"a.hea": b"header"})
    mirror.faults["a.hea"] = [fault] * 9
    fetch(root)
    assert second.asked == ["a.hea"] and (root / "a.hea").read_bytes() == b"header"


def test_a_mirror_without_the_project_is_soon_passed_over(mirror, second, root):
    mirror.files = {}
    second.publish(MANY)
    fetch(root)
    assert len(mirror.asked) <= 3 + 8 and len(second.asked) == 61


def test_a_listing_cannot_write_outside_the_folder(mirror, root):
    mirror.files[LIST] = b"00 ../outside\n"
    with pytest.raises(DataError, match="outside the set"):
        fetch(root)


def test_offline_the_message_comes_soon_and_says_what_to_do(mirror, root, monkeypatch, pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        monkeypatch.setenv("RUNNER_PHYSIONET_URL", f"http://me:secret@127.0.0.1:{port}")
        with pytest.raises(DataError, match=r"no data in .*refused.*org/content/demo") as raised:
            fetch(root)
    assert pauses == [0.5] and "secret" not in str(raised.value) and not root.exists()


@pytest.mark.parametrize("ranges", [True, False])
def test_archives_spare_the_single_files(ranges, sounds, root):
    sounds.ranges = ranges
    assert names(root) == "b0 b1 e0 e1 e2 e3"
    assert sorted(sounds.asked) == [LIST, "annotations.zip", *["training.zip"] * (1 + 2 * ranges)]
    kept = contents(root)
    del kept["download.json"]
    unread = (".zip", ".hea", "0.mat")
    assert kept == {name: own for name, own in sounds.files.items() if not name.endswith(unread)}


@pytest.mark.parametrize("content", [None, b"no archive", zipped({"training-b/b0.wav": b"old"})])
@pytest.mark.parametrize("is_listed", [True, False])
def test_what_an_archive_lacks_comes_file_by_file(content, is_listed, sounds, root):
    del sounds.files["training.zip"], sounds.files[LIST]
    sounds.publish(sounds.files | ({"training.zip": b"other"} if is_listed else {}))
    sounds.files["training.zip"] = content
    assert names(root) == "b0 b1 e0 e1 e2 e3"
    assert (root / "training-b/b0.wav").read_bytes() == sounds.files["training-b/b0.wav"]


def test_a_mirror_may_have_only_the_archives(sounds, root):
    sounds.publish({name: own for name, own in sounds.files.items() if name.endswith(".zip")})
    assert names(root, sources=("b",)) == "b0 b1"
    assert (root / "annotations/hand_corrected/b1_StateAns.mat").is_file()
    assert names(root) == "b0 b1 e0 e1 e2 e3"


@pytest.mark.parametrize(
    ("lacking", "named"),
    [
        ("annotations", "StateAns"),
        ("Appendix", "ppendix_training"),
        ("StateAns", "StateAns"),
        ("wav", r"\*\.wav"),
    ],
)
def test_a_list_that_lacks_a_required_kind_of_file_is_an_error(lacking, named, sounds, root):
    whole = {name: own for name, own in sounds.files.items() if name != LIST}
    sounds.publish({n: own for n, own in whole.items() if not re.search(rf"{lacking}|\.zip", n)})
    with pytest.raises(DataError, match=f"no file that matches .*{named}"):
        names(root)
    assert not root.exists()
    sounds.publish(whole)
    assert names(root) == "b0 b1 e0 e1 e2 e3"


def test_a_folder_that_was_downloaded_without_annotations_is_flagged_and_repaired(sounds, root):
    names(root)
    shutil.rmtree(root / "annotations")
    lines = (root / LIST).read_text().splitlines(keepends=True)
    (root / LIST).write_text("".join(line for line in lines if "annotations" not in line))
    loader = Physionet2016(path=str(root), sources=("b", "e"))
    assert "Appendix_training set.csv" in loader.load().caveats[0]
    loader.download()
    assert "b-subject7" in loader.load().subjects
    assert "Appendix" not in loader.load().caveats[0]


def test_a_mirror_with_some_sources_alone_gives_a_caveat(sounds, root):
    caveat = Physionet2016(path=str(root)).load().caveats[-1]
    assert "lacks training-a, training-c, training-d, training-f, the list of withdrawn" in caveat


def test_any_corpus_refuses_a_mirror_without_a_kind_of_file_that_it_reads(mirror, root):
    mirror.publish({"training_data/0_AV.wav": b"", "training_data.csv": b""})
    with pytest.raises(DataError, match=r"no file that matches .*\.tsv"):
        Circor(path=str(root)).load()


def test_an_interrupted_archive_keeps_its_pieces(sounds, root, monkeypatch):
    monkeypatch.setattr(client, "CONNECTIONS", 1)
    sounds.faults = {"training.zip": [None, None, 404], "training-b/REFERENCE.csv": [404]}
    with pytest.raises(DataError):
        names(root)
    sounds.asked.clear()
    assert names(root) == "b0 b1 e0 e1 e2 e3" and sounds.asked.count("training.zip") == 1


def test_other_settings_fetch_the_rest_and_never_run_on_a_part(sounds, root, monkeypatch):
    assert names(root, sources=("b",)) == "b0 b1"
    assert not [name for name in sounds.asked if name == "training.zip" or "/e" in name]
    (root / "training-b/b0.wav").unlink()
    with monkeypatch.context() as offline:
        offline.setenv("RUNNER_PHYSIONET_URL", "offline")
        assert names(root, sources=("b",)) == "b1"
        with pytest.raises(DataError, match="need more files than"):
            names(root)
    assert names(root) == "b1 e0 e1 e2 e3"
    (root / "download.json").write_text("{")
    assert names(root) == "b0 b1 e0 e1 e2 e3"


def test_the_users_own_folder_is_never_added_to(sounds, root, workspace, capsys):
    (root / "training-b").mkdir(parents=True)
    for name in ("training-b/b0.wav", "training-b/REFERENCE.csv"):
        (root / name).write_bytes(sounds.files[name])
    status, out, err = call(capsys, "download", "physionet2016", f"data_dir={root.parent}")
    assert status == 0 and "1 recordings" in out and "left as it is" in err and not sounds.asked


def test_the_command_serves_offline_runs_and_repairs(sounds, root, workspace, capsys):
    words = ["download", "physionet2016", f"data_dir={root.parent}"]
    assert "2 recordings" in call(capsys, *words, "dataset.sources=[b]")[1]
    assert call(capsys, *words)[:2] == (0, f"physionet2016: 6 recordings in {root}\n")
    (root / "training-e/e1.wav").unlink()
    (root / "training-e/e2.wav").write_bytes(b"edited")
    sounds.asked.clear()
    status, _, err = call(capsys, *words)
    assert status == 2 and "such as training-e/e2.wav" in err
    assert sounds.asked == ["training-e/e1.wav"]
    assert (root / "training-e/e2.wav").read_bytes() == b"edited"


def test_the_command_fetches_extra_data_too(sounds, root, workspace, capsys):
    words = ["download", "extra_data=tl_data", f"data_dir={root.parent}"]
    status, out, _ = call(capsys, *words, "dataset=simulated_pcg", "dataset.n_subjects=3")
    assert (status, out) == (0, "simulated_pcg needs no download\n") and not sounds.asked
    status, _, err = call(capsys, *words, "dataset=hss")
    assert status == 2 and "No data for this dataset" in err
    assert (root / "training-e/e1.wav").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [("", "Name what to download"), ("cirkor", "Did you mean 'circor'"), ("hapt", "uci.edu")],
)
def test_the_command_names_a_mistake(words, message, workspace, capsys):
    status, _, err = call(capsys, "download", *words.split(), f"data_dir={workspace}")
    assert status == 2 and message in err


@pytest.mark.parametrize(
    ("corpus", "settings", "name", "is_fetched"),
    [
        (E4Stress, {}, "Wearable_Dataset/STRESS/S01/tags.csv", True),
        (E4Stress, {}, "Wearable_Dataset/STRESS/S01/ACC.csv", False),
        (E4Stress, {"channels": ("acc",)}, "Wearable_Dataset/STRESS/S01/ACC.csv", True),
        (E4Stress, {"channels": ("acc",)}, "Wearable_Dataset/STRESS/S01/HR.csv", True),
        (E4Stress, {"channels": "all"}, "Wearable_Dataset/AEROBIC/S01/HR.csv", False),
        (NonEeg, {}, "Subject1_AccTempEDA.dat", False),
        (Qtdb, {}, "sel100.q2c", False),
        (Qtdb, {"annotator": "q2c"}, "sel100.q2c", True),
        (Ludb, {}, "data/1.avf", True),
    ],
)
def test_the_settings_decide_what_is_fetched(corpus, settings, name, is_fetched, mirror, root):
    mirror.publish({name: b"content", "a.hea": b"", "subject-info.csv": b""})
    corpus(path=str(root), **settings).fetch()
    assert (name in mirror.asked) == (root / name).is_file() == is_fetched


def test_the_real_noneeg_reads_the_same_after_each_download(mirror, data_dir, root):
    mirror.publish(contents(data_dir / "noneeg"))
    for channels in ("hr", "all"):
        paths = root, data_dir / "noneeg"
        ours, whole = (NonEeg(path=str(path), channels=channels).load() for path in paths)
        assert (ours.fingerprint, ours.attributes) == (whole.fingerprint, whole.attributes)

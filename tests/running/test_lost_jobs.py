"""What becomes of a launcher's other jobs when one dies."""

import pickle
import threading
from functools import partial
from types import SimpleNamespace

import pytest
import submitit
from filelock import FileLock
from hydra.core.plugins import Plugins

import runner
from runner.config.composer import Composer
from runner.config.request import Request
from runner.core.errors import ConfigError, UserError
from runner.running import supervision
from runner.running.job import single_job
from runner.running.supervision import Lost, Supervisor
from runner.running.tickets import Redeem, Ticket
from tests.support.commands import QUICK, call, wait_for
from tests.support.fates import live, starts
from tests.support.launching import supervisor


def test_submitit_relaunches_only_the_dead_job(tmp_path, monkeypatch):
    monkeypatch.setattr(submitit.Job, "_results_timeout_s", 0)
    noticed = tmp_path / "noticed"  # until then, the other job is still running
    monkeypatch.setattr(supervision.log, "warning", lambda *_: noticed.touch())
    calls = [partial(live, tmp_path, "a", deaths=1), partial(live, tmp_path, "b", until=noticed)]
    assert supervisor(tmp_path, "hydra/launcher=submitit_local").run(calls) == ["a", "b"]
    assert (starts(tmp_path, "a"), starts(tmp_path, "b")) == (2, 1)
    submitted = list(tmp_path.rglob("*_submitted.pkl"))
    assert len(submitted) == 3 and not (tmp_path / "t").exists()
    assert not any(b"tests.support.fates" in path.read_bytes() for path in submitted)


class Pool:
    """As in joblib, one death ends all: here the two jobs under way, and those that wait."""

    def __init__(self, folder):
        self.task, self.launches = Redeem(folder), []

    def launch(self, overrides, _first):
        numbers = [int(own[0].removeprefix("+job=")) for own in overrides]
        self.launches.append(len(numbers))
        for number, following in zip(numbers, [*numbers[1:], -1], strict=True):
            try:
                self.task(SimpleNamespace(job=number))
            except ZeroDivisionError:
                (self.task.folder / f"{following}.began").touch()
                break
        raise RuntimeError("a worker died")


def test_a_job_that_always_kills_its_pool_takes_no_other_with_it(tmp_path):
    calls = [partial(divmod, 6, number) for number in (1, 0, 2, 3, 6)]
    results = Supervisor(pool := Pool(tmp_path), tmp_path).run(calls)
    assert results == [(6, 0), Lost("a worker died", True), (3, 0), (2, 0), (1, 0)]
    assert pool.launches == [5, 1, 1, 2, 1]


def test_a_withdrawn_job_is_waited_for_or_never_begins(tmp_path):
    running, queued = Ticket(tmp_path, 0), Ticket(tmp_path, 1)
    running.issue(partial(live, tmp_path, "a", until=tmp_path / "go"))
    queued.issue(partial(live, tmp_path, "b"))
    threading.Thread(target=running.redeem).start()
    wait_for(lambda: running.began, "the job")
    threading.Timer(0.2, (tmp_path / "go").touch).start()
    assert running.withdraw() == "a" and queued.withdraw() is None
    assert queued.redeem() is None and starts(tmp_path, "b") == 0


def test_what_a_launcher_sends_is_the_same_for_any_sweep(workspace, monkeypatch):
    sizes = []

    def instantiate(_self, _context, task, _config):
        sizes.append(len(pickle.dumps(task)))
        raise ConfigError("enough")

    monkeypatch.setattr(Plugins, "instantiate_launcher", instantiate)
    for grid in ("seed=0,1", "seed=range(9)"):
        with pytest.raises(ConfigError, match="enough"):
            runner.sweep(QUICK, grid, "hydra/launcher=joblib", "output_dir=s")
    assert sizes[0] == sizes[1] < 1000


def test_an_earlier_result_never_passes_for_that_of_a_lost_job(workspace, capsys, monkeypatch):
    words = ["-m", *QUICK, "output_dir=s"]
    assert call(capsys, *words)[0] == 0
    words.append("hydra/launcher=submitit_local")

    def refuse(*_):
        raise RuntimeError("sbatch: invalid partition")

    monkeypatch.setattr(submitit.Executor, "map_array", refuse)
    status, _, err = call(capsys, *words)
    assert status == 2 and "could start no job: sbatch: invalid partition" in err

    dead = SimpleNamespace(job_id=7, state="OUT_OF_MEMORY", paths=SimpleNamespace(stderr="7.err"))
    dead.results, dead.wait = refuse, lambda: None
    monkeypatch.setattr(submitit.Executor, "map_array", lambda *_: [dead])
    status, _, err = call(capsys, *words)
    assert status == 1 and "lost this job: job 7 gave no result (state OUT_OF_MEMORY)" in err
    assert runner.load_run("s/simulated_hr-svm").finished


def test_a_failure_is_not_written_while_another_process_holds_the_folder(workspace, monkeypatch):
    job = single_job(Request.read(Composer(), [*QUICK, "output_dir=r"], False))
    waiting = threading.Event()
    monkeypatch.setattr("runner.running.attempt.log.info", lambda *_: waiting.set())
    with FileLock(workspace / "r" / ".lock"):
        (failing := threading.Thread(target=job.fail, args=[UserError("lost")])).start()
        assert waiting.wait(60) and not (workspace / "r" / "run.json").exists()
    failing.join()
    assert '"error": "lost"' in (workspace / "r" / "run.json").read_text()

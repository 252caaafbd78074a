"""The command's workers are copies of it, where that is safe."""

import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

import runner
from tests.running.test_resume import is_gone
from tests.support.commands import QUICK, start, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")
SLOW = [*QUICK, "model=rf", "model.n_estimators=400", "cache.enabled=false", "n_jobs=2"]


def copies_of(process):
    parent = psutil.Process(process.pid)
    with suppress(psutil.Error):
        copies = [own for own in parent.children() if own.cmdline() == parent.cmdline()]
        return copies if len(copies) == 2 else None


def test_a_killed_copy_is_replaced_and_changes_no_result(workspace):
    process = start(*SLOW, "output_dir=forked")
    wait_for(lambda: copies_of(process), "two copies", 60)[0].kill()
    _, err = process.communicate(timeout=300)
    assert process.returncode == 0 and "A worker died" in err
    alone = runner.run([*SLOW, "n_jobs=1", "output_dir=alone"])
    assert runner.load_run("forked").predictions.equals(runner.load_run(alone.folder).predictions)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill -9"])
def test_the_copies_end_with_the_command(stop, workspace):
    process = start(*SLOW, "model.n_estimators=20000")
    copies = wait_for(lambda: copies_of(process), "two copies", 60)
    process.send_signal(stop)
    _, err = process.communicate(timeout=60)
    wait_for(lambda: all(map(is_gone, copies)), "the copies to end", 30)
    assert process.returncode == (130 if stop == signal.SIGINT else -9) and "Traceback" not in err


def test_no_copy_is_made_of_a_notebook_or_beside_a_thread():
    script = """
import pkgutil, threading, time
import runner
from runner.digests.code_digest import code_digest
from runner.utilities.process import own_this_process
from runner.parallel.forked import can_fork
print(can_fork())
own_this_process()
for module in pkgutil.walk_packages(runner.__path__, "runner."):
    code_digest(module.name)  # no library that these import may pass for a plug-in
print(can_fork())
threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
print(can_fork())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "True", "False"], done.stderr


def test_an_interrupt_while_the_copies_start_leaves_none_to_wait_for():
    script = """
from concurrent.futures import ProcessPoolExecutor
from runner.parallel.forked import ForkedPool
def interrupt(executor):
    executor._launch_processes()
    raise KeyboardInterrupt
ProcessPoolExecutor._start_executor_manager_thread = interrupt
try:
    ForkedPool(2, int)
except KeyboardInterrupt:
    print("interrupted")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert done.stdout.split() == [b"interrupted"], done.stderr

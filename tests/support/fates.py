"""Calls for a launcher that import next to nothing. Each leaves a file for every start."""

import os
import signal
import time
import uuid


def starts(folder, name):
    return len(list(folder.glob(f"{name}-*")))


def live(folder, name, deaths=0, until=None):
    """Die at the first `deaths` starts. Otherwise return, once the file `until` is there."""
    (folder / f"{name}-{uuid.uuid4().hex}").touch()
    if starts(folder, name) <= deaths:
        os.kill(os.getpid(), signal.SIGKILL)
    deadline = time.monotonic() + 120
    while until and not until.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return name

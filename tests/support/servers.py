"""Servers that a test starts on loopback."""

import os
import signal
import socket
from contextlib import contextmanager, suppress

import requests

from tests.support.commands import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(process, port):
    def answers():
        assert process.poll() is None, "the server stopped"
        with suppress(requests.ConnectionError):
            return requests.get(f"http://127.0.0.1:{port}/health", timeout=20).ok

    try:
        wait_for(answers, "the server")
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

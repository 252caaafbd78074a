"""A turn on a GPU, among all the runner's processes. Importing this module loads torch."""

import logging
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import torch
from filelock import FileLock, Timeout

from runner.models.networks.devices import Device

log = logging.getLogger(__name__)


@contextmanager
def turn_on(device: Device) -> Iterator[int | list[int]]:
    """Lightning's `devices` for one fit, which is made repeatable."""
    if not device.units:
        yield 1
        return
    number, lock = _free_place(device)
    try:
        with _deterministic():
            yield [number]
    finally:
        try:
            if device.kind == "cuda":
                torch.cuda.empty_cache()  # or an idle worker would keep its memory
        finally:
            lock.release()


def _free_place(device: Device) -> tuple[int, FileLock]:
    """Each GPU gets one fit before any gets two. A process that dies frees its lock."""
    user = os.getuid() if hasattr(os, "getuid") else "own"
    folder = Path(tempfile.gettempdir()) / f"biosignal-runner-gpus-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    places = [
        (number, FileLock(folder / f"{unit}-{share}.lock"))
        for share in range(device.places // len(device.units))
        for number, unit in device.units
    ]
    has_said = False
    while True:
        for number, lock in places:
            with suppress(Timeout):
                lock.acquire(timeout=0)
                return number, lock
        if not has_said:
            log.info("Waiting for a turn on the GPU, where %d fits are training.", len(places))
            has_said = True
        time.sleep(0.2)


@contextmanager
def _deterministic() -> Iterator[None]:
    """An operation with no deterministic kernel warns, so that a user's network still trains."""
    os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    was_on = torch.are_deterministic_algorithms_enabled()
    only_warned = torch.is_deterministic_algorithms_warn_only_enabled()
    benchmark = torch.backends.cudnn.benchmark
    torch.use_deterministic_algorithms(True, warn_only=only_warned or not was_on)
    torch.backends.cudnn.benchmark = False
    try:
        yield
    finally:
        torch.use_deterministic_algorithms(was_on, warn_only=only_warned)
        torch.backends.cudnn.benchmark = benchmark

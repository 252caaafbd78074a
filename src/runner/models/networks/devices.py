"""Which device an `accelerator` setting means on this machine."""

import os
import platform
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from runner.core.errors import ConfigError
from runner.digests.code_digest import library_version

AUTO_VARIABLE = "RUNNER_ACCELERATOR"
SHARE_VARIABLE = "RUNNER_FITS_PER_GPU"
_CHOICES = ("auto", "cpu", "gpu", "cuda", "mps")
_DRIVERS = ("/dev/nvidiactl", "/dev/dxg", "/dev/kfd", "/dev/nvmap")  # NVIDIA, WSL, AMD, Jetson


@dataclass(frozen=True)
class Device:
    kind: str
    """As Lightning names it."""
    model: str = ""
    units: tuple[tuple[int, str], ...] = ()
    """Each GPU's number in this process, and an ID that holds for the whole machine."""

    def __str__(self) -> str:
        """All that can change a result."""
        return f"{self.kind}: {self.model}" if self.model else self.kind

    @property
    def places(self) -> int:
        """How many fits may train at once; 0 for no limit."""
        share = os.environ.get(SHARE_VARIABLE) or "4"
        if not (share.isdecimal() and int(share)):
            raise ConfigError(f"{SHARE_VARIABLE} is '{share}', but should be a number from 1 up.")
        return len(self.units) * int(share)


CPU = Device("cpu")


def device_for(accelerator: str) -> Device:
    """A GPU that is asked for but absent has no units, and training refuses it."""
    if accelerator == "auto":
        accelerator = os.environ.get(AUTO_VARIABLE) or "auto"
        if accelerator not in _CHOICES:
            raise ConfigError(
                f"{AUTO_VARIABLE} is '{accelerator}'. Choices: {', '.join(_CHOICES)}."
            )
    if accelerator == "cpu":
        return CPU
    gpu = _gpu()
    if accelerator == "auto":
        return gpu or CPU
    return gpu if gpu and accelerator in ("gpu", gpu.kind) else Device(accelerator)


@cache
def _gpu() -> Device | None:
    if not _may_have_gpu():
        return None
    import torch

    if torch.backends.mps.is_available():
        return Device("mps", units=((0, "mps"),))
    if not torch.cuda.is_available():
        return None
    cards = list(map(torch.cuda.get_device_properties, range(torch.cuda.device_count())))
    # Only cards of one model, so that a result does not depend on which of them was free.
    units = [(n, str(card.uuid)) for n, card in enumerate(cards) if card.name == cards[0].name]
    return Device("cuda", cards[0].name, tuple(units))


def _may_have_gpu() -> bool:
    """Spares most machines the seconds that importing torch would add to every config check."""
    version = library_version("torch")
    if not version or version.endswith("+cpu"):
        return False
    if sys.platform == "linux":
        return any(Path(driver).exists() for driver in _DRIVERS)
    if sys.platform == "darwin":
        return platform.machine() == "arm64"
    return "+" in version  # on Windows, only builds such as +cu128 have CUDA

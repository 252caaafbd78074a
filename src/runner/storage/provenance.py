"""Which code, libraries and processor made a result."""

import platform
import subprocess
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from runner.compatibility.moved import current_name
from runner.core.nested import dotted
from runner.digests.code_digest import code_digest, library_version

_PACKAGES = (
    *("biosignal-runner", "numpy", "scipy", "pandas", "scikit-learn", "hydra-core", "mlflow"),
    *("tsfel", "tslearn", "hmmlearn", "numba", "torch", "pytorch-lightning", "skops"),
)


def code_behind(config: dict[str, Any], modules: Iterable[str]) -> dict[str, str]:
    """A digest of the code of these modules, and of each that a `_target_` names."""
    named = (str(own) for key, own in dotted(config).items() if key.endswith("._target_"))
    every = {*modules, *(current_name(target).rpartition(".")[0] for target in named)}
    return {module: code_digest(module)[:16] for module in sorted(every)}


def package_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: library_version(p) for p in _PACKAGES}


@cache
def processor_kernels() -> dict[str, str]:
    """The routines that BLAS and NumPy chose for this processor. They decide how sums round."""
    blas = {
        f"{library['internal_api']} {library.get('architecture') or ''}".strip()
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    return {
        "machine": platform.machine(),
        "blas": ", ".join(sorted(blas)),
        "simd": " ".join([*extensions.get("baseline", ()), *extensions.get("found", ())]),
    }


@cache
def git_commit() -> str | None:
    """The commit of the runner's checkout, with `-dirty` if it was edited; None if installed."""
    root = Path(__file__).parents[3]
    if not (root / ".git").exists():
        return None
    command = ["git", "--no-optional-locks", "-C", str(root), "status", "--porcelain=v2", "-b"]
    try:
        lines = subprocess.run(
            [*command, "-uno"], capture_output=True, text=True, timeout=10, check=True
        ).stdout.splitlines()
    except (OSError, subprocess.SubprocessError):
        return None
    return lines[0].split()[-1] + ("-dirty" if any(line[0] != "#" for line in lines) else "")

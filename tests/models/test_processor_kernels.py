"""Iterative fits must not amplify the rounding that differs between processors' BLAS kernels."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from runner.storage.provenance import processor_kernels

FITS = """
import sys
import numpy as np
from runner.models.heart_sound.segmenter import Segmenter
from runner.models.mlp import Mlp
from tests.support.heart_sounds import samples_of, simulated

X = np.random.default_rng(0).normal(size=(300, 40)).astype(np.float32)
np.savez(
    sys.argv[1],
    segmenter=Segmenter().fit(samples_of(simulated(3))).weights_,
    mlp=Mlp(max_iter=10).fit(X, X[:, 0] * X[:, 1] > 0).predict_proba(X),
)
"""


def test_fits_agree_between_kernels(tmp_path):
    if platform.machine() != "x86_64" or "openblas" not in processor_kernels()["blas"]:
        pytest.skip("needs OpenBLAS on x86-64")
    for name, setting in {"usual": {}, "old": {"OPENBLAS_CORETYPE": "Nehalem"}}.items():
        command = [sys.executable, "-c", FITS, tmp_path / name]
        subprocess.run(command, env=os.environ | setting, cwd=Path(__file__).parents[2], check=True)
    with np.load(tmp_path / "usual.npz") as usual, np.load(tmp_path / "old.npz") as old:
        for model in ("segmenter", "mlp"):
            assert usual[model] == pytest.approx(old[model], rel=0, abs=1e-9), model

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

# Tests never reach for the real server: an address with no scheme fails before any connection.
os.environ["RUNNER_PHYSIONET_URL"] = os.environ["RUNNER_ARCHIVE_URL"] = "offline"
# Ray reads this once, as it is imported. Without it, it swaps 127.0.0.1 for the machine's address.
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
if os.environ.get("RUNNER_DATA_DIR"):
    os.environ["RUNNER_DATA_DIR"] = str(Path(os.environ["RUNNER_DATA_DIR"]).resolve())


@pytest.fixture(scope="session")
def data_dir():
    if not os.environ.get("RUNNER_DATA_DIR"):
        pytest.skip("set RUNNER_DATA_DIR to test on real data")
    return Path(os.environ["RUNNER_DATA_DIR"])


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An empty working folder with a cache of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RUNNER_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path

import operator
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

from runner.parallel.workers import Workers


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="reads mappings from /proc")
def test_where_a_mapped_file_cannot_be_deleted_it_goes_later(monkeypatch, tmp_path):
    """Windows' rule, applied to the mappings that the workers really hold."""
    unlink, refused = os.unlink, []

    def unless_mapped(path, **options):
        for child in psutil.Process().children():
            with suppress(FileNotFoundError, ProcessLookupError):
                if Path(path).name in Path(f"/proc/{child.pid}/maps").read_text():
                    refused.append(path)
                    raise PermissionError(32, "The file is being used by another process")
        unlink(path, **options)

    monkeypatch.setattr(os, "unlink", unless_mapped)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    workers = Workers(2)
    for value in (1.0, 2.0):
        results = workers.map(operator.getitem, np.full(2**20, value), [0, 1], may_be_cheap=False)
        assert dict(results) == {0: value, 1: value}
    workers.close()
    assert refused and not list(tmp_path.glob("biosignal-runner-*"))

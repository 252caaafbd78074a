import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.svm import SVC

from runner.digests import code_digest
from runner.digests.fingerprint import fingerprint
from runner.models.lda import Lda


def test_values_that_look_alike_differ():
    values = [1, 1.0, "1", True, None, [1], [[1]], ["a", "b"], ["ab"], {"a": 1}, {"a": 2}]
    values += [np.zeros(4), np.zeros((2, 2)), np.zeros(4, np.float32), SVC(), SVC(C=2)]
    values += [pd.Categorical(["a", "b"]), pd.Categorical(["b", "a"]), pd.Categorical(["a", None])]
    assert len({fingerprint(value) for value in values}) == len(values)


def test_a_change_that_repr_hides_is_seen():
    values = np.zeros(10_000)
    changed = values.copy()
    changed[5_000] = 1e-12
    assert repr(values) == repr(changed)
    assert fingerprint(values) != fingerprint(changed)


def test_layout_and_order_of_keys_do_not_matter():
    matrix = np.arange(6.0).reshape(2, 3)
    assert fingerprint({"a": matrix, "b": 1}) == fingerprint(
        {"b": 1, "a": np.asfortranarray(matrix)}
    )


def test_fitted_estimators_differ_by_what_they_learned():
    x, y = np.array([[0.0], [1], [4], [6]]), np.array([0, 0, 1, 1])
    assert len({fingerprint(m) for m in (Lda(), Lda().fit(x, y), Lda().fit(2 * x, y))}) == 3


def test_same_in_another_process():
    code = "from runner.digests.fingerprint import fingerprint as f; print(f([{'a', 'b', 'c'}, f]))"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert other.stdout.strip() == fingerprint([{"a", "b", "c"}, fingerprint])


@pytest.fixture
def digest(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lab_top.py").write_text("def fit():\n    from lab_helper import (\n x)\n")
    (tmp_path / "lab_helper.py").write_text("import numpy as np\nx = 1\n")
    (tmp_path / "lab_other.py").write_text("y = 1\n")

    def fresh():
        code_digest.code_digest.cache_clear()
        code_digest._describe.cache_clear()
        return code_digest.code_digest("lab_top")

    yield fresh
    monkeypatch.undo()
    fresh()


def test_code_digest_follows_lazy_imports_and_nothing_else(digest, tmp_path):
    before = digest()
    (tmp_path / "lab_other.py").write_text("y = 2\n")
    assert digest() == before
    (tmp_path / "lab_helper.py").write_text("import numpy as np\nx = 2\n")
    assert digest() != before


def test_code_digest_follows_versions_of_imported_libraries_only(digest, monkeypatch):
    before, real = digest(), code_digest.library_version
    monkeypatch.setattr(code_digest, "library_version", lambda p: "9" if p == "pandas" else real(p))
    assert digest() == before
    monkeypatch.setattr(code_digest, "library_version", lambda p: "9" if p == "numpy" else real(p))
    assert digest() != before

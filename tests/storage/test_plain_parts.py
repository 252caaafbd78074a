from pathlib import Path

import numpy as np
import pytest
import skops.io

from runner.digests.fingerprint import fingerprint
from runner.signal.windowing import Sliding
from runner.storage.plain_parts import NotPlain, read_plain
from runner.storage.skops_migration import migrated

STORED = sorted(Path(__file__).parents[1].glob("released/format_[12]/*/model/pipeline.skops"))


@pytest.mark.parametrize("file", STORED, ids=lambda file: "/".join(file.parts[-4:-2]))
def test_every_stored_model_opens_as_skops_opens_it(file):
    content = migrated(file, fitted_too="format_1" in file.parts)
    theirs = skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))
    assert fingerprint(read_plain(content), exact=True) == fingerprint(theirs, exact=True)


def test_shared_objects_and_the_types_of_keys_are_kept():
    part = Sliding(size=3, stride=1)
    found = read_plain(skops.io.dumps({1: part, "b": (part, np.array(["x", None]))}))
    assert found[1] is found["b"][0] and found[1] == part and found["b"][1].tolist() == ["x", None]


class Foreign:
    pass


@pytest.mark.parametrize("value", [Foreign(), np.sqrt, Path, {1, 2}, np.array([[None]])])
def test_anything_else_is_left_to_skops(value):
    with pytest.raises(NotPlain):
        read_plain(skops.io.dumps({"part": [value]}))

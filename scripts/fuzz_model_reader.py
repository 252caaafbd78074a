"""Compare the runner's fast reader of skops files with skops itself, on random files.

    nice python scripts/fuzz_model_reader.py --seconds 600

Each case stores a random value with skops, and most cases then corrupt the file's schema. The fast
reader must open an intact file. It may fail on a corrupted one, or leave it to skops. Whenever it
returns a value, the list of storable classes must allow the file and skops must return the same
value. The exit status is 1 if any case breaks these rules; `--first N --cases 1` repeats case N.
"""

import argparse
import copy
import io
import itertools
import json
import random
import sys
import time
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import skops.io

from runner.models.frozen.linear import Chain
from runner.models.lda import Lda
from runner.signal.windowing import Sliding
from runner.storage.plain_parts import NotPlain, read_plain
from runner.storage.trust import types_to_trust, untrusted_types

SCALARS = (None, True, 0, -7, 2**70, 1.5, float("nan"), float("inf"), "", "1", "é\n", "__id__")
KEYS = ("a", "b", "1", "", "content", "__loader__", "__id__", 2, -3)
DTYPES = ("f8", "f4", "i8", "u1", "?", "U2", "c16", ">i2", "M8[s]")
LOADERS = (
    *("JsonNode", "TypeNode", "ListNode", "TupleNode", "DictNode", "SetNode", "NdArrayNode"),
    *("ObjectNode", "ConstructorFromReduceNode", "FunctionNode", "CachedNode"),
)
# All are harmless to build, so that a fault in a reader shows as a difference and does no damage.
TYPES = (
    *(("builtins", name) for name in ("str", "int", "float", "list", "tuple", "dict")),
    *(("numpy", name) for name in ("ndarray", "float64", "int64", "float32")),
    ("fractions", "Fraction"),
    ("runner.core.errors", "DataError"),
    ("runner.models.lda", "Lda"),
    ("runner.models.lda", "BaseEstimator"),
    ("runner.models", "lda.Lda"),
    ("runner.models.frozen.conversion", "Remains"),
    ("runner.signal.windowing", "Sliding"),
)


def random_value(rng: random.Random, earlier: list[Any], depth: int = 0) -> Any:
    """Containers, arrays and the runner's objects, some of which are held in several places."""

    def items() -> list[Any]:
        return [random_value(rng, earlier, depth + 1) for _ in range(rng.randrange(4))]

    value: Any
    match rng.randrange(0 if depth else 4, 9 if depth < 3 else 4):
        case 0:
            value = rng.choice(SCALARS)
        case 1:
            shape = [rng.randrange(3) for _ in range(rng.randrange(3))]
            value = np.arange(np.prod(shape, dtype=int)).reshape(shape).astype(rng.choice(DTYPES))
        case 2:
            value = rng.choice([np.float64, np.int64])(rng.randrange(9))
        case 3:
            value = rng.choice(earlier) if earlier else Sliding(size=3, stride=1)
        case 4:
            value = rng.choice([list, tuple])(items())
        case 5 | 6:
            value = {rng.choice(KEYS): item for item in items()}
        case 7:
            value = np.fromiter(items(), object)
        case _:
            value = rng.choice([Lda(), Chain([])])
            vars(value).update(zip("xyz", items(), strict=False))
    earlier.append(value)
    return value


def nodes_in(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and isinstance(value.get("__loader__"), str):
        yield value
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from nodes_in(inner)


def corrupt(schema: dict[str, Any], rng: random.Random) -> None:
    """Change one node in place."""
    if not (nodes := list(nodes_in(schema))):
        return
    node, other = rng.choice(nodes), copy.deepcopy(rng.choice(nodes))
    field = rng.choice(sorted(node))
    match rng.randrange(8):
        case 0:
            node["__loader__"] = rng.choice(LOADERS)
        case 1:
            node["__module__"], node["__class__"] = rng.choice(TYPES)
        case 2:
            node["__id__"] = other.get("__id__")
        case 3:
            del node[field]
        case 4:
            node[field] = rng.choice([other, other.get(field), *SCALARS[:3], [], {}])
        case 5:
            node.update(other)
        case 6:
            node.update(other, __id__=node.get("__id__"))
        case _:
            if isinstance(content := node.get("content"), list):
                content[rng.randrange(len(content) + 1) :] = [other] * rng.randrange(3)


def random_file(case: int) -> tuple[bytes, bool]:
    """A skops file, and whether it is as skops wrote it."""
    rng = random.Random(case)
    content = skops.io.dumps(random_value(rng, []))
    if not (changes := rng.randrange(4)):
        return content, True
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    schema = json.loads(files["schema.json"])
    for _ in range(changes):
        corrupt(schema, rng)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in (files | {"schema.json": json.dumps(schema).encode()}).items():
            archive.writestr(name, data)
    return file.getvalue(), False


def described(value: Any, numbers: dict[int, int]) -> Any:
    """The types and contents within a value, and which of its mutable parts are one object."""
    is_mutable = isinstance(value, list | dict | np.ndarray) or hasattr(value, "__dict__")
    if isinstance(value, type) or not (is_mutable or isinstance(value, tuple)):
        return type(value), repr(value)
    if is_mutable:
        if id(value) in numbers:
            return numbers[id(value)]
        numbers[id(value)] = len(numbers)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, list | tuple | np.ndarray):
        inner = list(value)
    else:
        inner = list((value if isinstance(value, dict) else vars(value)).items())
    return type(value), [described(item, numbers) for item in inner]


def outcome(case: int) -> str:
    """What became of one case. A broken rule starts with FAULT."""
    content, is_intact = random_file(case)
    try:
        ours = read_plain(content)
    except NotPlain:
        return "FAULT: an intact file is left to skops" if is_intact else "left to skops"
    except Exception as error:
        return f"FAULT: an intact file fails ({error!r})" if is_intact else "refused"
    try:
        needed = types_to_trust(content)
        if untrusted := untrusted_types(content, needed):
            return f"FAULT: it opens a file that holds {untrusted[0]}"
        theirs = skops.io.loads(content, trusted=needed)
    except Exception as error:
        return f"FAULT: it opens a file that skops refuses ({type(error).__name__})"
    if described(ours, {}) != described(theirs, {}):
        return "FAULT: the values differ"
    return "same value, intact file" if is_intact else "same value, corrupted file"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, default=None, help="stop after this many cases")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    counts: Counter[str] = Counter()
    deadline = time.monotonic() + options.seconds
    for case in itertools.islice(itertools.count(options.first), options.cases):
        if time.monotonic() > deadline:
            break
        counts[result := outcome(case)] += 1
        if result.startswith("FAULT") and counts[result] <= 3:
            print(f"case {case}: {result}", flush=True)
    for result, count in counts.most_common():
        print(f"{count:>9,}  {result}")
    return int(any(result.startswith("FAULT") for result in counts))


if __name__ == "__main__":
    sys.exit(main())

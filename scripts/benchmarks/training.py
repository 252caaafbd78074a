"""Five folds and a saved model from an empty cache, against another checkout. Use an idle machine.

Usage: scripts/benchmarks/training.py DATA_DIR OTHER_CHECKOUT [LUDB_RECORDS]

Times are of whole processes on all cores. Each side runs its own preset of that name.
"""

import sys
import tempfile
from pathlib import Path

from answers import seconds

CASES = {
    "ecg/multi_hmm": ["dataset=ludb", "dataset.path=ludb"],
    "ecg/best": ["dataset=ludb", "dataset.path=ludb"],
    "heart_sound/best": ["dataset=circor"],
}


def link_records(data, folder, count):
    folder.mkdir()
    for header in sorted(data.glob("ludb/**/*.hea"))[:count]:
        for file in header.parent.glob(f"{header.stem}.*"):
            (folder / file.name).symlink_to(file)


def timed(checkout, data, preset, n_records):
    with tempfile.TemporaryDirectory() as folder:
        link_records(data, Path(folder, "ludb"), n_records)
        words = [f"experiment={preset}", *CASES[preset], "save_model=true", "cache_dir=cache"]
        return seconds(checkout, folder, data, words)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    data, other = (Path(word).resolve() for word in sys.argv[1:3])
    n_records = int(sys.argv[3]) if sys.argv[3:] else 200
    for preset in CASES:
        sides = other, Path(__file__).resolve().parents[2]
        theirs, own = (timed(side, data, preset, n_records) for side in sides)
        print(
            f"{preset}: {theirs:.0f} s, now {own:.0f} s: {theirs / own:.1f} times as fast",
            flush=True,
        )

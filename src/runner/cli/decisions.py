"""Show how `inspect` read the files, as a dataset config, and save that."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from runner.core.dataset import Dataset
from runner.core.errors import UserError
from runner.storage.files import write_text


def show_decisions(dataset: Dataset, given: Mapping[str, Any], saved: str | None) -> None:
    """On standard error, since the same data in another dialect must print the same result."""
    if dataset.decisions is None:
        if saved:
            raise UserError("save applies only to dataset=table and dataset=folder. Leave it out.")
        return
    text = dataset.decisions.as_config(dataset.name, given)
    sys.stdout.flush()
    print(f"\n# The files were read with these settings.\n{text}", end="", file=sys.stderr)
    if not saved:
        print("# To keep them, add save=lab/dataset/study.yaml.", file=sys.stderr)
        return
    path = Path(saved).expanduser()
    if path.suffix != ".yaml" or path.parent.name != "dataset" or path.stem in ("table", "folder"):
        raise UserError(
            f"save={saved} must be a .yaml file with a name of its own in a folder named dataset, "
            "such as lab/dataset/study.yaml."
        )
    if path.exists() and path.read_bytes() != text.encode():
        raise UserError(f"save={saved} exists already. Delete it, or choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)
    use = f"--config-dir {path.parent.parent} dataset={path.stem}"
    print(f"# Saved. Use them with: {use}", file=sys.stderr)

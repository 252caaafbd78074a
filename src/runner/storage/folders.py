"""What the folders of runs and sweeps have in common."""

from pathlib import Path
from typing import ClassVar, Protocol

from runner.utilities.text import safe_name


class Stored(Protocol):
    essential_files: ClassVar[tuple[str, ...]]
    folder: Path

    @property
    def finished(self) -> bool: ...


def is_finished_and_whole(result: Stored | None) -> bool:
    """Whether a run or a sweep ended well, and none of the files that it needs has gone since."""
    return (
        result is not None
        and result.finished
        and all((result.folder / name).is_file() for name in result.essential_files)
    )


def default_folder(name: str, identity: str) -> Path:
    """The same settings always lead to the same folder, which is how a command resumes."""
    return Path("outputs") / f"{safe_name(name.replace('/', '-'))}-{identity[:8]}"

"""What the folders of runs and sweeps have in common."""

from pathlib import Path
from typing import ClassVar, Protocol

from runner.storage.checksums import damaged_files
from runner.utilities.text import safe_name


class Stored(Protocol):
    essential_files: ClassVar[tuple[str, ...]]
    folder: Path

    @property
    def finished(self) -> bool: ...

    @property
    def checksums(self) -> dict[str, str]: ...


def is_finished_and_whole(result: Stored | None) -> bool:
    """Whether a run or a sweep ended well, and none of its files has gone or changed since."""
    return result is not None and result.finished and not files_to_repair(result)


def files_to_repair(result: Stored) -> list[str]:
    missing = [name for name in result.essential_files if not (result.folder / name).is_file()]
    return list(dict.fromkeys([*missing, *damaged_files(result.folder, result.checksums)]))


def default_folder(name: str, identity: str) -> Path:
    """The same settings always lead to the same folder, which is how a command resumes."""
    return Path("outputs") / f"{safe_name(name.replace('/', '-'))}-{identity[:8]}"

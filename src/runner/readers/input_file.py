"""A file on disk, gzipped or inside a zip archive. Nothing is ever unpacked to disk."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from runner.core.errors import DataError
from runner.readers import limits

_GZIP_MAGIC = b"\x1f\x8b"
_READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class InputFile:
    path: Path
    archive: zipfile.ZipFile | None = None
    member: zipfile.ZipInfo | None = None
    within: tuple[str, ...] = ()
    """The archives inside the one at `path` that lead to `archive`."""

    def __str__(self) -> str:
        names = (*self.within, self.member.filename) if self.member else ()
        return ":".join((str(self.path), *names))

    @cached_property
    def _name(self) -> PurePosixPath:
        name = PurePosixPath(self.member_parts[-1] if self.member else self.path.name)
        return PurePosixPath(name.stem) if name.suffix.lower() == ".gz" else name

    @property
    def member_parts(self) -> tuple[str, ...]:
        if self.member is None:
            return ()
        parts = self.member.filename.replace("\\", "/").split("/")
        return tuple(part for part in parts if part not in ("", ".", "..")) or ("_",)

    @property
    def stem(self) -> str:
        return self._name.stem

    @property
    def folder(self) -> str:
        return "".join(self.member_parts[-2:-1]) if self.member else self.path.parent.name

    @property
    def suffix(self) -> str:
        """In lower case, and ignoring `.gz`."""
        return self._name.suffix.lower()

    def chunks(self, limit: int, size: int = 2**23) -> Iterator[bytes]:
        """The decompressed content, refused as soon as it is known to pass a limit."""
        try:
            with ExitStack() as stack:
                stream: Any
                if self.archive and self.member:
                    packed = self.member.compress_size
                    limits.check_size(str(self), self.member.file_size, packed, limit)
                    stream = stack.enter_context(self.archive.open(self.member))
                else:
                    packed = self.path.stat().st_size
                    limits.check_size(str(self), packed, packed, limit)
                    stream = stack.enter_context(self.path.open("rb"))
                raw = stream
                if raw.peek(2)[:2] == _GZIP_MAGIC:
                    stream = stack.enter_context(gzip.open(raw))
                total = 0
                while chunk := stream.read(size):
                    total += len(chunk)
                    limits.check_size(str(self), total, min(packed, raw.tell()), limit)
                    yield chunk
        except _READ_ERRORS as error:
            raise self.unreadable(error) from error

    def read(self) -> bytes:
        return b"".join(self.chunks(limits.MAX_FILE_BYTES))

    def head(self, size: int = 2**15) -> bytes:
        chunks: Any = self.chunks(limits.MAX_STREAM_BYTES, size)
        with closing(chunks):
            return bytes(next(chunks, b""))

    def on_disk(self) -> Path:
        """The path, for libraries that open files themselves."""
        if self.member or self.path.suffix.lower() == ".gz":
            raise DataError(f"{self}: {self.suffix} files are not read compressed. Unpack it.")
        size = self.path.stat().st_size
        limits.check_size(str(self), size, size, limits.MAX_FILE_BYTES)
        return self.path

    def unreadable(self, error: Exception) -> DataError:
        reason = str(error).strip().rstrip(".") or type(error).__name__
        return DataError(f"{self} cannot be read: {reason}. Export or copy it again.")


def members(path: Path, stack: ExitStack) -> list[InputFile]:
    """The files in a zip archive, which stays open until `stack` closes."""
    return members_of(InputFile(path), stack)


def members_of(file: InputFile, stack: ExitStack) -> list[InputFile]:
    """As `members`. An archive inside another is held in memory, since zip is read from its end."""
    within = (*file.within, file.member.filename) if file.member else ()
    try:
        archive = stack.enter_context(
            zipfile.ZipFile(io.BytesIO(file.read()) if within else file.path)
        )
    except (*_READ_ERRORS, UnicodeDecodeError) as error:
        raise file.unreadable(error) from error
    infos = [info for info in archive.infolist() if not info.is_dir()]
    found = [InputFile(file.path, archive, info, within) for info in infos]
    return sorted(found, key=lambda file: file.member_parts)

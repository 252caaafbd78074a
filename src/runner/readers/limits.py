"""Limits on input, set above real use, so that a wrong or damaged file is refused quickly."""

import os

from runner.core.errors import DataError

GB = 2**30
MAX_FILE_BYTES = 4 * GB
"""For a file that is held in memory, before or after decompression."""
MAX_STREAM_BYTES = 64 * GB
"""For an Apple Health export, which is streamed."""
MAX_EXPANSION = 200
"""Real tables and exports shrink 3 to 50 times when compressed."""
EXPANSION_CHECKED_FROM_BYTES = GB // 4
MAX_VALUES = 2**29
"""Samples times channels in one file, and in all recordings that are put on a time grid."""
MAX_COLUMNS = 20_000
MAX_WORKBOOK_CELLS = 50_000_000
MAX_ARCHIVE_DEPTH = 4
"""Archives within archives. A zipped study of Garmin's exports has three."""
MAX_ARCHIVE_FILES = 1_000_000
_COPIES_IN_MEMORY = 2
"""A grid is copied at least once on its way to a recording."""


def check_size(name: str, size: int, packed_size: int, limit: int) -> None:
    """Refuse `size` bytes of content that take `packed_size` bytes on disk, if too many."""
    if size > limit:
        raise DataError(
            f"{name} holds more than the limit of {limit / GB:g} GB. "
            "Split it, for example into one file per subject."
        )
    if size > max(EXPANSION_CHECKED_FROM_BYTES, MAX_EXPANSION * packed_size):
        raise DataError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, the limit for "
            "compressed files. If it is real data, unpack it and give the unpacked file."
        )


def check_nesting(name: str, depth: int, held_bytes: int) -> None:
    """Archives that lie within others are held in memory, all at once."""
    if depth > MAX_ARCHIVE_DEPTH:
        raise DataError(
            f"{name} lies deeper than the limit of {MAX_ARCHIVE_DEPTH} archives. Unpack the outer."
        )
    if held_bytes > MAX_FILE_BYTES:
        raise DataError(
            f"With {name}, the archives within others pass the limit of "
            f"{MAX_FILE_BYTES / GB:g} GB. Unpack the outer ones."
        )


def check_file_count(name: str, count: int) -> None:
    if count > MAX_ARCHIVE_FILES:
        raise DataError(
            f"With {name}, the archives pass the limit of {MAX_ARCHIVE_FILES:,} files. "
            "Unpack the files that hold signals."
        )


def check_columns(name: str, count: int) -> None:
    if count > MAX_COLUMNS:
        raise DataError(
            f"{name} has a row of {count:,} cells, more than the limit of {MAX_COLUMNS:,}. "
            "Give a row per sample and a column per channel."
        )


def check_values(name: str, count: float, fix: str = "Split it.") -> None:
    if count > MAX_VALUES:
        raise DataError(
            f"{name} would take {count:,.0f} values, more than the limit of {MAX_VALUES:,}. {fix}"
        )


def check_memory(values: float) -> None:
    """Raises `MemoryError` ahead of time: a system that overcommits would end the process."""
    if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if values * 8 * _COPIES_IN_MEMORY > installed:
            raise MemoryError

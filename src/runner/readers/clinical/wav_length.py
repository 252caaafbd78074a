"""The true length of a WAV file, whose recorder may have stopped before it wrote that down."""

import re
import struct

from runner.readers.readings import Notes

_CHUNK = struct.Struct("<4sI")
_FIRST_CHUNK = 12
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_TAG = re.compile(rb"\0?(ID3|TAG|APETAGEX|LIST|id3 )")
_UNKNOWN_FROM = 2**31 - 2**13
"""A program that streams a file announces about the most that a length can hold."""
_LONGEST = 2**32 - 1
_LEAST_UNANNOUNCED_S = 0.5
"""Less than this after the announced end is taken for padding."""


def with_true_length(data: bytes, notes: Notes) -> bytes:
    """The file, with a header that covers all of its samples. Other formats pass unchanged."""
    if data[:4] != b"RIFF" or data[8:12] != b"WAVE":
        return data
    at, bytes_per_second = _FIRST_CHUNK, 0
    while at + _CHUNK.size <= len(data):
        name, size = _CHUNK.unpack_from(data, at)
        at += _CHUNK.size
        if name == b"data":
            return _mended(data, at, size, bytes_per_second, notes)
        if not _CHUNK_NAME.fullmatch(name):
            break
        if name == b"fmt ":
            bytes_per_second = int.from_bytes(data[at + 8 : at + 12], "little")
        at += size + size % 2
    return data


def _mended(data: bytes, first: int, announced: int, per_second: int, notes: Notes) -> bytes:
    end = first + announced
    cut = len(data) < end and announced < _UNKNOWN_FROM
    notes.count("Sound files that are cut short, read as far as they go", cut)
    least = _LEAST_UNANNOUNCED_S * per_second if announced else 0
    if len(data) - end <= least or _is_metadata(data, end) or _is_metadata(data, end + end % 2):
        return data
    if announced and data.count(0, end) == len(data) - end:  # space that was set aside
        return data
    notes.count("WAV files whose header gives too short a length, read to their end")
    whole, samples = (min(len(data) - at, _LONGEST).to_bytes(4, "little") for at in (8, first))
    return b"".join([data[:4], whole, data[8 : first - 4], samples, memoryview(data)[first:]])


def _is_metadata(data: bytes, at: int) -> bool:
    if _TAG.match(data, at):
        return True
    if at + _CHUNK.size > len(data):
        return False
    name, size = _CHUNK.unpack_from(data, at)
    return bool(_CHUNK_NAME.fullmatch(name)) and at + _CHUNK.size + size <= len(data)

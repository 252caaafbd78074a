"""Objects in files whose arrays are mapped, not copied, by every process that reads them.

These are pickles: for the cache and for workers, never for files that travel between people.
"""

import mmap
import pickle
import struct
import zlib
from pathlib import Path
from typing import Any

from runner.digests.typed_code import pickled
from runner.storage.files import replacing

_ALIGNMENT = 64
_FOOTER = struct.Struct("<QI")  # the length of the index, and the checksum of all before the footer


def write_blob(value: Any, path: Path) -> int:
    """Returns the size of the file."""
    buffers: list[pickle.PickleBuffer] = []
    skeleton = pickled(value, buffers.append)
    spans, checksum = [], 0
    with replacing(path) as temporary, temporary.open("wb") as file:
        for part in (memoryview(skeleton), *(buffer.raw() for buffer in buffers)):
            padding = bytes(-file.tell() % _ALIGNMENT)
            file.write(padding)
            spans.append((file.tell(), file.tell() + len(part)))
            file.write(part)
            checksum = zlib.crc32(part, zlib.crc32(padding, checksum))
        index = pickle.dumps(spans)
        file.write(index + _FOOTER.pack(len(index), zlib.crc32(index, checksum)))
        return file.tell()


def read_blob(path: Path, verify: bool = True) -> Any:
    """Raises ValueError if the file is damaged."""
    with path.open("rb") as file:
        # A mapping holds a file handle for as long as its arrays live, so small files are read.
        if path.stat().st_size < 2**22:
            content = memoryview(bytearray(file.read()))
        else:
            content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    if len(content) <= _FOOTER.size:
        raise ValueError(f"{path} is cut short.")
    index_length, checksum = _FOOTER.unpack(content[-_FOOTER.size :])
    body = content[: -_FOOTER.size]
    if verify and zlib.crc32(body) != checksum:
        raise ValueError(f"{path} is damaged.")
    skeleton, *buffers = (body[start:stop] for start, stop in pickle.loads(body[-index_length:]))
    return pickle.loads(skeleton, buffers=buffers)

"""MATLAB and NumPy arrays, read as a table of their variables. Nothing is ever unpickled."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from runner.readers import limits, sensors
from runner.readers.devices.binary import damaged, parsing
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile, members_of
from runner.readers.options import ReadOptions, listed
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.sheet import Column, NoSignalError, Sheet, text_array
from runner.readers.tables.signal_table import read_signals
from runner.utilities.text import some_of

_KIND = "a MATLAB or NumPy"
_NPY, _UNNAMED = b"\x93NUMPY", "signal"
_MAT_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _PLAIN_TYPES = 14, 15, (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_TEXT_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS, _COMPLEX = 4, 5, 15, 0x800


def _read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    with parsing(file, _KIND):
        arrays = {name: array.squeeze() for name, array in _variables(file)}
    series = {
        name: array.reshape(len(array), -1) if len(array) == max(array.shape) else array.T
        for name, array in arrays.items()
        if array.ndim in (1, 2) and array.size > 1 and array.dtype.kind in "biufU"
    }
    wanted = options.asked_signals or options.expected_channels
    signals = [name for name in series if _is_among(name, series[name], wanted)]
    roles = [
        str(n) for role, v in vars(options.columns).items() if role != "signals" for n in listed(v)
    ]
    named = [name for name in series if _is_among(name, series[name], roles)]
    if not signals and list(arrays) == ["val"]:  # how PhysioNet stores a record's samples
        raise NoSignalError(
            f"{file} is the MATLAB signal file of a WFDB record. Put its .hea file beside it, or "
            "read its unscaled numbers with dataset.columns.signals=val and dataset.rate."
        )
    if not signals and (len(series) == 1 or options.all_signals):
        signals = list(series)
    chosen = dict.fromkeys(signals + named)
    if not signals or len({len(series[name]) for name in chosen}) > 1:
        held = [f"{name} ({' x '.join(map(str, a.shape))})" for name, a in arrays.items() if a.ndim]
        example = max(series, key=lambda name: series[name].size, default="NAME")
        raise NoSignalError(
            f"{file} holds {some_of(held, 12) or 'no array of numbers'}. A signal is a vector, or "
            "a matrix of samples and channels. Name one, or several of one length, as in "
            f"dataset.columns.signals={example}, and give its samples per second in dataset.rate."
        )
    limits.check_values(str(file), sum(series[name].size for name in chosen))
    columns = []
    for name in chosen:
        limits.check_columns(str(file), series[name].shape[1])
        for header, values in zip(_headers(name, series[name]), series[name].T, strict=True):
            column = Column(header, _cells(values), lambda row: f"{file}, sample {row + 1}")
            columns.append(replace(column, channel=column.channel_name * (name in signals)))
    return read_signals(Sheet(str(file), columns), options, notes)


def _headers(name: str, matrix: np.ndarray) -> list[str]:
    if (width := matrix.shape[1]) == 1:
        return [name]
    has_axes = width == 3 and sensors.full_name(name.lower()) in ("acc", "gyro", "mag")
    return [f"{name}_{end}" for end in ("xyz" if has_axes else range(1, width + 1))]


def _is_among(name: str, matrix: np.ndarray, wanted: Any) -> bool:
    own = {headers.channel_name(header) for header in (name, *_headers(name, matrix))}
    return any(headers.channel_name(asked) in own for asked in wanted)


def _cells(values: np.ndarray) -> pa.Array:
    if values.dtype.kind == "U":
        return text_array([text.encode(errors="replace").decode().strip() for text in values])
    with np.errstate(all="ignore"):
        return pa.array(values.astype(float if values.dtype.kind == "f" else np.int64))


def _variables(file: InputFile) -> Iterator[tuple[str, np.ndarray]]:
    head = file.head()
    if head.startswith(_NPY):
        yield from _flattened("", _from_npy(file))
    elif head.startswith(b"PK"):
        with ExitStack() as stack:
            inside = members_of(file, stack)
            size = sum(member.member.file_size for member in inside if member.member)
            packed = sum(member.member.compress_size for member in inside if member.member)
            limits.check_size(str(file), size, packed, limits.MAX_FILE_BYTES)
            for member in inside:
                yield from _flattened(member.stem, _from_npy(member))
    elif head.startswith(b"MATLAB 7.3"):
        raise NoSignalError(f"{file} is in MATLAB's HDF5 format. Save it again with -v7.")
    else:
        from scipy.io import loadmat

        if (data := file.read())[124:128] in (b"\0\1IM", b"\1\0MI"):
            order = "<" if data[126:128] == b"IM" else ">"
            _check_elements(file, memoryview(data)[_MAT_HEADER_BYTES:], order)
        for name, value in loadmat(io.BytesIO(data), simplify_cells=True).items():
            yield from _flattened(name, value) if not name.startswith("__") else ()


def _from_npy(file: InputFile) -> np.ndarray | None:
    """None for Python objects, which only unpickling could read."""
    stream, npy = io.BytesIO(data := file.read()), np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return None
    if np.prod(shape, dtype=float) * max(dtype.itemsize, 1) > len(data):
        raise damaged(file, _KIND)
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The fields of a struct are named as in `EEG.data`."""
    fields = value if isinstance(value, dict) else getattr(getattr(value, "dtype", 0), "names", 0)
    for field in fields or ():
        yield from _flattened(f"{name}.{field}".lstrip("."), value[field])
    if not fields and isinstance(value, np.ndarray):
        yield name or _UNNAMED, value


def _check_elements(file: InputFile, data: memoryview, order: str, inside: bool = False) -> None:
    """SciPy trusts the tags of a MATLAB 5 file, and a wrong one would end the whole process."""
    at, unpacked, elements = 0, 0, []
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        kind, size, at = (kind & 0xFFFF, kind >> 16, at + 4) if kind >> 16 else (kind, size, at + 8)
        if len(content := data[at : at + size]) < size:
            raise damaged(file, _KIND)
        if kind == _COMPRESSED and not inside:
            stream = zlib.decompressobj()
            tag = stream.decompress(content, 8)
            unpacked += (length := struct.unpack(f"{order}II", tag)[1])
            limits.check_size(str(file), unpacked, len(data), limits.MAX_FILE_BYTES)
            whole = tag + stream.decompress(stream.unconsumed_tail, length + 1)
            _check_elements(file, memoryview(whole), order)
        elif kind == _MATRIX:
            _check_elements(file, content, order, inside=True)
        elif kind not in _PLAIN_TYPES:
            raise damaged(file, _KIND)
        elements.append((kind, content))
        at += size + (0 if kind == _COMPRESSED else -(at + size) % 8)
    if inside and elements:  # flags, a shape and a name, and then the values
        (flags,) = struct.unpack_from(f"{order}I", elements[0][1])
        needed = 4 + 2 * (flags & 0xFF == _SPARSE_CLASS) + bool(flags & _COMPLEX)
        is_plain = len(elements) == needed and all(kind != _MATRIX for kind, _ in elements)
        count = np.prod(np.frombuffer(elements[1][1], f"{order}i4"), dtype=float)
        if _TEXT_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS and not is_plain:
            raise damaged(file, _KIND)
        if len(elements[0][1]) != 8 or (flags & 0xFF < _TEXT_CLASS and count > len(data)):
            raise damaged(file, _KIND)


def _lacks_wfdb_header(file: InputFile, _: str) -> bool:
    return file.member is not None or not file.path.with_suffix(".hea").is_file()


NUMPY = FileFormat(
    name="NumPy",
    endings=(".npy", ".npz"),
    signature=_NPY,
    read=_read,
    chooses_signals=True,
    last_resort=True,
)
MATLAB = replace(
    NUMPY,
    name="MATLAB",
    endings=(".mat",),
    signature=rb"MATLAB \d\.\d MAT",
    recognizes=_lacks_wfdb_header,
)

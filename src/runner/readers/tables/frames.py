"""Tables whose columns have types: Parquet files and DataFrames."""

import pandas as pd
import pyarrow as pa

from runner.readers import limits
from runner.readers.input_file import InputFile
from runner.readers.tables.sheet import Column, Sheet, text_array


def read_parquet(file: InputFile) -> Sheet:
    import pyarrow.parquet

    data = file.read()
    try:
        parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        about = parquet.metadata
        limits.check_values(str(file), about.num_rows * about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_size(str(file), size, len(data), limits.MAX_FILE_BYTES)
        table = parquet.read(use_threads=False)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise file.unreadable(error) from error
    return _sheet(str(file), table.column_names, table.columns)


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A named index, or one of times, counts as a column."""
    timed = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex)
    if timed and frame.index.name is None and "time" not in frame.columns:
        frame = frame.rename_axis("time")
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)
    arrays = []
    for _, series in frame.items():
        try:
            arrays.append(pa.array(series, from_pandas=True))
        except (pa.ArrowException, OverflowError):  # mixed types
            arrays.append(pa.array(series.astype("str"), from_pandas=True))
    return _sheet("The DataFrame", [str(name) for name in frame.columns], arrays)


def _sheet(name: str, names: list[str], arrays: list[pa.Array | pa.ChunkedArray]) -> Sheet:
    columns = []
    for header, cells in zip(names, arrays, strict=True):
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        kind = cells.type
        if pa.types.is_nested(kind) or pa.types.is_binary(kind):
            cells = text_array(["" if cell is None else str(cell) for cell in cells.to_pylist()])
        elif not any(
            is_kind(kind)
            for is_kind in (
                pa.types.is_integer,
                pa.types.is_floating,
                pa.types.is_timestamp,
                pa.types.is_duration,
            )
        ):
            cells = text_array(cells)
        columns.append(Column(header.strip(), cells, lambda row: f"{name}, row {row + 1}"))
    return Sheet(name, columns)

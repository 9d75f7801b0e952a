"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from data_contracts.containers.records import text_array, value_text
from data_contracts.containers.table import Table, check_size, check_unpacked, wanted_columns
from data_contracts.dataset import InputFile
from data_contracts.errors import InputError
from data_contracts.settings.input import InputSettings


def read_parquet(file: InputFile, settings: InputSettings) -> Table:
    try:
        source = pq.ParquetFile(pa.BufferReader(file.content))
        meta = source.metadata
        check_size(file.name, meta.num_rows, meta.num_columns)
        check_unpacked(file.name, sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)))
        batches, size = [], 0
        for batch in source.iter_batches(4096):
            batches.append(batch)
            check_unpacked(file.name, size := size + batch.nbytes)
        data = pa.Table.from_batches(batches, source.schema_arrow)
        data.validate(full=True)
        if "fields" in data.column_names:  # Jira's records, stored as they came
            data = data.flatten()
        headers = data.column_names
        columns = {
            index: _texts(data.column(index).combine_chunks()) for index in wanted_columns(headers, settings)
        }
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise InputError(f"{file.name} is a damaged or cut-off Parquet file. Write it again.") from None
    rows = np.arange(1, len(data) + 1)
    return Table(file.name, "Parquet", headers, columns, rows, np.zeros_like(rows), row_word="record")


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type) or "binary" in str(column.type):
        return text_array([value_text(value) for value in column.to_pylist()])
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))

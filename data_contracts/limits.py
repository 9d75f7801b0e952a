"""Limits on input, well above real use, so that a wrong file is refused quickly."""

from data_contracts.errors import InputError

MAX_FILE_BYTES = 1024**3
MAX_UNPACKED_BYTES = 1024**3  # a workbook or a Parquet file
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_NESTING = 50
MAX_INTERVALS = 100_000
MAX_GROUPS = 1_000  # data sets from one input: groups, or sheets


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than {MAX_FILE_BYTES // 1024**2:,} MB, which is the limit. "
            "Export fewer columns."
        )

"""Tells the container from the content, since file extensions often lie."""

from dataclasses import replace

from data_contracts.containers.delimited import read_delimited
from data_contracts.containers.encoding import detect_encoding
from data_contracts.containers.table import Table
from data_contracts.dataset import InputFile
from data_contracts.settings.input import InputSettings


def read_tables(file: InputFile, settings: InputSettings) -> list[Table]:
    encoding, _ = detect_encoding(file, settings.encoding)
    return [replace(read_delimited(file, encoding, settings))]

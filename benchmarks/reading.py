"""An export as the pipeline reads it."""

from data_contracts.dataset import InputFile
from data_contracts.errors import InputError
from data_contracts.ingestion import ingest
from data_contracts.settings.input import InputSettings
from data_contracts.validation import validate


def read_export(path, **settings):
    files = [InputFile(path.name, path.read_bytes())]
    outcome = validate(ingest(path.stem, files, InputSettings(**settings)))[0]
    if isinstance(outcome, InputError):
        raise outcome
    return outcome

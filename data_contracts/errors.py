"""Errors that are shown to the user as they are, with no traceback."""


class InputError(Exception):
    """An input cannot be used. The message names the file, the place and the remedy."""


class SettingsError(Exception):
    """A setting or flag is wrong. The message names it and the remedy."""


class RunError(Exception):
    """Something the pipeline runs on, such as its server, is unavailable. The message gives the remedy."""

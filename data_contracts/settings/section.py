"""The base of every table in `srgm.toml`."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Attribute docstrings become the descriptions in `srgm init`, the flags and the docs."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)

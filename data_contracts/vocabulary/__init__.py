"""Header names and value words. They are data, in the TOML files of this folder."""

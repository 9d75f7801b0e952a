"""The settings in `srgm.toml`."""

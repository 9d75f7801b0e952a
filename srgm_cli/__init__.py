"""The `srgm` command."""

"""The contracts: rules declared once, and checked by Great Expectations or directly."""

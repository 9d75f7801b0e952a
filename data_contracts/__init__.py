"""What comes in: settings, export readers, contracts, and defects turned into failure data."""

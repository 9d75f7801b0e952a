"""Tracker exports: one record per issue, turned into defects per interval."""

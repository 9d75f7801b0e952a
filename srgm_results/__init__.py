"""What goes out: Parquet tables, the results store, charts and pages."""

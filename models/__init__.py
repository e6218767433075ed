"""Statistics only: labelled arrays in, estimates out. No Dagster, DuckDB or file paths."""

"""Records aggregated in DuckDB, one SQL file a table."""

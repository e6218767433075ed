"""Where runs happen and are recorded: Dagster's instance, and a Dask cluster."""

"""Finding a sheet's header, and the meaning of each column."""

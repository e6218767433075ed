"""One module a command. Each defines `register` and imports heavy libraries only when run."""

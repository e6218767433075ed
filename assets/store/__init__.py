"""A study's folder, and how its files are written, named and locked."""

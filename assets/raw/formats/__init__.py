"""A file's bytes made into grids of text, with a module for each format."""

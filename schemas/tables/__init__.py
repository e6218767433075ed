"""The tables and views that Sounder makes, with a module for each family of models."""

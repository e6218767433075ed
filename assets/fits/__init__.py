"""Summaries handed to the models, and the store of their results."""

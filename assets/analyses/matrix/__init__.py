"""The harvest matrix."""

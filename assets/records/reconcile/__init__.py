"""Rows set against each other, so that each animal counts once."""

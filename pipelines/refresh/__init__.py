"""Bringing a study up to date, and saying how that went."""

"""Marked animals: the m-array and its likelihood, shared by every model that uses them."""

"""The types that the steps of reading hand to each other."""

"""Text made into values: dates, numbers, tags, masses and ages."""

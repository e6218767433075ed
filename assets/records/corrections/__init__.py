"""The steward's corrections.csv, and putting it into effect."""

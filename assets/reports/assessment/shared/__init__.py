"""The pieces of which openings and sections are made."""

"""Leaving out the rows that are no records: totals, blanks and notes."""

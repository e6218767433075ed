"""The kinds of record, their columns, and the words that people write in them."""

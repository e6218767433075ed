"""Files as people save them, read as text with their file and row number."""

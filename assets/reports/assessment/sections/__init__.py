"""The sections of the assessment. Each turns a place's fits into blocks."""

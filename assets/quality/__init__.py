"""The steward's tables and workbook, and each delivery judged against the study's history."""

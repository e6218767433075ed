"""The plan's page, the units' pages and the plan's workbook."""

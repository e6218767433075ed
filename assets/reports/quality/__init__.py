"""The steward's page."""

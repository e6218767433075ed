"""The analyses of daily logbooks."""

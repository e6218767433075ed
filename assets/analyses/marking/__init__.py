"""The analyses of marked animals alone."""

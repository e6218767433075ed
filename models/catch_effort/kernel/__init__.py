"""The quick arithmetic: the log posterior, its gradient, and drawn bags."""

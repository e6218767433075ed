"""Whether a fit deserves belief."""

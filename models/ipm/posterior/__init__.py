"""Sampling the posterior, and turning its points into rates and numbers of animals."""

"""Simulated populations with a known truth, for tests, studies of bias and the demo."""

"""Markov chains for any kernel or PyMC model. `sampling` chooses among them."""

"""The catch-effort model of Vajas et al. 2021, and what is built on it."""

"""The two-sex, size-structured matrix of living and shot animals (Gamelon et al. 2012)."""

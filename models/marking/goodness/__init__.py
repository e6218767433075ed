"""Goodness of fit for multistate capture histories (Pradel, Wintrebert and Gimenez 2003)."""

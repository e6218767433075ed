"""The size-structured integrated population models of Gamelon et al. (2021) and its preprint."""

"""The population models of a unit, and what builds on them."""

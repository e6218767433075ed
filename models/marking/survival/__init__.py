"""Survival of marked animals without classes: Cormack-Jolly-Seber, Seber and Burnham."""

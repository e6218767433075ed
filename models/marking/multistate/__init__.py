"""Capture, recapture and recovery by maximum likelihood, with constant rates (Gamelon 2012)."""

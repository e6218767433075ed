"""What a fit is given: the records as arrays, the user's options, and the priors."""

"""What a fit is given: the logbooks as arrays, the assumptions, and a first guess."""

"""What follows from a fit: scenarios, hindcasts, and the causes of past changes."""

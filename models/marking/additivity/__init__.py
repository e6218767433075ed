"""Whether hunting adds to natural mortality or is made up for (Servanty et al. 2010)."""

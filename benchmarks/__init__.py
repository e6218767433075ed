"""Speed benchmarks and simulation studies, run by their make targets."""

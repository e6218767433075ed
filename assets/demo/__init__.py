"""The simulated study that `sounder demo` writes."""

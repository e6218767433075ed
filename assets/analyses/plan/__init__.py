"""The hunting plan, and the trial of its rule."""

"""The stock model of a region, and its retrospective."""

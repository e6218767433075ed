"""Management units: their names, areas, boundaries and mergers."""

"""The pipeline's steps, a folder per layer: raw, records, summary, fits, warehouse, reports."""

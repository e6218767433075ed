"""One module an analysis, each defining `ANALYSIS`; the pipeline finds them here."""

"""The processes that fit and draw beside the one that runs the pipeline."""

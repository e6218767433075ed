"""What every way of starting a run needs: the asset graph, and errors as messages."""

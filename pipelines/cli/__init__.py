"""The `sounder` command."""
